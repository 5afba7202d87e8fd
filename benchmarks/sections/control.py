"""One update of the controller, and of the policy

Every update that follows the plan, in perturbed runs in MuJoCo of seeds 1 to 3: the policy's in the
hard twin, and the controller's in the plain one. The time is the thread's own, so that other
programs do not count, and includes the call from Python.
"""

import time
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

import dexplan
from harness import Bench, print_table


def update_times(task: str, kind: str, seeds: int) -> list[float]:
    times = []

    class Timed:
        """Takes the place of a replay's policy."""

        def __init__(self, scene: dexplan.Scene, plan: dexplan.Plan, **options: Any) -> None:
            self.inner = getattr(dexplan, kind)(scene, plan, **options if kind == "Policy" else {})

        def update(self, q: Any, velocity: Any, age: float) -> Any:
            state = (q, velocity, age) if kind == "Policy" else (q, age)
            start = time.thread_time()
            command = self.inner.update(*state)
            if command.status == "tracking":
                times.append(time.thread_time() - start)
            if kind == "Policy":
                return command
            fields = {name: getattr(command, name) for name in ("position", "velocity", "planned")}
            status = "tracking" if command.status == "tracking" else "failed"
            return SimpleNamespace(status=status, plans=0, **fields)

    with mock.patch("dexplan._replay.Policy", Timed):
        for seed in range(1, seeds + 1):
            plan = dexplan.plan(dexplan.load_scene(task), seed=seed)
            options: dict[str, Any] = {"hard": kind == "Policy", "seed": seed, "max_replans": 0}
            dexplan.replay(plan, "mujoco", feedback=True, perturb=True, **options)
    return times


def run(bench: Bench) -> None:
    rows = []
    for task in ("planar_hand", "allegro_ball", "allegro_plate"):
        for kind in ("Controller", "Policy"):
            times = update_times(task, kind, bench.size(3, 1))
            median, tail, worst = np.percentile(times, [50, 99, 100])
            microseconds = [f"{1e6 * value:.0f}" for value in (median, tail, worst)]
            rows.append([task, kind, len(times), *microseconds, f"{tail / bench.unit:.2f}"])
    header = ["task", "class", "updates", "median µs", "99% µs", "slowest µs", "99% in units"]
    print_table(header, rows)
