"""What a worker does for demonstrations: it runs episodes in a source, and turns them into rows."""

import atexit
import math
import re
import time
import uuid
from collections import defaultdict
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from .._errors import InputError
from ._driver import check_count
from ._pools import Result
from ._source import Factory, Source, blamed, close_source, make_source
from ._tables import Array, Tables
from ._video import Video, find_ffmpeg

SEEDS = 2**31  # As many as every environment takes.
ACTIONS = ("action", "intended_action")

_open: dict[uuid.UUID, Source] = {}  # This worker's source, which outlasts a task.


@atexit.register
def _close_open() -> None:
    while _open:
        close_source(_open.popitem()[1])


def episode_seed(seed: int, index: int) -> int:
    """An odd stride gives no two episodes of a dataset the same one."""
    first, stride = map(int, np.random.SeedSequence(seed).generate_state(2))
    return (first + (stride | 1) * index) % SEEDS


def file_name(camera: str) -> str:
    return re.sub(r"[^\w-]", "_", camera) or "_"


def vector_column(rows: Array) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(rows.ravel(), rows.shape[1])


def _observations(source: Source) -> dict[str, Array]:
    """Copies, since a simulator's arrays change in place."""
    seen = source.observe().items()
    return {f"observation.{key}": np.array(value, float).ravel() for key, value in seen}


class Noise:
    """Gaussian, with a correlation of exp(-lag / time): servos would smooth white noise away."""

    def __init__(self, deviation: Array, time_in_steps: float, random: np.random.Generator) -> None:
        self._deviation, self._random = deviation, random
        self._kept = math.exp(-1 / time_in_steps) if time_in_steps else 0.0
        self._value = np.zeros_like(deviation)

    def draw(self) -> Array:
        fresh = self._deviation * self._random.standard_normal(len(self._deviation))
        self._value = self._kept * self._value + math.sqrt(1 - self._kept**2) * fresh
        return self._value


