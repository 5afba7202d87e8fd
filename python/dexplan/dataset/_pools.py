"""Where a job runs: in this machine's processes, or on a Ray cluster."""

import multiprocessing
import os
import pickle
import signal
import socket
import time
from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol

from .._core import version
from .._errors import InputError
from ._tables import Tables

MOST_RETRIES = 5  # Of one task whose worker died.
PATIENCE = 0.5  # [s] Of collect().


class WorkerError(RuntimeError):
    """Workers keep dying, or the cluster has gone."""


@dataclass
class Result:
    indices: range
    tables: Tables
    seconds: float  # Only to size later tasks.


class Work(Protocol):
    """A job. It is pickled, and sent to each worker."""

    def run(self, indices: range) -> Result: ...


class Pool(Protocol):
    def cores(self) -> int: ...

    def submit(self, indices: range) -> None: ...

    def collect(self) -> list[Result]:
        """Wait a moment for tasks to end. Each comes back once, even if its worker died."""

    def close(self) -> None: ...


def _serve(job: Work, driver: Connection) -> None:
    """Ends when the driver does, since the pipe then closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, ConnectionError):
        while True:
            indices = driver.recv()
            try:
                driver.send(job.run(indices))
            except InputError as error:
                driver.send(error)
            except MemoryError:
                driver.send(MemoryError())


class _Worker:
    def __init__(self, job: Work) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(job, far_end), daemon=True)
        self.process.start()
        far_end.close()
        self.tasks: deque[range] = deque()

    def give(self, indices: range) -> None:
        self.tasks.append(indices)
        with suppress(ConnectionError):  # Reading will find that it has died.
            self.pipe.send(indices)

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class LocalPool:
    """Each worker has a pipe of its own: the standard pools hang if one dies as it writes."""

    def __init__(self, job: Work, workers: int) -> None:
        self._job = job
        self._cores = workers or len(os.sched_getaffinity(0))
        self._workers: list[_Worker] = []
        self._deaths: Counter[range] = Counter()

    def cores(self) -> int:
        return self._cores

    def submit(self, indices: range) -> None:
        if len(self._workers) < self._cores:
            self._workers.append(_Worker(self._job))
        min(self._workers, key=lambda worker: len(worker.tasks)).give(indices)

    def collect(self) -> list[Result]:
        ready = wait([worker.pipe for worker in self._workers], PATIENCE)
        results = []
        for worker in [worker for worker in self._workers if worker.pipe in ready]:
            try:
                answer = worker.pipe.recv()
            except (EOFError, OSError):
                self._replace(worker)
                continue
            if isinstance(answer, InputError | MemoryError):
                raise answer
            worker.tasks.popleft()
            results.append(answer)
        return results

    def _replace(self, worker: _Worker) -> None:
        worker.stop()
        self._workers.remove(worker)
        if not worker.tasks:
            return
        fatal = worker.tasks[0]
        self._deaths[fatal] += 1
        if self._deaths[fatal] > MOST_RETRIES:
            place = f"episodes {fatal[0]} to {fatal[-1]}"
            raise WorkerError(f"workers keep dying in {place}, perhaps for lack of memory")
        for indices in worker.tasks:
            self.submit(indices)

    def close(self) -> None:
        for worker in self._workers:
            worker.stop()


def _run_remotely(driver_version: str, job: bytes, indices: range) -> Result | InputError:
    if driver_version != version:
        cause = f"{socket.gethostname()} has dexplan {version}, not {driver_version}"
        return InputError(cause, "install the same version on every machine")
    try:
        loaded: Work = pickle.loads(job)
        return loaded.run(indices)
    except InputError as error:
        return error


def _check_listening(address: str) -> None:
    """Ray would go on trying a wrong address for many minutes."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    if address == "auto":
        return
    if not host or not port.isdecimal() or int(port) > 65535:
        fix = "give HOST:PORT, as `ray start --head` prints it, or `auto`"
        raise InputError(f"{address!r} is not a Ray cluster's address", fix)
    socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()


class RayPool:
    """Ray places the tasks, and runs them again when a worker or a node is lost."""

    def __init__(self, job: Work, workers: int, address: str) -> None:
        os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
        try:
            self._ray = ray = import_module("ray")
        except ModuleNotFoundError:
            raise InputError("Ray is not installed", "pip install 'dexplan[ray]'") from None
        self._connects = not ray.is_initialized()
        try:
            if self._connects:
                _check_listening(address)
                ray.init(address, log_to_driver=False, logging_level="error")
        except (OSError, RuntimeError, ray.exceptions.RayError) as error:
            fix = "start one with `ray start --head`, and run this on one of its machines"
            raise InputError(f"cannot join a Ray cluster at {address}: {error}", fix) from None
        self._most = workers
        self._job = ray.put(pickle.dumps(job))
        self._task = ray.remote(num_cpus=1, max_retries=MOST_RETRIES)(_run_remotely)
        self._running: list[Any] = []
        self._cores, self._counted = 1, -float("inf")

    def cores(self) -> int:
        if time.monotonic() > self._counted + 5:  # Nodes come and go.
            self._cores = max(1, int(self._ray.cluster_resources().get("CPU", 0)))
            self._counted = time.monotonic()
        return min(self._cores, self._most or self._cores)

    def submit(self, indices: range) -> None:
        self._running.append(self._task.remote(version, self._job, indices))

    def collect(self) -> list[Result]:
        ray = self._ray
        try:
            ray.wait(self._running, timeout=PATIENCE)
            ready, self._running = ray.wait(
                self._running, num_returns=len(self._running), timeout=0
            )
            answers: list[Result] = ray.get(ready)
        except ray.exceptions.RayError as error:
            hint = "every machine needs this version of dexplan, with the `ray` extra"
            raise WorkerError(f"a task failed on the cluster ({hint}): {error}") from None
        for answer in answers:
            if isinstance(answer, InputError):
                raise answer
        return answers

    def close(self) -> None:
        if self._connects:
            self._ray.shutdown()
