<!-- The equality makes 'left' follow 'right', but the actuator is on 'left'. -->
<mujoco>
  <worldbody>
    <body name="wrist">
      <joint name="x" type="slide" axis="1 0 0" range="-0.5 0.5"/>
      <joint name="y" type="slide" axis="0 1 0" range="-0.5 0.5"/>
      <inertial pos="0 0 0" mass="0.1" diaginertia="0.001 0.001 0.001"/>
      <body name="left_tip">
        <joint name="left" type="slide" axis="0 1 0" range="0.015 0.04"/>
        <geom size="0.01"/>
      </body>
      <body name="right_tip">
        <joint name="right" type="slide" axis="0 1 0" range="-0.04 -0.015"/>
        <geom size="0.01"/>
      </body>
      <body name="flag">
        <joint name="swivel" range="-60 60"/>
        <inertial pos="0 0 0" mass="0.01" diaginertia="0.0001 0.0001 0.0001"/>
      </body>
    </body>
  </worldbody>
  <equality><joint joint1="left" joint2="right" polycoef="0 -1"/></equality>
  <actuator>
    <position joint="x" kp="500"/>
    <position joint="y" kp="500"/>
    <position joint="left" kp="300"/>
  </actuator>
</mujoco>