@dataclass
class Recording:
    """All that an episode depends on, beside its index. probe() fills in the later fields."""

    factory: Factory | str
    seed: int
    noise: list[float]
    noise_time: float
    cameras: list[str]
    image_size: tuple[int, int]
    keep_failures: bool
    rate: int = 0
    max_steps: int = 0
    vectors: dict[str, list[str]] = field(default_factory=dict)  # The names of their entries.
    identity: uuid.UUID = field(default_factory=uuid.uuid4)

    def probe(self) -> None:
        """Learn the columns from the first episode's start, and raise what every episode would."""
        if self.cameras:
            find_ffmpeg()
        with blamed("the source"), ExitStack() as stack:
            source = make_source(self.factory)
            stack.callback(close_source, source)
            check_count("the source's rate", source.rate, 1, 10_000)
            check_count("the source's max_steps", source.max_steps, 1, 10**8)
            self.rate, self.max_steps = source.rate, source.max_steps
            source.reset(episode_seed(self.seed, 0))
            self._name_vectors(source)
            if self.cameras and not hasattr(source, "render"):
                fix = "give it render(camera, width, height), or ask for no camera"
                raise InputError("the source cannot render", fix)
            for camera in self.cameras:
                self._render(source, camera)
        if len(self.noise) not in (1, len(entries := self.vectors["action"])):
            fix = f"give one, or one for each of: {', '.join(entries)}"
            raise InputError(f"the noise has {len(self.noise)} numbers", fix)

    def _name_vectors(self, source: Source) -> None:
        sizes = {key: len(value) for key, value in _observations(source).items()}
        sizes["action"] = np.size(source.action_bounds[0])
        for key, size in sizes.items():
            own = key.removeprefix("observation.")
            names = getattr(source, "names", {}).get(own, range(size))
            if not size or len(names) != size or not own.isidentifier():
                cause = f"the source's {own!r} has {size} entries and {len(names)} names"
                raise InputError(cause, "give each vector a plain name, and one entry or more")
            self.vectors[key] = list(map(str, names))
        self.vectors["intended_action"] = self.vectors["action"]

    def run(self, indices: range) -> Result:
        began = time.perf_counter()
        if self.identity not in _open:
            with blamed("the source"):
                _close_open()
                _open[self.identity] = make_source(self.factory)
        parts = []
        for index in indices:
            with blamed(f"episode {index}"), ExitStack() as stack:
                parts.append(self._episode(_open[self.identity], index, stack))
        return Result(indices, Tables.join(parts), time.perf_counter() - began)

    def _episode(self, source: Source, index: int, stack: ExitStack) -> Tables:
        seed = episode_seed(self.seed, index)
        row: dict[str, Any] = {"episode": index, "seed": seed, "solved": False, "steps": 0}
        try:
            source.reset(seed)
        except InputError as error:
            return self._tables(row | {"status": "no_task", "reason": error.cause}, {})
        videos = {
            camera: stack.enter_context(closing(Video(*self.image_size, self.rate)))
            for camera in self.cameras
        }
        random = np.random.default_rng([self.seed, index])
        steps: dict[str, list[Array]] = defaultdict(list)
        row |= self._play(source, random, steps, videos)
        count = len(steps["action"])
        row |= {"solved": row["status"] == "solved", "duration": count / self.rate}
        if not count or not (row["solved"] or self.keep_failures):
            return self._tables(row, {})
        files = {}
        for camera, video in videos.items():
            name = file_name(camera)
            files[name, index] = video.finish()
            row[f"video_bytes.{name}"] = len(files[name, index])
            row[f"histogram.{name}"] = video.histogram.ravel()
        return self._tables(row | {"steps": count}, steps, files)

    def _play(
        self,
        source: Source,
        random: np.random.Generator,
        steps: dict[str, list[Array]],
        videos: dict[str, Video],
    ) -> dict[str, str]:
        """Append what is seen before each action, and that action. Return how it ended."""
        lower, upper = map(np.ravel, source.action_bounds)
        noise = Noise(np.ones(len(lower)) * self.noise, self.noise_time * self.rate, random)
        for _ in range(self.max_steps):
            seen = _observations(source)
            if (action := source.act()) is None:
                return {"status": "gave_up", "reason": str(getattr(source, "diagnosis", ""))}
            # The precision stays the policy's, so that what is kept is exactly what is sent.
            precision = np.float32 if np.asarray(action).dtype == np.float32 else float
            intended = np.array(action, float).ravel()
            self._check(seen | dict.fromkeys(ACTIONS, intended))
            sent = np.clip(intended + noise.draw(), lower, upper).astype(precision)
            seen |= {"action": sent.astype(float), "intended_action": intended.clip(lower, upper)}
            if not all(np.isfinite(value).all() for value in seen.values()):
                return {"status": "not_finite", "reason": "an observation or action is not finite"}
            for key, value in seen.items():
                steps[key].append(value)
            for camera, video in videos.items():
                video.add(self._render(source, camera))
            if source.step(sent.reshape(np.shape(action))):
                return {"status": "solved"}
        return {"status": "step_limit", "reason": f"no success in {self.max_steps} steps"}

    def _check(self, vectors: dict[str, Array]) -> None:
        sizes = {key: len(value) for key, value in vectors.items()}
        if sizes != (first := {key: len(names) for key, names in self.vectors.items()}):
            cause = f"the source's vectors have the sizes {sizes}, not {first}"
            raise InputError(cause, "keep each to one size, and actions to that of their bounds")

    def _render(self, source: Any, camera: str) -> Array:
        width, height = self.image_size
        frame = np.asarray(source.render(camera, width, height))
        if frame.shape != (height, width, 3) or frame.dtype != np.uint8:
            cause = f"camera {camera!r} gave {frame.dtype} of shape {frame.shape}"
            raise InputError(cause, f"have render() return uint8 of shape {(height, width, 3)}")
        return frame

    def _tables(
        self,
        row: dict[str, Any],
        steps: dict[str, list[Array]],
        videos: dict[tuple[str, int], bytes] | None = None,
    ) -> Tables:
        fields = {
            "episode": pa.int64(),
            "solved": pa.bool_(),
            **dict.fromkeys(["status", "reason"], pa.string()),
            **dict.fromkeys(["seed", "steps"], pa.int64()),
            "duration": pa.float64(),
        }
        for name in map(file_name, self.cameras):
            fields |= {f"video_bytes.{name}": pa.int64(), f"histogram.{name}": pa.list_(pa.int64())}
        step = np.arange(row["steps"])
        columns = {"episode": np.full_like(step, row["episode"]), "step": step}
        columns["time"] = step / self.rate
        for key, names in self.vectors.items():
            columns[key] = vector_column(np.reshape(steps.get(key, []), (-1, len(names))))
        columns["success"] = (step == len(step) - 1) & row["solved"]
        episodes = pa.Table.from_pylist([row], pa.schema(fields))
        return Tables(episodes, pa.table(columns), videos or {})
