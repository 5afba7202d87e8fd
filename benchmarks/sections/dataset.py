"""Datasets

Whole runs of `dexplan dataset` on two cores, with goals from each scene's workspace. Core time is
that of the driver and its workers together. Then 10,000 episodes of planar_pushing_near, locally
and on two Ray nodes of one core each: the time is from the command's start to its end, and the
memory is the driver's and the workers' resident size after a fifth of the shards and at the end.
The two take two turns each, since the machine's speed drifts, and the faster counts.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import dexplan
import ray_cluster
from dexplan.dataset import load_episode
from harness import Bench, print_table

EPISODES = {"planar_pushing_near": 500, "allegro_ball": 20}


def core_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost(bench: Bench, folder: Path, scene: str, style: str) -> list[str]:
    episodes = bench.size(EPISODES[scene], EPISODES[scene] // 10)
    options = [f"--episodes={episodes}", f"--style={style}", "--workers=2", "--json"]
    before = core_seconds()
    command = [str(bench.command), "dataset", scene, "-o", str(folder), *options]
    solved = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["solved"]
    rate = 3600 * episodes / (core_seconds() - before)
    size = sum(file.stat().st_size for file in folder.rglob("*.parquet")) / episodes
    return [scene, style, f"{solved}/{episodes}", f"{rate:,.0f}", f"{size / 1e3:.0f}"]


def megabytes(driver: int) -> float:
    """Of the driver, its children, and any Ray workers of its own process namespace."""
    pages = 0
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            fields = (entry / "stat").read_text().rsplit(")")[-1].split()
            ours = (entry / "ns/pid").samefile("/proc/self/ns/pid")
            on_ray = ours and (entry / "cmdline").read_bytes().startswith(b"ray::")
            pages += int(fields[21]) * (on_ray or driver in (int(entry.name), int(fields[1])))
    return pages * resource.getpagesize() / 1e6


def watch(command: list[str], folder: str, episodes: str) -> dict[str, Any]:
    """Time a run, and take its memory after a fifth of its shards and before the last."""
    memory = []
    began = time.perf_counter()
    with subprocess.Popen(
        [*command, "-o", folder, "--episodes", episodes], stdout=subprocess.DEVNULL
    ) as driver:
        for share in (0.2, 0.95):
            shard = Path(folder, f"episodes/{int(share * int(episodes) / 100) - 1:07}.parquet")
            while not shard.exists() and driver.poll() is None:
                time.sleep(0.1)
            memory.append(megabytes(driver.pid))
    if driver.returncode != 0:
        raise RuntimeError(f"the run ended with exit code {driver.returncode}")
    return {"seconds": time.perf_counter() - began, "memory": memory}


def long_run(program: str, folder: str, episodes: str, *options: str) -> dict[str, Any]:
    command = [program, "dataset", "planar_pushing_near", "--style=varied", *options]
    return watch(command, folder, episodes)


def long_run_on_ray(program: Path, folder: Path, episodes: int) -> dict[str, Any]:
    arguments = [program, folder, episodes, f"--ray={ray_cluster.ADDRESS}"]
    this = f"sys.path[:0] = {sys.path!r}; from {__name__} import long_run"
    script = f"import json, sys; {this}; print(json.dumps(long_run(*sys.argv[1:])))"
    command = [sys.executable, "-c", script, *arguments]
    return dict(json.loads(ray_cluster.run_beside_cluster(command, timeout=3600)))


def run(bench: Bench) -> None:
    episodes = bench.size(10_000, 500)
    with tempfile.TemporaryDirectory() as scratch:
        cases = [(scene, style) for scene in EPISODES for style in ("direct", "varied")]
        rows = [cost(bench, Path(scratch, *case), *case) for case in cases]
        print_table(["scene", "style", "solved", "episodes per core-hour", "kB each"], rows)

        runs: dict[str, dict[str, Any]] = {}
        for turn in range(bench.size(2, 1)):
            local, on_ray = Path(scratch, f"local{turn}"), Path(scratch, f"ray{turn}")
            new = {"local": long_run(str(bench.command), str(local), str(episodes), "--workers=2")}
            if ray_cluster.can_isolate():
                new["Ray"] = long_run_on_ray(bench.command, on_ray, episodes)
            for name, one in new.items():
                runs[name] = min(one, runs.get(name, one), key=lambda run: run["seconds"])
        if "Ray" not in runs:
            print("Ray is left out: cannot make the namespace that keeps it on this machine.\n")
        rows = [
            [name, f"{episodes / run['seconds']:.0f}", *(f"{size:.0f}" for size in run["memory"])]
            for name, run in runs.items()
        ]
        print_table(["run", "episodes a second", "MB early", "MB at the end"], rows)

        valid = failed = 0
        for index in range(episodes):
            try:
                plan = load_episode(local, index)
                valid += dexplan.verify(plan.scene, plan).valid
            except dexplan.InputError:
                failed += 1
        print(f"Of {episodes - failed} solved episodes read back, {valid} verify.\n")
