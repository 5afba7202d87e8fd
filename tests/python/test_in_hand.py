"""dexplan.mujoco.Policy on an object that lies in a hand, judged by MuJoCo's own state."""

from pathlib import Path

import mujoco
import numpy as np
import pytest

import dexplan.mujoco

CLAW = (Path(__file__).parents[1] / "data/claw.xml").read_text()
CUBE = 'type="box" size="0.03 0.03 0.03"'
SPIN = [np.sqrt(0.5), 0, 0, np.sqrt(0.5)]
ROLL = [np.sqrt(0.5), 0, np.sqrt(0.5), 0]


class Claw:
    def __init__(self, goal, text=CLAW, period=0.02, **options):
        self.model = mujoco.MjModel.from_xml_string(text)
        self.data, self.period = mujoco.MjData(self.model), period
        self.pose = self.data.qpos[-7:]
        tolerance = {"position": 0.008, "angle": 0.15}
        # The poses are fresh.
        options = {"period": period, "max_state_age": 0.01} | options
        self.policy = dexplan.mujoco.Policy(
            self.model, self.data, {"cube": goal}, tolerance, **options
        )

    def step(self):
        self.data.ctrl = self.policy.act(self.data)
        mujoco.mj_step(self.model, self.data, round(self.period / self.model.opt.timestep))
        return self.policy.status

    def run(self):
        until = self.data.time + 40
        while self.step() not in ("succeeded", "failed") and self.data.time < until:
            pass
        return self.policy.status

    def angle_to(self, quaternion):
        return 2 * np.arccos(min(1, abs(self.pose[3:] @ quaternion)))


@pytest.mark.parametrize("goal", [SPIN, ROLL])
@pytest.mark.parametrize(
    "change",
    [
        ("", ""),
        (CUBE, 'size="0.03"'),
        (CUBE, 'type="box" size="0.03 0.022 0.025"'),
        ('kp="2"', 'kp="0.4"'),
        ('kp="2"', 'kp="10"'),
    ],
    ids=["cube", "ball", "brick", "soft", "stiff"],
)
def test_an_object_is_turned_with_no_plan(change, goal):
    claw = Claw({"quaternion_wxyz": goal}, CLAW.replace(*change))
    assert claw.run() == "succeeded"
    assert claw.angle_to(goal) < 0.15
    assert claw.policy.plan is None


@pytest.mark.parametrize("period", [0.002, 0.05, 0.1])
def test_other_rates(period):
    claw = Claw({"quaternion_wxyz": SPIN}, period=period)
    assert claw.run() == "succeeded"
    assert claw.angle_to(SPIN) < 0.15


def test_a_goal_may_be_a_place_on_the_palm():
    claw = Claw({"x": 0.015, "y": -0.015})
    assert claw.run() == "succeeded"
    assert np.linalg.norm(claw.pose[:2] - [0.015, -0.015]) < 0.008


def test_the_fingers_hold_still_at_the_goal_and_resume_after_a_knock():
    claw = Claw({"quaternion_wxyz": [1, 0, 0, 0]})
    assert claw.run() == "succeeded"
    held = claw.data.ctrl.copy()
    claw.step()
    np.testing.assert_allclose(claw.data.ctrl, held, atol=1e-6)
    claw.pose[3:] = [np.cos(0.3), 0, 0, np.sin(0.3)]
    assert claw.step() == "tracking"
    assert claw.policy.command.setback == "object_moved"
    assert claw.run() == "succeeded"
    assert claw.angle_to([1, 0, 0, 0]) < 0.15


def test_a_stale_state_holds_the_fingers():
    claw = Claw({"quaternion_wxyz": SPIN})
    for _ in range(10):
        claw.step()
    held = claw.policy.act(claw.data, age=1)
    assert claw.policy.status == "stale_state"
    np.testing.assert_allclose(held, claw.data.ctrl, atol=1e-6)
    mujoco.mj_step(claw.model, claw.data)
    assert claw.run() == "succeeded"


def test_a_drop_is_reported():
    claw = Claw({"quaternion_wxyz": SPIN})
    claw.step()
    claw.pose[:2] = 0.3
    assert claw.run() == "failed"
    assert "fallen out of the hand" in claw.policy.diagnosis


def test_an_object_on_a_table_gets_a_plan():
    table = '<geom type="box" size="0.04 0.04 0.002" pos="0 0 -0.002"/><body name="palm">'
    claw = Claw({"x": 0.01}, CLAW.replace('<body name="palm">', table), max_plans=1, time_limit=0.1)
    for _ in range(10):
        claw.step()
    assert claw.policy.command.plans == 1
