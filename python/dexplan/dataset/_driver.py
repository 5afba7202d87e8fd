"""The driver: it hands out episodes, gathers their rows into shards, and writes those."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

from .._errors import InputError
from ._folder import Folder
from ._pools import LocalPool, Pool, RayPool, Result, Work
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


def check_count(name: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise InputError(f"{name} is {value!r}", f"use a whole number from {least} to {most}")


@dataclass(frozen=True)
class Batch:
    """How many episodes to make, and where. It is checked as it is made."""

    episodes: int
    shard_size: int
    workers: int
    ray: str | None
    progress: Callable[[Summary], object] | None
    began: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        check_count("the number of episodes", self.episodes, 1, 10**12)
        check_count("the shard size", self.shard_size, 1, 100_000)
        check_count("the number of workers", self.workers, 0, 1024 if self.ray is None else 10**6)

    def run(
        self, job: Work, folder: Folder, finish: Callable[[Folder], None] | None = None
    ) -> Summary:
        """Make what the folder lacks. `finish` is called at the end, while it is still locked."""

        def report() -> None:
            driver.summary.seconds = time.monotonic() - self.began
            if self.progress:
                self.progress(driver.summary)

        workers, ray = self.workers, self.ray
        pool: Pool = LocalPool(job, workers) if ray is None else RayPool(job, workers, ray)
        with closing(pool), folder:
            driver = _Driver(folder, self.episodes, self.shard_size)
            report()
            driver.run(pool, report)
            if finish:
                finish(folder)
                report()
        return driver.summary
