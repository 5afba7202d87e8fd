"""Replay a plan for each seed of each task, in open and closed loop, and print the table.

Every run is perturbed, with the seed of its plan. Drake's half takes most of the time.
"""

import argparse
import itertools
import json
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import dexplan
from harness import print_table
from steps import GLOBAL_TASKS


class Case(NamedTuple):
    simulator: str
    feedback: bool
    seed: int
    task: str
    knock: str | None


def execute(case: Case) -> dict[str, Any]:
    plan = dexplan.plan(dexplan.load_scene(case.task), seed=case.seed, threads=1)
    options: dict[str, Any] = {"feedback": case.feedback, "seed": case.seed, "threads": 1}
    if case.knock:
        options["knocks"] = {plan.t[-1] / 2: {case.knock: 0.3}}
    result = dexplan.replay(plan, case.simulator, perturb=True, **options)
    fields = ("success", "position_error", "angle_error", "replans")
    effort = max(result.peak_effort / result.effort_limit)
    return {"case": case, "effort": effort} | {field: getattr(result, field) for field in fields}


def cells(runs: list[dict[str, Any]]) -> list[str]:
    """Successes, and the median errors."""
    position, angle = (
        median(run[key] for run in runs) for key in ("position_error", "angle_error")
    )
    return [
        f"{sum(run['success'] for run in runs)}/{len(runs)}",
        f"{1e3 * position:.0f}",
        f"{angle:.2f}",
    ]


def print_results(
    results: dict[Case, dict[str, Any]], tasks: list[str], simulators: list[str]
) -> None:
    rows = []
    for task, simulator in itertools.product(tasks, simulators):
        opened, closed = (
            [run for c, run in results.items() if (c.task, c.simulator, c.feedback) == key]
            for key in ((task, simulator, False), (task, simulator, True))
        )
        replans = [run["replans"] for run in closed]
        effort = median(run["effort"] for run in closed)
        last = [f"{mean(replans):.1f} ({max(replans)})", f"{effort:.2f}" if effort else "no limit"]
        rows.append([f"`{task}`", simulator, *cells(opened), *cells(closed), *last])
    header = ["task", "simulator", "open loop", "mm", "rad", "closed loop", "mm", "rad"]
    print_table([*header, "replans", "effort"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", nargs="+", default=GLOBAL_TASKS)
    parser.add_argument("--simulators", nargs="+", default=["mujoco", "drake"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--knock", help="a displacement, such as ball.rz, to add 0.3 to midway")
    parser.add_argument("--log", type=Path, help="keep each run here, and resume from it")
    arguments = parser.parse_args()

    seeds = range(1, arguments.seeds + 1)
    choices = arguments.simulators, (True, False), seeds, arguments.tasks, [arguments.knock]
    cases = [Case(*case) for case in itertools.product(*choices)]
    log = arguments.log
    runs = map(json.loads, log.read_text().splitlines() if log and log.exists() else [])
    results = {Case(*run["case"]): run for run in runs}
    with ProcessPoolExecutor(arguments.jobs) as pool, open(log or os.devnull, "a") as file:
        for run in pool.map(execute, [case for case in cases if case not in results]):
            results[run["case"]] = run
            print(json.dumps(run), file=file, flush=True)
    print_results({case: results[case] for case in cases}, arguments.tasks, arguments.simulators)


if __name__ == "__main__":
    main()
