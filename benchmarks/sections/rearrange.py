"""Tasks with several objects, whose order the planner must find

The scenes of tests/corpus/rearrange, over at most ten seeds. Then the first few of the ten cubes,
with a new random scatter for each seed. Those times leave out loading.
"""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from harness import Bench, print_table
from runs import plan_each_seed, plan_once, print_times
from steps import SCENES

TASKS = SCENES.parent / "tests/corpus/rearrange"


def scattered_cubes(count: int, seed: int) -> dict[str, Any]:
    """The scene of ten cubes with only the first few, strewn over the area of their places."""
    scene: dict[str, Any] = yaml.safe_load((TASKS / "ten_cubes.yaml").read_text())
    names = list(scene["objects"])[:count]
    random, spots = np.random.default_rng(seed), list[Any]()
    while len(spots) < count:
        spot = random.uniform([0.3, -0.38], [0.68, 0.38])
        if all(np.linalg.norm(spot - other) > 0.07 for other in spots):
            spots.append(spot)
    start = {
        name: {"position": [*spot.tolist(), 0.02], "rpy_deg": [0, 0, random.uniform(-45, 45)]}
        for name, spot in zip(names, spots, strict=True)
    }
    kept = {key: {name: scene[key][name] for name in names} for key in ("objects", "goal")}
    return scene | kept | {"start": start | {"arm": scene["start"]["arm"]}}


def plan_scatter(bench: Bench, count: int, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "cubes.yaml")
        file.write_text(yaml.safe_dump(scattered_cubes(count, seed), sort_keys=False))
        limit = f"--time-limit={bench.size(30, 5)}"
        return plan_once(bench, file, f"--seed={seed}", "--threads=2", limit)


def run(bench: Bench) -> None:
    if "DEXPLAN_CORPUS" not in os.environ:
        print("Skipped: DEXPLAN_CORPUS does not name the folder of model files.\n")
        return
    bench = replace(bench, seeds=bench.seeds[:10])
    scenes = [*sorted(TASKS.glob("*.yaml")), SCENES.parent / "tests/cases/ten_pushes/scene.yaml"]
    for scene in scenes:
        plan_once(bench, scene, "--set=max_iterations=1")
    names = [scene.stem if scene.parent == TASKS else scene.parent.name for scene in scenes]
    print_times(bench, {n: plan_each_seed(bench, s) for n, s in zip(names, scenes, strict=True)})
    rows = []
    for count in (1, 2, 4, 6, 8, 10):
        runs = [plan_scatter(bench, count, seed) for seed in bench.seeds]
        solved = sum(run["status"] == "solved" for run in runs)
        seconds, duration = (np.median([run[k] for run in runs]) for k in ("seconds", "duration"))
        figures = [f"{seconds:.3f}", f"{1e3 * seconds / count:.0f}", f"{duration:.1f}"]
        rows.append([str(count), f"{solved}/{len(runs)}", *figures])
    print_table(["cubes", "solved", "median s", "ms for each", "the plan lasts, s"], rows)
