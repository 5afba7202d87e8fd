<!-- A cabinet whose drawer slides out along -y. The origin is under the cabinet's middle. -->
<robot name="chest">
  <link name="cabinet">
    <collision><origin xyz="0 0 0.095"/><geometry><box size="0.28 0.2 0.01"/></geometry></collision>
    <collision><origin xyz="0 0.095 0.045"/><geometry><box size="0.28 0.01 0.09"/></geometry></collision>
    <collision><origin xyz="0.135 0 0.045"/><geometry><box size="0.01 0.2 0.09"/></geometry></collision>
    <collision><origin xyz="-0.135 0 0.045"/><geometry><box size="0.01 0.2 0.09"/></geometry></collision>
  </link>
  <link name="drawer">
    <inertial>
      <origin xyz="0 -0.01 0.02"/><mass value="0.3"/>
      <inertia ixx="0.001" iyy="0.002" izz="0.003" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><origin xyz="0 0 0.007"/><geometry><box size="0.24 0.18 0.006"/></geometry></collision>
    <collision><origin xyz="0 0.086 0.035"/><geometry><box size="0.24 0.008 0.05"/></geometry></collision>
    <collision><origin xyz="0 -0.086 0.047"/><geometry><box size="0.24 0.008 0.074"/></geometry></collision>
    <collision><origin xyz="0.116 0 0.035"/><geometry><box size="0.008 0.18 0.05"/></geometry></collision>
    <collision><origin xyz="-0.116 0 0.035"/><geometry><box size="0.008 0.18 0.05"/></geometry></collision>
    <collision><origin xyz="0 -0.14 0.06"/><geometry><box size="0.12 0.016 0.016"/></geometry></collision>
    <collision><origin xyz="0.055 -0.115 0.06"/><geometry><box size="0.01 0.05 0.01"/></geometry></collision>
    <collision><origin xyz="-0.055 -0.115 0.06"/><geometry><box size="0.01 0.05 0.01"/></geometry></collision>
  </link>
  <joint name="slide" type="prismatic">
    <parent link="cabinet"/><child link="drawer"/>
    <origin xyz="0 -0.01 0"/><axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.17" effort="0" velocity="1"/><dynamics friction="0.5"/>
  </joint>
</robot>
