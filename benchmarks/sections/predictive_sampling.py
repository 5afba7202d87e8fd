"""In-hand chores, beside predictive sampling on MuJoCo's rollouts

Both policies run in closed loop, in the same worlds, with the same late and noisy poses, under the
chores' own judge. Thinking is the real time of a whole trial, with two threads allowed. The rival
perturbs a spline of position commands, rolls each sample out in the nominal model, and follows the
best. Like ours, it holds still once it is well inside the tolerance. Its settings are the best of
ten tried on one other seed. `python -m sections.predictive_sampling` searches about them.
"""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import Any

import mujoco
import numpy as np
from mujoco import rollout

import dexplan.mujoco
from chore_worlds import chores_module, has_chores
from harness import Bench, print_table
from references import Array

CASES = ("leap/spin", "leap/roll", "allegro/spin", "allegro/roll")
KNOTS = 4
STATE = mujoco.mjtState.mjSTATE_FULLPHYSICS


@dataclass(frozen=True)
class Settings:
    horizon: float = 0.25  # [s]
    sigma: float = 0.8  # [rad] Each sample scales it by 0.1 to 1.
    samples: int = 24
    position_weight: float = 20  # [rad/m] Of the object's distance from where it began.
    time_step: float = 0.005  # [s] Of the rollouts.
    periods: int = 2  # Between two rounds of them.


class Sampler:
    """A policy for one free body, whose goal is an orientation."""

    def __init__(
        self,
        model: mujoco.MjModel,
        data: mujoco.MjData,
        goal: Mapping[str, Any],
        *,
        tolerance: Mapping[str, float],
        period: float,
        seed: int,
        settings: Settings,
        pool: rollout.Rollout,
    ) -> None:
        self.model, self.settings, self.pool = copy(model), settings, pool
        self.model.opt.timestep = settings.time_step
        self.datas = [mujoco.MjData(self.model) for _ in range(pool.nthread)]
        self.random, self.tolerance = np.random.default_rng(seed), tolerance["angle"]
        ((name, aim),) = goal.items()
        first = model.jnt_qposadr[model.body(name).jntadr[0]]
        self.pose = slice(first, first + 7)
        self.home, self.goal = data.qpos[self.pose][:3].copy(), np.array(aim["quaternion_wxyz"])
        self.knots = np.tile(data.ctrl, (KNOTS, 1))
        self.ticks, self.holding = 0, False

        knot_times = np.linspace(0, settings.horizon, KNOTS)
        step_times = np.arange(settings.time_step, settings.horizon + 1e-9, settings.time_step)
        self.to_steps, self.to_next_period = (
            np.array([np.interp(times, knot_times, row) for row in np.eye(KNOTS)]).T
            for times in (step_times, knot_times + period)
        )

    def angle(self, poses: Array) -> Array:
        return np.asarray(2 * np.arccos(np.abs(poses[..., 3:] @ self.goal).clip(max=1)))

    def improve(self, data: mujoco.MjData) -> None:
        settings = self.settings
        sigma = settings.sigma * np.append(0, np.geomspace(0.1, 1, settings.samples - 1))
        noise = sigma[:, None, None] * self.random.normal(size=(len(sigma), *self.knots.shape))
        noise[:, 0] = 0  # Commands do not jump.
        knots = (self.knots + noise).clip(*self.model.actuator_ctrlrange.T)
        state = np.empty(mujoco.mj_stateSize(self.model, STATE))
        mujoco.mj_getState(self.model, data, state, STATE)
        states, _ = self.pool.rollout(self.model, self.datas, state, self.to_steps @ knots)
        poses = states[..., 1:][..., self.pose]
        distance = np.linalg.norm(poses[..., :3] - self.home, axis=-1)
        costs = self.angle(poses) + settings.position_weight * distance
        self.knots = knots[costs.mean(axis=-1).argmin()]

    def act(self, data: mujoco.MjData) -> Array:
        share = 0.9 if self.holding else 0.6
        self.holding = bool(self.angle(data.qpos[self.pose]) < share * self.tolerance)
        if self.holding:
            self.knots[:] = self.knots[0]
        elif self.ticks % self.settings.periods == 0:
            self.improve(data)
        self.ticks += 1
        self.knots = self.to_next_period @ self.knots
        return np.asarray(self.knots[0])


def trials(make_policy: Callable[..., Any], case: str, seeds: range) -> list[dict[str, Any]]:
    robot, chore = chores_module("chores").CASES[case]
    attempt = chores_module("judge").attempt
    return [attempt(make_policy, robot, chore, seed, perturb=True, slack=1) for seed in seeds]


def summary(results: list[dict[str, Any]]) -> list[str]:
    motion = [result["seconds"] for result in results if result["verdict"] == "done"]
    return [
        f"{len(motion)}/{len(results)}",
        str(sum(result["verdict"] == "dropped" for result in results)),
        f"{median(motion):.1f}" if motion else "",
        f"{median(result['thinking'] for result in results):.2f}",
    ]


def run(bench: Bench) -> None:
    if not has_chores():
        return
    with rollout.Rollout(nthread=2) as pool:
        policies: dict[str, Callable[..., Any]] = {
            "dexplan": dexplan.mujoco.Policy,
            "sampling": partial(Sampler, settings=Settings(), pool=pool),
        }
        rows = [
            [case, name, *summary(trials(policy, case, bench.seeds[:10]))]
            for case in CASES
            for name, policy in policies.items()
        ]
    print_table(["chore", "policy", "done", "dropped", "motion, s", "thinking, s"], rows)


def tune() -> None:
    """Print the results of halving and doubling each setting."""
    usual = Settings()
    tried = [usual] + [
        replace(usual, **{name: type(value)(factor * value)})
        for name, value in vars(usual).items()
        for factor in (0.5, 2)
    ]
    with rollout.Rollout(nthread=2) as pool:
        for settings in tried:
            policy = partial(Sampler, settings=settings, pool=pool)
            results = [result for case in CASES for result in trials(policy, case, range(101, 102))]
            print(settings, *summary(results), flush=True)


if __name__ == "__main__":
    tune()
