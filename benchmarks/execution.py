"""Replay a plan for each seed of each task in the hard twin, and print the table.

Every run is perturbed, with the seed of its plan. The bundled tasks are read in scene format 2.
Those of arms need DEXPLAN_CORPUS, and get half as many seeds. Drake takes most of the time.
"""

import argparse
import itertools
import json
import os
import re
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import dexplan
from harness import print_table
from steps import GLOBAL_TASKS

ROOT = Path(__file__).parents[1]
ARM_TASKS = ["iiwa_carton", "panda_mustard", "panda_shelf", "panda_t_block"]
REPLAN_TIME = 10  # [s]


class Case(NamedTuple):
    simulator: str
    seed: int
    task: str
    feedback: bool
    max_replans: int
    knock: str | None


def load(task: str, folder: Path) -> dexplan.Scene:
    if task in ARM_TASKS:
        return dexplan.load_scene(ROOT / "tests/corpus" / f"{task}.yaml")
    shutil.copytree(ROOT / "scenes/models", folder / "models")
    text = (ROOT / "scenes" / f"{task}.yaml").read_text()
    (folder / "scene.yaml").write_text(re.sub(r"(?m)^format: .*", "format: 2", text))
    return dexplan.load_scene(folder / "scene.yaml")


def execute(case: Case) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        plan = dexplan.plan(load(case.task, Path(folder)), seed=case.seed, threads=1)
        result = dexplan.replay(
            plan,
            case.simulator,
            feedback=case.feedback,
            perturb=True,
            hard=True,
            seed=case.seed,
            knocks={plan.t[-1] / 2: {case.knock: 0.3}} if case.knock else None,
            max_replans=case.max_replans,
            time_limit=REPLAN_TIME,
            threads=1,
        )
    fields = ("success", "position_error", "angle_error", "replans")
    times = {"planned": plan.t[-1], "seconds": result.t[-1]}
    return {"case": case} | times | {field: getattr(result, field) for field in fields}


def cells(runs: list[dict[str, Any]]) -> list[str]:
    def middle(key: str) -> float:
        return float(median(run[key] for run in runs))

    replans = [run["replans"] for run in runs]
    return [
        f"{sum(run['success'] for run in runs)}/{len(runs)}",
        f"{sum(run['success'] and not run['replans'] for run in runs)}",
        f"{mean(replans):.1f} ({max(replans)})",
        f"{1e3 * middle('position_error'):.0f}",
        f"{middle('angle_error'):.2f}",
        f"{middle('planned'):.0f}",
        f"{middle('seconds'):.0f}",
    ]


def print_results(
    results: dict[Case, dict[str, Any]], tasks: list[str], simulators: list[str]
) -> None:
    rows = []
    for task, simulator in itertools.product(tasks, simulators):
        runs = [run for c, run in results.items() if (c.task, c.simulator) == (task, simulator)]
        if runs:
            rows.append([f"`{task}`", simulator, *cells(runs)])
    header = ["task", "simulator", "succeeded", "with no replan", "replans", "mm", "rad"]
    print_table([*header, "plan s", "run s"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    tasks = [*GLOBAL_TASKS, "allegro_palm_down", *ARM_TASKS * ("DEXPLAN_CORPUS" in os.environ)]
    parser.add_argument("--tasks", nargs="+", default=tasks)
    parser.add_argument("--simulators", nargs="+", default=["mujoco", "drake"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--open-loop", action="store_true", help="play the plans with no feedback")
    parser.add_argument("--max-replans", type=int, default=10)
    parser.add_argument("--knock", help="a displacement, such as ball.rz, to add 0.3 to midway")
    parser.add_argument("--log", type=Path, help="keep each run here, and resume from it")
    arguments = parser.parse_args()

    choices = arguments.simulators, range(1, arguments.seeds + 1), arguments.tasks
    cases = [
        Case(simulator, seed, task, not arguments.open_loop, arguments.max_replans, arguments.knock)
        for simulator, seed, task in itertools.product(*choices)
        if task not in ARM_TASKS or 2 * seed <= arguments.seeds + 1
    ]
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
