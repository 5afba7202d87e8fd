"""Plans for real arms' chores

Each seed from 1 furnishes the world afresh and seeds the search, on two threads with a limit of
5 s. The time is that of plan(), which includes verifying. The worlds come from the folder that
DEXPLAN_CHORES names.
"""

import time

import numpy as np

import dexplan
import dexplan.mujoco
from chore_worlds import chores_module, has_chores
from harness import Bench, print_table


def run(bench: Bench) -> None:
    if not has_chores():
        return
    cases, worlds = chores_module("chores").CASES, chores_module("world")
    rows = []
    for case, (robot, chore) in cases.items():
        if robot.palm is not None:
            continue
        seconds, durations = [], []
        for seed in bench.seeds:
            world = worlds.World(robot, np.random.default_rng(seed))
            goal = chore.furnish(world)
            model, data = world.compile()
            tolerance = {"position": chore.position, "angle": chore.angle}
            scene = dexplan.mujoco.load_scene(model, data, goal, tolerance=tolerance)
            began = time.perf_counter()
            plan = dexplan.plan(scene, seed=seed, threads=2, time_limit=5)
            seconds.append(time.perf_counter() - began)
            if plan.status == "solved":
                durations.append(plan.segments[-1].t[-1])
        median = float(np.median(seconds))
        times = [f"{median:.2f}", f"{median / bench.unit:.0f}", f"{max(seconds):.2f}"]
        lasts = f"{np.median(durations):.1f}" if durations else ""
        rows.append([case, f"{len(durations)}/{len(seconds)}", *times, lasts, chore.seconds])
    header = ["chore", "solved", "median s", "units", "slowest s", "plan lasts, s", "deadline, s"]
    print_table(header, rows)
