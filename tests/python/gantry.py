"""A gantry with a parallel gripper and a cube, to try a policy with any kind of actuator."""

import mujoco
import numpy as np

import dexplan.mujoco

GOAL = {"cube": {"x": 0.2, "y": 0.1, "z": 0.02}}
TOLERANCE = {"position": 0.01, "angle": 0.1}
ACTUATORS = {
    "position": '<position joint="{}" kp="{kp}" kv="{kv}"/>',
    "filtered": '<position joint="{}" kp="{kp}" kv="{kv}" timeconst="0.03"/>',
    "general": '<general joint="{}" gear="2" gainprm="7" biastype="affine" biasprm="3 -{kq} -9"/>',
    "motor": '<motor joint="{}" gear="5"/>',
    "velocity": '<velocity joint="{}" kv="{kv}"/>',
}
WORLD = """
<mujoco>
  <option cone="elliptic" impratio="10" integrator="implicitfast"/>
  <default><joint type="slide" damping="5" armature="0.2"/></default>
  <worldbody>
    <geom name="floor" type="plane" size="1 1 0.1"/>
    <body name="palm" pos="0 0 0.2">
      <joint name="x" axis="1 0 0" range="-0.4 0.4" frictionloss="1"/>
      <joint name="y" axis="0 1 0" range="-0.4 0.4" frictionloss="1"/>
      <joint name="z" axis="0 0 1" range="-0.2 0.2"/>
      <joint name="yaw" type="hinge" axis="0 0 1" range="-180 180" damping="0.5" armature="0.02"/>
      <geom type="box" size="0.02 0.06 0.01" mass="1"/>
      <body name="left" pos="0 0.045 -0.045">
        <joint name="jaw" axis="0 -1 0" range="0 0.04"/>
        <geom type="box" size="0.01 0.005 0.03" mass="0.05"/>
      </body>
      <body name="right" pos="0 -0.045 -0.045">
        <joint name="other_jaw" axis="0 1 0" range="0 0.04"/>
        <geom type="box" size="0.01 0.005 0.03" mass="0.05"/>
      </body>
    </body>
    <body name="cube" pos="0.1 -0.1 0.02" euler="0 0 15">
      <freejoint name="free"/>
      <geom type="box" size="0.02 0.02 0.02" mass="0.05" solref="0.005 1"/>
    </body>
    {furniture}
  </worldbody>
  <equality><joint joint1="other_jaw" joint2="jaw" solref="0.005 1"/></equality>
  <actuator>{actuators}</actuator>
</mujoco>
"""


def world_text(kind="position", furniture=""):
    gains = {"x": 8000, "y": 8000, "z": 8000, "yaw": 100, "jaw": 2000}
    actuators = [ACTUATORS[kind].format(j, kp=k, kq=k / 4, kv=k / 40) for j, k in gains.items()]
    return WORLD.format(actuators="".join(actuators), furniture=furniture)


class Gantry:
    """The policy is told of `model`, and `real` is simulated."""

    def __init__(self, kind="position", furniture="", goal=GOAL, period=0.02, **options):
        text = world_text(kind, furniture)
        self.model, self.real = (mujoco.MjModel.from_xml_string(text) for _ in range(2))
        self.data, self.seen = mujoco.MjData(self.real), mujoco.MjData(self.model)
        self.cube = self.data.joint("free").qpos
        self.bias = np.zeros(3)
        self.steps = round(period / self.model.opt.timestep)
        self.setbacks, self.statuses, self.hardest_push = set(), set(), 0.0
        self.policy = dexplan.mujoco.Policy(
            self.model, self.data, goal, TOLERANCE, period=period, threads=1, **options
        )

    def observe(self):
        self.seen.time, self.seen.qpos = self.data.time, self.data.qpos
        self.seen.qvel = self.data.qvel
        self.seen.joint("free").qpos[:3] += self.bias
        return self.seen

    def tick(self, seen=None, **options):
        self.data.ctrl = self.policy.act(seen or self.observe(), **options)
        mujoco.mj_step(self.real, self.data, self.steps)
        self.statuses.add(self.policy.status)
        self.setbacks |= {self.policy.command.setback} - {"none"}
        self.hardest_push = max(self.hardest_push, np.linalg.norm(self.data.qfrc_constraint[:3]))

    def run(self, until=lambda: False, seconds=30):
        """Returns the status at which it stopped."""
        end = self.data.time + seconds
        self.tick()
        while self.policy.status not in ("succeeded", "failed") and not until():
            if self.data.time > end:
                break
            self.tick()
        return self.policy.status

    def miss(self):
        return np.linalg.norm(self.cube[:3] - list(GOAL["cube"].values()))
