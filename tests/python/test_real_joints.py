"""Springs, friction and limits on effort in scene format 2, and the rules that go with it."""

import json

import numpy as np
import pytest
import yaml

import dexplan
from test_derivatives import differences

DYNAMICS = {"time_step": 0.1, "inertia_scale": 1, "contact_margin": 0.5}
DRAWER = """
<mujoco><worldbody><body name="tray">
  <joint name="slide" type="slide" axis="1 0 0" stiffness="{}" springref="-0.01" frictionloss="{}"/>
  <geom type="box" size="0.05 0.05 0.05" mass="1"/>
</body></worldbody></mujoco>
"""
STIFFNESS, DRAG = 400, 100  # [N/m] Of the finger, and of the tray in one step.


def drawer(folder, spring=0, friction=0, version=2):
    (folder / "drawer.xml").write_text(DRAWER.format(spring, friction))
    scene = {
        "format": version,
        "robots": {"finger": {"shape": {"sphere": 0.01}, "base": ["x"], "stiffness": STIFFNESS}},
        "objects": {"drawer": {"file": "drawer.xml"}},
        "dynamics": DYNAMICS,
        "start": {"finger": {"x": -0.06}},
    }
    (folder / "drawer.yaml").write_text(yaml.safe_dump(scene))
    return dexplan.load_scene(folder / "drawer.yaml")


@pytest.mark.parametrize("spring", [0, 50])
@pytest.mark.parametrize("depth", [0.004, 0.02])
def test_a_drawer_moves_by_what_is_left_after_its_friction_and_spring(tmp_path, spring, depth):
    scene = drawer(tmp_path, spring, friction=2)
    moved = dexplan.Simulator(scene).step(scene.start, [-0.06 + depth]).q_next[0]
    force = max(0, STIFFNESS * depth - spring * 0.01 - 2)
    assert moved == pytest.approx(force / (STIFFNESS + DRAG + spring), abs=1e-6)


def test_format_1_heeds_neither(tmp_path):
    scene = drawer(tmp_path, 50, 2, version=1)
    moved = dexplan.Simulator(scene).step(scene.start, [-0.04]).q_next[0]
    assert moved == pytest.approx(STIFFNESS * 0.02 / (STIFFNESS + DRAG), abs=1e-6)


@pytest.mark.parametrize("depth", [0.002, 0.02])
def test_derivatives_match_differences_whether_it_sticks_or_slides(tmp_path, depth):
    scene = drawer(tmp_path, 50, 2)
    simulator, u = dexplan.Simulator(scene), np.array([-0.06 + depth])
    model = simulator.linearize(scene.start, u, smoothing="exact")
    found = np.hstack([model.A, model.B])
    forward, backward = differences(
        scene, lambda q, u: simulator.step(q, u, tolerance=1e-12).q_next, scene.start, u, 1e-5
    )
    assert found == pytest.approx((forward + backward) / 2, abs=1e-3)


def table_top(**finger):
    """A finger that touches a block of 1 kg."""
    block = {"shape": {"box": [0.1, 0.1, 0.1]}, "mass": 1, "base": ["x"]}
    sphere = {"shape": {"sphere": 0.01}, "base": ["x"], "stiffness": STIFFNESS}
    return {
        "format": 2,
        "robots": {"finger": sphere | finger},
        "objects": {"block": block},
        "dynamics": DYNAMICS,
        "start": {"finger": {"x": -0.06}},
        "goal": {"block": {"x": 0.008}},
        "tolerance": {"position": 0.002},
    }


def broken_rules(folder, description, seconds=1.0, retreat=0.01):
    """Of a plan that pushes the block to its goal in one step, and then backs away."""
    (folder / "scene.yaml").write_text(yaml.safe_dump(description))
    scene = dexplan.load_scene(folder / "scene.yaml")
    u = -0.05
    pushed = list(dexplan.Simulator(scene).step(scene.start, [u]).q_next)
    away = [pushed[0], pushed[1] - retreat]
    segments = [
        {"kind": "contact", "t": [0, seconds], "q": [list(scene.start), pushed], "u": [[u]]},
        {"kind": "transit", "t": [seconds, seconds + 1], "q": [pushed, away]},
    ]
    names = {"coordinates": scene.coordinates, "commands": scene.commands}
    (folder / "plan.json").write_text(json.dumps({"format": 2, "segments": segments} | names))
    result = dexplan.verify(scene, dexplan.load_plan(folder / "plan.json"))
    return {check.rule for check in result.rules if check.worst > check.limit}


