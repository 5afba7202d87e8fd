"""Demonstrations

Whole runs of `dexplan dataset --goal --lerobot` with one worker. The tests' gantry carries a cube
between drawn places, at 50 Hz. Core time is that of the driver, the worker and ffmpeg together,
with their start. Video is one camera of 320x240, rendered on the CPU by OSMesa. Memory is the
driver's and the worker's resident size in the long run, after a fifth of it and before its end.
"""

import json
import os
import runpy
import subprocess
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

from harness import Bench, print_table
from sections.dataset import core_seconds, watch

GANTRY = Path(__file__).parents[2] / "tests/python/gantry.py"
RANGES = {
    "start": {"cube": {"x": [0, 0.15], "y": [-0.15, -0.05], "yaw": [-0.7, 0.7]}},
    "goal": {"cube": {"x": [0.1, 0.25], "y": [0.05, 0.15]}},
}
CASES = {
    "1 mm of noise": (50, ["--noise=0.001,0.001,0.001,0,0"]),
    "2 mm of noise": (50, ["--noise=0.002,0.002,0.002,0,0", "--max-force=100"]),
    "video": (10, ["--camera=free"]),
}


def figures(name: str, folder: Path, seconds: float) -> list[str]:
    episodes = pq.read_table(folder / "episodes").to_pydict()
    solved = sum(episodes["solved"])
    files = [
        file for part in ("episodes", "steps", "videos") for file in folder.glob(f"{part}/**/*.*")
    ]
    size, steps = sum(file.stat().st_size for file in files), sum(episodes["steps"])
    means = [f"{total / max(solved, 1):.0f}" for total in (steps, size / 1e3)]
    return [name, f"{solved}/{len(episodes['solved'])}", f"{3600 * solved / seconds:,.0f}", *means]


def run(bench: Bench) -> None:
    gantry = runpy.run_path(str(GANTRY))
    with tempfile.TemporaryDirectory() as scratch:
        world, ranges, folder = (Path(scratch, name) for name in ("world.xml", "ranges", "long"))
        world.write_text(gantry["world_text"]())
        ranges.write_text(json.dumps({"dataset": RANGES}))
        command = [str(bench.command), "dataset", str(world), f"--ranges={ranges}", "--lerobot"]
        command += [f"--{key}={json.dumps(gantry[key.upper()])}" for key in ("goal", "tolerance")]
        command += ["--workers=1", "--duration=20"]

        before = core_seconds()
        early, late = watch(command, str(folder), str(bench.size(2000, 500)))["memory"]
        rows = [figures("plain", folder, core_seconds() - before)]
        for name, (episodes, options) in CASES.items():
            folder, before = Path(scratch, name), core_seconds()
            subprocess.run(
                [*command, *options, "-o", folder, f"--episodes={bench.size(episodes, 3)}"],
                env=os.environ | {"MUJOCO_GL": "osmesa"},
                capture_output=True,
                check=True,
            )
            rows.append(figures(name, folder, core_seconds() - before))
    print_table(["run", "solved", "successes per core-hour", "steps each", "kB each"], rows)
    print(f"Memory in the plain run: {early:.0f} MB early, and {late:.0f} MB at the end.\n")
