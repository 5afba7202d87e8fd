"""A dataset of plans."""

import os
from collections.abc import Callable
from pathlib import Path

from .._core import Episodes, Roadmap, Scene, in_format
from .._errors import InputError
from ._driver import MAX_ITERATIONS, SHARD_SIZE, Batch, Summary, check_count
from ._folder import Folder, stored_format
from ._job import STYLES, Job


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
    batch = Batch(episodes, shard_size, workers, ray, progress)
    if max_iterations is None:
        max_iterations = int(scene.search_options["max_iterations"]) or MAX_ITERATIONS
    check_count("the seed", seed, 0, 2**64 - 1)
    check_count("the budget of iterations", max_iterations, 1, 2 * 10**9)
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
    return batch.run(job, Folder(Path(folder), settings))
