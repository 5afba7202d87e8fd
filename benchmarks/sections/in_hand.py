"""Fifty goals in a row, in the hand

The worlds and the sensing are those of the chores. Each goal has a random face of the cube up and a
random yaw, and gets a new policy that starts from wherever the last left off. It is reached when
the true cube has stayed within 0.15 rad for a second, from some time in the first 30 s. After a
drop the world starts again. Times are of the motion until that second began. Thinking is real time.
"""

import time
from typing import Any

import mujoco
import numpy as np

import dexplan.mujoco
from chore_worlds import chores_module, has_chores
from harness import Bench, print_table
from references import Array

ANGLE = 0.15  # [rad]
DEADLINE = 30  # [s]


def random_goal(random: np.random.Generator) -> Array:
    world = chores_module("world")
    faces = [((1, 0, 0), turns) for turns in range(4)] + [((0, 1, 0), 1), ((0, 1, 0), 3)]
    axis, turns = faces[random.integers(len(faces))]
    yaw = world.turn((0, 0, 1), random.uniform(-np.pi, np.pi))
    return np.asarray(world.compose(world.turn(axis, turns * np.pi / 2), yaw))


def pursue(trial: Any, goal: Array, seed: int) -> tuple[str, float, float]:
    """Returns the verdict, the seconds of motion, and those of thinking."""
    judge, cube = chores_module("judge"), trial.data.body("cube")
    seen, began = trial.observe(), time.perf_counter()
    aim = {"cube": {"quaternion_wxyz": list(goal)}}
    policy = dexplan.mujoco.Policy(trial.nominal, seen, aim, {"angle": ANGLE}, seed=seed)
    thinking, start, since = time.perf_counter() - began, trial.data.time, None
    while since is not None or trial.data.time - start <= DEADLINE:
        seen, began = trial.observe(), time.perf_counter()
        trial.data.ctrl = policy.act(seen)
        thinking += time.perf_counter() - began
        mujoco.mj_step(trial.model, trial.data, round(judge.PERIOD / trial.model.opt.timestep))
        if cube.xpos[2] < -0.1:
            return "dropped", np.inf, thinking
        if abs(cube.xquat @ goal) < np.cos(ANGLE / 2):
            since = None
        elif since is None:
            since = trial.data.time
        elif trial.data.time - since >= judge.HOLD:
            return "reached", since - start, thinking
    return "late", np.inf, thinking


def sequence(hand: str, seed: int, goals: int) -> list[object]:
    robot, chore = chores_module("chores").CASES[f"{hand}/spin"]
    random, trial, results = np.random.default_rng(seed), None, []
    for count in range(goals):
        trial = trial or chores_module("judge").Trial(robot, chore, seed, perturb=True)
        results.append(pursue(trial, random_goal(random), seed=count + 1))
        if results[-1][0] == "dropped":
            trial = None
    verdicts, motion, thinking = zip(*results, strict=True)
    slowest = max((seconds for seconds in motion if np.isfinite(seconds)), default=np.nan)
    counts = [f"{verdicts.count('reached')}/{goals}", verdicts.count("dropped")]
    times = [f"{np.median(motion):.1f}", f"{slowest:.1f}", f"{np.median(thinking):.2f}"]
    return [hand, seed, *counts, *times]


def run(bench: Bench) -> None:
    if not has_chores():
        return
    goals = bench.size(50, 5)
    rows = [sequence(hand, seed, goals) for hand in ("leap", "allegro") for seed in bench.seeds[:3]]
    print_table(
        ["hand", "seed", "reached", "dropped", "median s", "slowest s", "thinking, s"], rows
    )
