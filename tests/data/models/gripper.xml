<!-- A parallelogram finger on a tendon's servo, a sprung flap, and a keyframe. -->
<mujoco model="gripper">
  <compiler angle="radian"/>
  <default>
    <geom type="capsule" size="0.004" friction="0.4" margin="0.0005"/>
    <joint axis="0 1 0"/>
    <position kp="30" forcerange="-2 3"/>
  </default>
  <asset><mesh name="spike" file="spike.msh"/></asset>
  <worldbody>
    <frame name="mount" pos="0 0 0.01">
      <body name="palm" pos="0 0 0.02" gravcomp="1">
        <geom name="palm" type="box" mesh="spike" fitscale="0.5"/>
        <site name="pivot" pos="0.04 0 0.02"/>
        <body name="crank" pos="0.02 0 0.02">
          <joint name="drive" range="-0.5 0.6"/>
          <geom fromto="0 0 0 0 0 0.05"/>
          <body name="pad" pos="0 0 0.05">
            <joint name="knuckle"/>
            <geom name="pad" fromto="0 0 0 0.02 0 0" priority="1"/>
            <body name="rocker" pos="0.02 0 0">
              <joint name="back"/>
              <geom fromto="0 0 0 0 0 -0.04"/>
              <site name="foot" pos="0 0 -0.05"/>
            </body>
          </body>
        </body>
        <body name="flap" pos="-0.04 0 0">
          <joint name="flap" stiffness="0.5" springref="0.1" frictionloss="0.01"/>
          <geom fromto="0 0 0 -0.02 0 0"/>
        </body>
      </body>
    </frame>
  </worldbody>
  <contact><pair geom1="palm" geom2="pad" friction="0.2 0.2"/></contact>
  <tendon><fixed name="cable"><joint joint="drive" coef="0.5"/></fixed></tendon>
  <equality><connect site1="foot" site2="pivot"/></equality>
  <actuator><position name="close" tendon="cable" ctrlrange="-0.2 0.25"/></actuator>
  <keyframe><key name="half" qpos="0.3 -0.3 0.3 0.1"/></keyframe>
</mujoco>
