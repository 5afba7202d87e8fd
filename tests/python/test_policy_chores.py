"""Real robots' chores, by the verdict of the judge.py in the folder that DEXPLAN_CHORES names."""

import importlib
import os
import sys

import numpy as np
import pytest

import dexplan.mujoco

if not os.environ.get("DEXPLAN_CHORES"):
    pytest.skip("set DEXPLAN_CHORES to the folder of the chores", allow_module_level=True)
sys.path.append(os.environ["DEXPLAN_CHORES"])
writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
judge, CASES = importlib.import_module("judge"), importlib.import_module("chores").CASES
sys.dont_write_bytecode = writes


@pytest.mark.parametrize(
    "case",
    [
        "panda/shelf",
        "panda/door",
        "panda/swap",
        "panda/push",
        "gen3/stack",
        "gen3/peg",
        "gen3/drawer",
        "leap/roll",
        "allegro/spin",
    ],
)
def test_the_judge_is_satisfied(case):
    result = judge.attempt(dexplan.mujoco.Policy, *CASES[case], seed=1, perturb=True, slack=1)
    assert result["verdict"] == "done"


@pytest.mark.parametrize("seed", [1, 2])
def test_a_carton_is_tipped_by_feel_without_hanging_on_the_wall(seed):
    robot, chore = CASES["panda/tip"]
    trial = judge.Trial(robot, chore, seed, perturb=True)
    tolerance = {"position": chore.position, "angle": chore.angle}
    policy = dexplan.mujoco.Policy(trial.nominal, trial.observe(), trial.goal, tolerance, seed=seed)
    carton, half = trial.data.body("carton"), trial.model.geom("carton").size
    heights = []

    def act(seen):
        heights.append(carton.xpos[2] - np.abs(carton.xmat[6:]) @ half)
        return policy.act(seen)

    assert trial.run(act, slack=1)[0] == "done"
    assert max(heights) < 0.002  # Of its lowest corner.


def move_during_the_approach(trial, cube, start):
    if trial.data.time < 0.7:
        return False
    heading = trial.random.uniform(0, 2 * np.pi)
    cube.qpos[:2] += 0.05 * np.array([np.cos(heading), np.sin(heading)])
    return True


def take_out_of_the_gripper(trial, cube, start):
    if np.linalg.norm(cube.qpos[:2] - start[:2]) < 0.1:
        return False
    cube.qpos[2], cube.qvel = max(cube.qpos[2] - 0.04, start[2]), 0
    return True


def survives(disturb, case, seed):
    robot, chore = CASES[case]
    trial = judge.Trial(robot, chore, seed, perturb=True)
    tolerance = {"position": chore.position, "angle": chore.angle}
    policy = dexplan.mujoco.Policy(trial.nominal, trial.observe(), trial.goal, tolerance, seed=seed)
    cube = trial.data.joint(f"{trial.loose[0]}_free")
    start, disturbed = cube.qpos.copy(), False

    def act(seen):
        nonlocal disturbed
        disturbed = disturbed or disturb(trial, cube, start)
        return policy.act(seen)

    return trial.run(act, slack=1)[0] == "done" and policy.command.plans > 1


@pytest.mark.parametrize("disturb", [move_during_the_approach, take_out_of_the_gripper])
def test_a_disturbed_cube_still_arrives_in_time(disturb):
    cases = [(case, seed) for case in ("panda/shelf", "gen3/stack") for seed in range(1, 6)]
    arrivals = sum(survives(disturb, *case) for case in cases)
    assert arrivals >= 9
