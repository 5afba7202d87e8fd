"""dexplan.gym.Policy with an adapter of a user's, on the claw of docs/gym.md."""

import dataclasses
import re
from pathlib import Path

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dexplan.gym

PAGE = (Path(__file__).parents[2] / "docs/gym.md").read_text()
WORLD = re.search(r"```xml\n(.*?)```", PAGE, re.DOTALL)[1]
TOOL = dexplan.gym.Tool("palm", speed=0.5, lag=0.04, lower=[-1, -1, 0], upper=[1, 1, 1])


class Claw:
    period = 0.04

    def __init__(self, world=WORLD, **changes):
        self.tool = dataclasses.replace(TOOL, **changes)
        self.model = mujoco.MjModel.from_xml_string(world)
        self.data = mujoco.MjData(self.model)
        self.moves = []

    def action(self, move):
        self.moves.append(move)
        return move

    def policy(self, goal):
        return dexplan.gym.Policy(None, goal, {"position": 0.01}, adapter=self, threads=1)

    def step(self, move):
        self.data.mocap_pos, self.data.ctrl = move.target, move.ctrl
        turned = self.data.qpos[3:7].copy()
        mujoco.mju_quatIntegrate(turned, move.turn, 1)
        if self.tool.turns:
            self.data.mocap_quat = turned
        mujoco.mj_step(self.model, self.data, 20)

    def solve(self, goal, extra_steps=0):
        policy = self.policy(goal)
        while policy.status not in ("succeeded", "failed"):
            self.step(policy.act())
        assert policy.status == "succeeded", policy.diagnosis
        for _ in range(extra_steps):
            self.step(policy.act())
        return policy


def test_only_the_joints_that_the_actions_give_are_planned():
    goal = {"cube": {"x": -0.1}}
    assert len(Claw().policy(goal).scene.commands) == 4
    assert len(Claw(turns=True).policy(goal).scene.commands) == 5
    assert len(Claw(grips=False).policy(goal).scene.commands) == 3


def test_an_object_is_put_down_and_let_go():
    claw = Claw()
    assert claw.solve({"cube": {"x": -0.1, "y": 0.1}}).command.plans == 1
    assert_allclose(claw.data.body("cube").xpos, [-0.1, 0.1, 0.02], atol=0.005)
    assert claw.data.body("palm").xpos[2] > 0.12


def test_an_object_whose_goal_is_in_the_air_stays_in_the_hand():
    claw = Claw()
    policy = claw.solve({"cube": {"x": 0, "y": 0, "z": 0.2}}, extra_steps=25)
    assert (policy.status, policy.command.plans) == ("succeeded", 1)
    assert_allclose(claw.data.body("cube").xpos, [0, 0, 0.2], atol=0.005)


def test_a_hand_that_turns_meets_a_turned_object_squarely():
    claw = Claw(WORLD.replace('name="cube"', 'name="cube" euler="0 0 30"'), turns=True)
    claw.solve({"cube": {"z": 0.1}})
    x, y = claw.data.body("palm").xmat[[0, 3]]
    assert np.degrees(np.arctan2(y, x)) % 90 == pytest.approx(30, abs=2)


@pytest.mark.parametrize("kind", ["site", "geom"])
def test_a_goal_may_be_for_a_site_or_a_geom(kind):
    mark = f'<{kind} name="mark" pos="0.01 0 0.01" size="0.001"/>'
    claw = Claw(WORLD.replace('0.02"><freejoint/>', f'0.02"><freejoint/>{mark}'))
    claw.solve({"mark": {"x": 0, "y": 0, "z": 0.1}})
    assert_allclose(getattr(claw.data, kind)("mark").xpos, [0, 0, 0.1], atol=0.004)


def test_a_quicker_tool_takes_fewer_steps_and_keeps_to_its_speed():
    counts = []
    for speed in (0.25, 0.75):
        claw = Claw(speed=speed)
        claw.solve({"cube": {"x": -0.3}})
        strides = np.abs(np.diff([move.target for move in claw.moves], axis=0))
        assert 0.6 * speed < strides.max() / claw.period < 1.5 * speed
        counts.append(len(claw.moves))
    assert counts[0] / counts[1] == pytest.approx(3, rel=0.25)


def test_the_environment_is_not_changed():
    claw = Claw()
    qpos = claw.data.qpos.copy()
    policy = claw.policy({"cube": {"x": -0.1}})
    while policy.plan is None:
        policy.act()
    assert_array_equal(claw.data.qpos, qpos)
    assert not claw.data.xpos.any()


def test_an_unknown_environment_is_refused():
    with pytest.raises(dexplan.InputError, match="no adapter for the actions of Claw"):
        dexplan.gym.Policy(Claw(), {"cube": {"x": 0}})


@pytest.mark.parametrize(
    ("changes", "goal", "message"),
    [
        ({"body": "wrist"}, {"cube": {"x": 0}}, "'wrist' is not in the model"),
        ({"speed": 0}, {"cube": {"x": 0}}, "speed is 0"),
        ({"lower": [0, 0]}, {"cube": {"x": 0}}, "three finite numbers"),
        ({}, {"cub": {"x": 0}}, "did you mean 'cube'"),
    ],
)
def test_bad_input_is_explained(changes, goal, message):
    with pytest.raises(dexplan.InputError, match=message):
        Claw(**changes).policy(goal)
