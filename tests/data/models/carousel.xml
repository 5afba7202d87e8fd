<!-- Copies of another file's gripper on a table that a mocap body drags, and a loose block. -->
<mujoco>
  <option gravity="0 0 -5"/>
  <asset><model file="gripper.xml"/></asset>
  <worldbody>
    <body name="handle" mocap="true" pos="0 0 0.2"/>
    <body name="table" pos="0 0 0.2">
      <joint name="turn"/>
      <geom type="cylinder" size="0.05 0.01"/>
      <replicate count="2" offset="0.3 0 0" euler="0 0 90" sep="_">
        <frame pos="0.2 0 0"><attach model="gripper" body="palm" prefix="g/"/></frame>
      </replicate>
    </body>
    <body name="block" pos="1 0 0.02"><freejoint/><geom type="box" size="0.02 0.02 0.02"/></body>
    <geom type="plane" size="1 1 1"/>
  </worldbody>
  <equality><weld body1="handle" body2="table" relpose="0 0 0 1 0 0 0"/></equality>
</mujoco>
