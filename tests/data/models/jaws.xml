<!-- Two grippers on gantries. One has parallel jaws 80 mm apart, and a servo that can exert 40 N on
     the pair. The other swings one jaw, 60 mm long, against a fixed one. -->
<mujoco>
  <compiler angle="radian"/>
  <default><joint type="slide" range="-0.5 0.5"/><position kp="5000"/></default>
  <worldbody>
    <body name="palm" pos="0 0 0.2">
      <joint name="x" axis="1 0 0"/>
      <joint name="y" axis="0 1 0"/>
      <joint name="z" axis="0 0 1"/>
      <joint name="yaw" type="hinge" axis="0 0 1" range="-3.2 3.2"/>
      <geom type="box" size="0.02 0.06 0.01"/>
      <body name="left" pos="0 0.045 -0.045">
        <joint name="jaw" axis="0 -1 0" range="0 0.045"/>
        <geom type="box" size="0.01 0.005 0.03"/>
      </body>
      <body name="right" pos="0 -0.045 -0.045">
        <joint name="other_jaw" axis="0 1 0" range="0 0.045"/>
        <geom type="box" size="0.01 0.005 0.03"/>
      </body>
    </body>
    <body name="wrist" pos="2 0 0.2">
      <joint name="lift" axis="0 0 1"/>
      <geom type="box" size="0.005 0.01 0.02" pos="-0.005 0 -0.05"/>
      <body name="thumb" pos="0 0.03 0">
        <joint name="swing" type="hinge" axis="0 -1 0" range="0 0.8"/>
        <geom type="box" size="0.005 0.01 0.01" pos="0.005 -0.03 -0.06"/>
      </body>
    </body>
  </worldbody>
  <equality><joint joint1="other_jaw" joint2="jaw"/></equality>
  <actuator>
    <position joint="x"/><position joint="y"/><position joint="z"/>
    <position joint="yaw" kp="100"/>
    <position joint="jaw" forcerange="-40 40"/>
    <position joint="lift"/><position joint="swing" kp="10"/>
  </actuator>
</mujoco>
