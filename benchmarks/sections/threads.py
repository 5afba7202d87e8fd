"""Threads and instruction sets

The search makes a fixed number of iterations on allegro_ball, whose tolerance is set too tight to
meet. One thread and two take three turns each, and the means count. A young search has only two
jobs in progress, so a short run is given too. The batch takes steps from searches of the same
scene.
"""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import dexplan
from harness import Bench, fastest, print_table
from insides import testing
from runs import plan_once
from steps import SCENES, from_searches, scene_spec


def search_rates(bench: Bench, scene: Path, simd: str, iterations: int) -> list[float]:
    """On one thread and on two."""

    def rate(threads: int) -> float:
        options = f"--set=max_iterations={iterations}", f"--threads={threads}", "--no-refine"
        run = plan_once(bench, scene, *options, simd=simd)
        return float(run["iterations"] / run["seconds"])

    turns = [[rate(1), rate(2)] for _ in range(bench.size(3, 1))]
    return list(np.mean(turns, axis=0))


def run(bench: Bench) -> None:
    spec = scene_spec("allegro_ball") | {"tolerance": {"position": 1e-9, "angle": 1e-9}}
    spec["robots"]["hand"]["file"] = str(SCENES / spec["robots"]["hand"]["file"])
    rates = {}
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "scene.yaml")).write_text(json.dumps(spec))
        sets = testing.instruction_sets()
        long = bench.size(6000, 200)
        for simd, count in [*((simd, long) for simd in sets), (sets[-1], long // 6)]:
            rates[f"{count:,} iterations, {simd}"] = search_rates(bench, file, simd, count)

    scene = dexplan.load_scene("allegro_ball")
    q, u = (np.tile(rows, (bench.size(40, 4), 1)) for rows in from_searches(scene, 512))
    batch = partial(dexplan.Simulator(scene).step_batch, q, u)
    label = f"batched steps, {testing.instruction_sets()[-1]}"
    rates[label] = [len(q) / fastest(partial(batch, threads=n)) for n in (1, 2)]
    rows = [[name, f"{a:,.0f}", f"{b:,.0f}", f"{b / a:.2f}"] for name, (a, b) in rates.items()]
    print_table(["a second", "one thread", "two threads", "ratio"], rows)
