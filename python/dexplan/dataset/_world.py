"""A MuJoCo world with a goal, as a maker of sources. MuJoCo is imported only once there is one."""

import hashlib
import json
import math
import os
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from .._core import parse_numbers
from .._errors import InputError
from .._run_command import load
from ._driver import MAX_ITERATIONS, check_count
from ._source import Source

RENDERER_FIX = "set MUJOCO_GL=egl for a GPU, or install libosmesa6 and set MUJOCO_GL=osmesa"


def _read_ranges(file: Path) -> Any:
    try:
        content = parse_numbers(file.read_text(errors="replace"), str(file))
    except OSError as error:
        cause = f"cannot read the file: {error.strerror}"
        raise InputError(cause, "give a YAML file with a `dataset` section", str(file)) from None
    if not isinstance(content, dict) or "dataset" not in content:
        fix = "put `start` and `goal` under `dataset`"
        raise InputError("the file has no `dataset` section", fix, str(file))
    return content["dataset"]


def _check_backend() -> None:
    """Importing MuJoCo loads the library that MUJOCO_GL names, and fails obscurely without it."""
    if (backend := os.environ.get("MUJOCO_GL")) and find_spec("mujoco"):
        try:
            import_module("mujoco")
        except Exception as error:
            cause = f"MuJoCo cannot start with MUJOCO_GL={backend}: {error}"
            raise InputError(cause, RENDERER_FIX) from None


def _plain(value: object) -> Any:
    """As JSON would give it back."""

    def convert(item: object) -> Any:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        if isinstance(item, Mapping):
            return dict(item)
        raise InputError(f"{item!r} is no number, name, list or dict", "give plain data")

    return json.loads(json.dumps(value, default=convert))


class World:
    """A MuJoCo world under dexplan.mujoco.Policy, for record(). Calling it makes a Source.

    It holds the compiled model, so workers need none of its files.

    Attributes:
        settings: All that decides its episodes, for the dataset's record.
    """

    def __init__(
        self,
        file: str | os.PathLike[str],
        goal: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        tolerance: Mapping[str, float] | None = None,
        *,
        ranges: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        keyframe: str | None = None,
        rate: int = 50,
        duration: float = 60.0,
        max_iterations: int = MAX_ITERATIONS,
        max_force: float = 25.0,
    ) -> None:
        """The goal and the tolerance are those of dexplan.mujoco.load_scene().

        Args:
            file: An MJCF file.
            ranges: "start" and "goal" by MuJoCo's names, or a file with a `dataset` section.
            keyframe: The start, before any range. By default "home", or else the first.
            rate: [Hz] Of actions. The model's step is shortened, if need be, to divide the period.
            duration: [s] Of simulated time, after which an episode has failed.
            max_iterations: The budget of each search.
            max_force: [N] The policy's. It takes noise on a stiff servo for a force, so raise this.

        Raises:
            InputError: On a bad file, option or range.
        """
        check_count("the rate", rate, 5, 10_000)
        check_count("the budget of iterations", max_iterations, 1, 2 * 10**9)
        if not 0 < duration <= 10_000:
            raise InputError(f"the duration is {duration}", "give seconds above 0, up to 10,000")
        _check_backend()
        self.model, self.start = load(Path(file), keyframe)

        import mujoco

        from ._world_ranges import Ranges

        self.substeps = max(1, math.ceil(1 / (rate * self.model.opt.timestep) - 1e-9))
        self.model.opt.timestep = 1 / (rate * self.substeps)
        self.rate, self.max_steps = rate, math.ceil(duration * rate - 1e-9)
        self.policy_options: dict[str, Any] = _plain(
            {"tolerance": tolerance, "max_iterations": max_iterations, "max_force": max_force}
        )
        place = os.fspath(ranges) if isinstance(ranges, str | os.PathLike) else ""
        given = _read_ranges(Path(place)) if place else _plain(ranges)
        try:
            self.ranges = Ranges(self.model, self.start, _plain(goal), given or {})
        except InputError as error:
            raise InputError(error.cause, error.fix, place) from None
        compiled = np.zeros(mujoco.mj_sizeModel(self.model), np.uint8)
        mujoco.mj_saveModel(self.model, None, compiled)
        self.settings: dict[str, Any] = {
            "scene": os.path.abspath(file),
            "fingerprint": hashlib.sha256(compiled.tobytes()).hexdigest(),
            "mujoco": mujoco.__version__,
            "keyframe": keyframe,
            "goal": _plain(goal),
            "ranges": given,
            **self.policy_options,
        }

    def __call__(self) -> Source:
        from ._world_source import WorldSource

        return WorldSource(self)
