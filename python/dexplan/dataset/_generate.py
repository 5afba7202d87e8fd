"""The driver: it hands out episodes, gathers their rows into shards, and writes those."""

import os
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from .._core import Episodes, Roadmap, Scene, in_format
from .._errors import InputError
from ._folder import Folder, stored_format
from ._job import STYLES, Job, Result
from ._pools import LocalPool, Pool, RayPool
from ._tables import Tables

MAX_ITERATIONS = 2000
SHARD_SIZE = 100
TASK_SECONDS = 0.5  # Long enough to hide the cost of handing a task out.
TASKS_PER_CORE = 2  # One runs while the other travels.


@dataclass
class Summary:
    """How a dataset stands.

    Attributes:
        statuses: The number of episodes with each status.
        resumed: Those that were in the folder already.
        remaining: Those still to be made.
        seconds: That this run has taken.
        seconds_left: At the rate so far; None until there is one.
    """

    statuses: Counter[str] = field(default_factory=Counter)
    resumed: int = 0
    remaining: int = 0
    seconds: float = 0
    seconds_left: float | None = None

    @property
    def episodes(self) -> int:
        return self.statuses.total()

    @property
    def solved(self) -> int:
        return self.statuses["solved"]


class _Driver:
    """Holds only the shards that are under way, so its memory does not grow with the dataset."""

    def __init__(self, folder: Folder, episodes: int, shard_size: int) -> None:
        self.folder, self.episodes, self.shard_size = folder, episodes, shard_size
        self.summary = Summary(remaining=episodes)
        self.finished: set[int] = set()
        for shard, statuses in folder.shards():
            # A short last shard is made again when more episodes are asked for.
            if statuses.total() >= len(self.indices(shard)):
                self.finished.add(shard)
                self.summary.statuses += statuses
                self.summary.remaining -= len(self.indices(shard))
        self.summary.resumed = self.summary.episodes
        self.unassigned = self.summary.remaining
        self.next = 0
        self.parts: defaultdict[int, list[Result]] = defaultdict(list)
        self.work = 0.0  # [s] Of the workers.

    def indices(self, shard: int) -> range:
        return range(shard * self.shard_size, min((shard + 1) * self.shard_size, self.episodes))

    @property
    def made(self) -> int:
        return self.summary.episodes - self.summary.resumed

    def next_task(self, cores: int) -> range:
        """Tasks start small, until an episode's cost is known, and end small, to end together."""
        while (shard := self.next // self.shard_size) in self.finished:
            self.next = (shard + 1) * self.shard_size
        fitting = int(TASK_SECONDS * self.made / self.work) if self.work else 1
        size = max(1, min(fitting, 4 * self.made, self.unassigned // (2 * TASKS_PER_CORE * cores)))
        task = range(self.next, min(self.next + size, self.indices(shard).stop))
        self.next = task.stop
        self.unassigned -= len(task)
        return task

    def take(self, result: Result) -> None:
        self.work += result.seconds
        self.summary.statuses.update(result.tables.episodes["status"].to_pylist())
        self.summary.remaining -= len(result.indices)
        shard = result.indices.start // self.shard_size
        self.parts[shard].append(result)
        if sum(len(part.indices) for part in self.parts[shard]) == len(self.indices(shard)):
            parts = sorted(self.parts.pop(shard), key=lambda part: part.indices.start)
            self.folder.write(shard, Tables.join([part.tables for part in parts]))

    def run(self, pool: Pool, report: Callable[[], None]) -> None:
        running = 0
        while self.summary.remaining:
            cores = pool.cores()
            while self.unassigned and running < TASKS_PER_CORE * cores:
                pool.submit(self.next_task(cores))
                running += 1
            for result in pool.collect():
                self.take(result)
                running -= 1
            if self.made:
                self.summary.seconds_left = self.summary.remaining * self.work / self.made / cores
            report()


def _check_count(name: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise InputError(f"{name} is {value!r}", f"use a whole number from {least} to {most}")


def generate(
    scene: Scene,
    folder: str | os.PathLike[str],
    episodes: int,
    *,
    seed: int = 1,
    ranges: str | os.PathLike[str] | None = None,
    style: str = "direct",
    max_iterations: int | None = None,
    roadmap: Roadmap | None = None,
    replay: str | None = None,
    feedback: bool = False,
    perturb: bool = False,
    shard_size: int = SHARD_SIZE,
    workers: int = 0,
    ray: str | None = None,
    progress: Callable[[Summary], object] | None = None,
) -> Summary:
    """Plan episodes in a scene and write them to a folder, or finish a run that was cut short.

    Local workers import the main module, so call this under `if __name__ == "__main__":`.

    Args:
        scene: Its `dataset` section gives the ranges. With none, goals come from its workspace.
        folder: New, empty, or a dataset with the same settings.
        episodes: How many, failures included.
        seed: With an episode's index, it decides the episode.
        ranges: A file whose `dataset` section replaces the scene's.
        style: "direct" for consistent, goal-directed plans; "varied" for the search's first.
        max_iterations: Each episode's budget. By default the scene's, or else 2000.
        roadmap: Motions to reuse, which take the place of the style.
        replay: "drake" or "mujoco", to keep only the plans that succeed there.
        feedback: Replay with the controller.
        perturb: Replay with other masses and friction, and with noise.
        shard_size: Episodes in each file.
        workers: How many cores to keep busy; 0 for all.
        ray: A Ray cluster's address. A program that has joined a cluster already stays in it.
        progress: Called as episodes end, and at least twice a second.

    Raises:
        InputError: On a bad option or range, a folder with other settings, or a full disk.
        MemoryError: If this process or a worker runs out of memory.
        RuntimeError: If workers keep dying.
    """
    began = time.monotonic()
    if max_iterations is None:
        max_iterations = int(scene.search_options["max_iterations"]) or MAX_ITERATIONS
    _check_count("the number of episodes", episodes, 1, 10**12)
    _check_count("the seed", seed, 0, 2**64 - 1)
    _check_count("the budget of iterations", max_iterations, 1, 2 * 10**9)
    _check_count("the shard size", shard_size, 1, 100_000)
    _check_count("the number of workers", workers, 0, 1024 if ray is None else 10**6)
    if style not in STYLES:
        raise InputError(f"no style is named {style!r}", f"use {' or '.join(STYLES)}")
    if (feedback or perturb) and not replay:
        raise InputError("feedback and perturb are options of a replay", "name its simulator too")
    if known_as := stored_format(Path(folder)) or (roadmap.format if roadmap else None):
        scene = in_format(scene, known_as)
    tasks, motions = Episodes(scene, ranges), roadmap.to_bytes() if roadmap else None
    job = Job(tasks, seed, style, max_iterations, replay, feedback, perturb, motions)
    job.check()
    name = os.path.abspath(scene.name) if os.path.isfile(scene.name) else scene.name
    settings = {**job.settings(), "shard_size": shard_size, "scene": name}

    def report() -> None:
        driver.summary.seconds = time.monotonic() - began
        if progress:
            progress(driver.summary)

    pool: Pool = LocalPool(job, workers) if ray is None else RayPool(job, workers, ray)
    with closing(pool), Folder(Path(folder), settings) as opened:
        driver = _Driver(opened, episodes, shard_size)
        report()
        driver.run(pool, report)
    return driver.summary