def test_effort_is_the_stiffness_times_the_commands_lead(tmp_path):
    force = DRAG * 0.008
    assert broken_rules(tmp_path, table_top(max_effort=1.02 * force)) == set()
    assert broken_rules(tmp_path, table_top(max_effort=0.98 * force)) == {"effort"}


def test_acceleration_counts_from_rest_to_the_middle_of_an_interval(tmp_path):
    acceleration = 0.01 / 0.2 / 0.1
    gentle, abrupt = (table_top(max_acceleration=f * acceleration) for f in (1.02, 0.98))
    assert broken_rules(tmp_path, gentle, 0.2) == set()
    assert broken_rules(tmp_path, abrupt, 0.2) == {"acceleration"}


def test_an_object_may_not_accelerate_by_a_third_of_gravity(tmp_path):
    seconds = np.sqrt(2 * 0.008 / (0.3 * 9.81))
    assert broken_rules(tmp_path, table_top(), 1.02 * seconds) == set()
    assert broken_rules(tmp_path, table_top(), 0.98 * seconds) == {"quasi_static"}


def test_a_plan_must_end_clear_of_what_can_rest(tmp_path):
    assert broken_rules(tmp_path, table_top(), retreat=0.0021) == set()
    assert broken_rules(tmp_path, table_top(), retreat=0.0019) == {"let_go"}


def test_a_plan_may_not_end_with_something_falling_where_the_goal_does_not_look(tmp_path):
    scene = table_top()
    scene["objects"]["block"]["base"] = ["x", "z"]
    scene["robots"]["finger"]["friction"] = 0
    ledge = {"shape": {"box": [0.1, 0.1, 0.1]}, "pose": {"position": [-0.095, 0, -0.1]}}
    scene["obstacles"] = {"ledge": ledge | {"friction": 0}}
    (tmp_path / "scene.yaml").write_text(yaml.safe_dump(scene))
    loaded = dexplan.load_scene(tmp_path / "scene.yaml")
    pushed = list(dexplan.Simulator(loaded).step(loaded.start, [-0.05]).q_next)
    step = {"kind": "contact", "t": [0, 1], "q": [list(loaded.start), pushed], "u": [[-0.0518]]}
    names = {"coordinates": loaded.coordinates, "commands": loaded.commands}
    (tmp_path / "plan.json").write_text(json.dumps({"format": 2, "segments": [step]} | names))
    rules = dexplan.verify(loaded, dexplan.load_plan(tmp_path / "plan.json")).rules
    holds = {check.rule: check.worst <= check.limit for check in rules}
    assert holds["goal_position"]
    assert not holds["at_rest"]


FINGER = """
<mujoco><compiler angle="radian"/><worldbody>
  <body><joint name="middle" axis="0 1 0" range="0 1.5"/><geom size="0.01" pos="0.02 0 0"/>
    <body pos="0.04 0 0"><joint name="tip" axis="0 1 0" range="0 1.5"/><geom size="0.01"/></body>
  </body></worldbody>
  <tendon><fixed range="-{0} {0}">
    <joint joint="tip" coef="0.007"/><joint joint="middle" coef="-0.008"/>
  </fixed></tendon>
  <actuator><position joint="middle" kp="1"/></actuator>
</mujoco>
"""


@pytest.mark.parametrize(("play", "joints"), [(0.001, ["middle"]), (0.005, ["tip", "middle"])])
def test_a_tendon_with_little_play_drags_a_passive_joint_along(tmp_path, play, joints):
    (tmp_path / "finger.xml").write_text(FINGER.format(play))
    (tmp_path / "finger.yaml").write_text("{format: 2, robots: {finger: {file: finger.xml}}}")
    scene = dexplan.load_scene(tmp_path / "finger.yaml")
    assert scene.coordinates == [f"finger.{joint}" for joint in joints]
