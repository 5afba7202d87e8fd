<!-- A parallelogram, closed by a loop joint. -->
<robot name="four_bar">
  <link name="base"><collision><geometry><mesh filename="spike.vtk"/></geometry></collision></link>
  <link name="crank"/>
  <link name="coupler"/>
  <link name="rocker"/>
  <joint name="drive" type="revolute">
    <parent link="base"/><child link="crank"/><axis xyz="0 1 0"/>
    <origin quat_xyzw="0 0 0 1"/>
    <limit lower="-1" upper="1" effort="5" velocity="2" drake:acceleration="7"/>
  </joint>
  <joint name="knee" type="continuous">
    <parent link="crank"/><child link="coupler"/><origin xyz="0 0 0.2"/><axis xyz="0 1 0"/>
    <dynamics friction="0.1" damping="0.2"/>
  </joint>
  <joint name="back" type="continuous">
    <parent link="coupler"/><child link="rocker"/><origin xyz="0.1 0 0"/><axis xyz="0 1 0"/>
  </joint>
  <loop_joint name="foot" type="revolute">
    <link1 link="rocker" xyz="0 0 -0.2"/><link2 link="base" xyz="0.1 0 0"/><axis xyz="0 1 0"/>
  </loop_joint>
</robot>
