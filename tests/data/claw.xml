<!-- A hand of four fingers round a flat palm, with a cube on it. -->
<mujoco model="claw">
  <compiler angle="radian"/>
  <option integrator="implicitfast" cone="elliptic" impratio="10"/>
  <default>
    <geom friction="0.7" solref="0.005 1"/>
    <joint axis="0 -1 0" range="0 1.6" damping="0.05"/>
    <position kp="2" inheritrange="1"/>
    <default class="swing"><joint axis="0 0 1" range="-0.6 0.6"/></default>
    <default class="bone"><geom type="capsule" size="0.011" fromto="0 0 0 0.04 0 0"/></default>
  </default>
  <worldbody>
    <body name="palm">
      <geom type="box" size="0.05 0.05 0.01" pos="0 0 -0.01"/>
      <replicate count="4" euler="0 0 1.5707963">
        <body name="first" pos="0.064 0 -0.011">
          <joint name="swing" class="swing"/>
          <joint name="first"/>
          <geom class="bone"/>
          <body name="second" pos="0.04 0 0">
            <joint name="second"/>
            <geom class="bone"/>
            <body name="third" pos="0.04 0 0">
              <joint name="third"/>
              <geom class="bone"/>
            </body>
          </body>
        </body>
      </replicate>
    </body>
    <body name="cube" pos="0 0 0.03">
      <freejoint/>
      <geom type="box" size="0.03 0.03 0.03" mass="0.1"/>
    </body>
  </worldbody>
  <actuator>
    <position joint="swing"/>
    <position joint="first"/>
    <position joint="second"/>
    <position joint="third"/>
  </actuator>
</mujoco>
