"""A dataset of demonstrations: closed-loop runs, as they were executed."""

import math
import os
import pickle
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from .._core import version
from .._errors import InputError
from ._driver import SHARD_SIZE, Batch, Summary, check_count
from ._folder import Folder
from ._lerobot import write_lerobot
from ._recording import Recording, file_name
from ._source import Factory, name_of
from ._world import World

FORMAT = 2


def _check_options(job: Recording) -> None:
    check_count("the seed", job.seed, 0, 2**64 - 1)
    for name, values in {"noise": job.noise, "noise's time": [job.noise_time]}.items():
        if wrong := [value for value in values if not 0 <= value < math.inf]:
            raise InputError(f"the {name} is {wrong[0]}", "give a finite number, 0 or more")
    if len(job.image_size) != 2 or any(side not in range(16, 4097, 2) for side in job.image_size):
        fix = "give a width and a height, each an even number from 16 to 4096"
        raise InputError(f"the image size is {job.image_size}", fix)
    if len(set(map(file_name, job.cameras))) < len(job.cameras):
        cause = f"two of the cameras {job.cameras} would have the same folder"
        raise InputError(cause, "give each once, with names that differ in a letter or a digit")
    if not isinstance(job.factory, str) and not callable(job.factory):
        fix = "give a World, or a function or class that makes a source: each worker needs its own"
        raise InputError(f"the source is a {type(job.factory).__name__}", fix)
    try:
        pickle.dumps(job)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        fix = "define it at the top level of a module; functools.partial can give it arguments"
        raise InputError(f"the source cannot be sent to workers: {error}", fix) from None


def record(
    source: Factory | str,
    folder: str | os.PathLike[str],
    episodes: int,
    *,
    seed: int = 1,
    noise: float | Sequence[float] = 0.0,
    noise_time: float = 0.2,
    cameras: Sequence[str] = (),
    image_size: tuple[int, int] = (320, 240),
    keep_failures: bool = False,
    lerobot: bool = False,
    task: str = "Reach the goal.",
    shard_size: int = SHARD_SIZE,
    workers: int = 0,
    ray: str | None = None,
    progress: Callable[[Summary], object] | None = None,
) -> Summary:
    """Run a policy in closed loop and write what happened, or finish a run that was cut short.

    Local workers import the main module, so call this under `if __name__ == "__main__":`.
    The arguments that are not listed here are as for generate().

    Args:
        source: A World; or a picklable function that returns a Source, or its "MODULE:FUNCTION".
        noise: The deviation of what is added to actions, in their units: for all, or by entry.
        noise_time: [s] Over which the noise's correlation falls to 1/e; 0 for white noise.
        cameras: Those to keep video of.
        image_size: Its width and height.
        keep_failures: Whether failed episodes keep their steps and video too.
        lerobot: Whether to end by writing the folder `lerobot` inside, in LeRobot's format.
        task: The instruction that LeRobot gives with each frame.

    Raises:
        InputError: On a bad option, a fault in the source, a missing renderer, a folder with other
            settings, or a full disk.
        MemoryError: If this process or a worker runs out of memory.
        RuntimeError: If workers keep dying.
    """
    batch = Batch(episodes, shard_size, workers, ray, progress)
    deviations = np.ravel(noise).astype(float).tolist()
    cameras = [cameras] if isinstance(cameras, str) else list(cameras)
    job = Recording(source, seed, deviations, noise_time, cameras, image_size, keep_failures)
    _check_options(job)
    job.probe()
    options = ("seed", "noise", "noise_time", "keep_failures", "rate", "max_steps", "vectors")
    settings = {
        "format": FORMAT,
        "kind": "demonstrations",
        "dexplan": version,
        "source": source.settings if isinstance(source, World) else name_of(source),
        **{name: getattr(job, name) for name in options},
        "cameras": list(map(file_name, cameras)),
        "image_size": list(image_size) if cameras else None,
        "shard_size": shard_size,
    }
    finish = partial(write_lerobot, task=task) if lerobot else None
    return batch.run(job, Folder(Path(folder), settings), finish)
