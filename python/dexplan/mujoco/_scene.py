"""A scene from a live model: its MJCF and a scene file, both in memory."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import mujoco
import numpy as np

from .._core import Scene, parse_scene_in_memory
from .._errors import InputError
from .._from_dict import read_dict
from ._goal import sites_in, translate_goal
from ._mjcf import FILE, KEYFRAME, write_mjcf
from ._names import Names


def check_state(model: mujoco.MjModel, data: mujoco.MjData) -> None:
    if not isinstance(model, mujoco.MjModel) or not isinstance(data, mujoco.MjData):
        given = f"{type(model).__name__} and {type(data).__name__}"
        raise TypeError(f"load_scene needs an MjModel and an MjData, not {given}")
    sizes = len(data.qpos), len(data.mocap_pos), len(data.eq_active)
    if sizes != (model.nq, model.nmocap, model.neq):
        raise InputError("the data is not of this model", "make it with mujoco.MjData(model)")
    for field in ("qpos", "mocap_pos", "mocap_quat"):
        if not np.isfinite(getattr(data, field)).all():
            raise InputError(f"data.{field} is not finite", "reset the simulation")


def _in_users_terms(error: InputError, mjcf: bytes) -> InputError:
    """Nobody can open the MJCF, so its line gives way to the name of the element there."""
    line = mjcf.split(b"\n")[error.line - 1].decode() if error.line else ""
    found = re.match(r"""<(\w+) (?:.* )?name=("[^"]*"|'[^']*')""", line)
    place = f"{found[1].replace('general', 'actuator')} {found[2]}: " if found else ""
    return InputError(place + error.cause, error.fix)


def scene_of(
    files: dict[str, bytes],
    stages: list[dict[str, Any]],
    tolerance: Mapping[str, float] | None,
    planner: Mapping[str, float],
) -> Scene:
    """Of what write_mjcf() and translate_goal() gave."""
    fields = {
        "format": 2,
        "world": {"file": FILE, "keyframe": KEYFRAME, "robot": "robot"},
        "goal": stages if len(stages) > 1 else stages[0],
        "tolerance": {} if tolerance is None else tolerance,
        "planner": planner,
    }
    try:
        return read_dict(fields, lambda text: parse_scene_in_memory(text, files), name="")
    except InputError as error:
        if not error.file:
            raise
        raise _in_users_terms(error, files[FILE] if error.file.endswith(FILE) else b"") from None


def load_scene(
    model: mujoco.MjModel,
    data: mujoco.MjData,
    goal: Mapping[str, Any] | Sequence[Mapping[str, Any]],
    tolerance: Mapping[str, float] | None = None,
) -> Scene:
    """Make a scene of a MuJoCo world as it is now. Neither the model nor the data is changed.

    Whatever an actuator or a mocap weld drives is the robot, whatever else can move is an object,
    and the rest is an obstacle.

    Args:
        model: Its sizes, poses, masses, margins and filters count as they are, not as compiled.
        data: Its qpos is the start. Its mocap poses and eq_active count too.
        goal: By MuJoCo's names: a number for a hinge or a slider, and for a free body a dict with
            any of "x", "y", "z" and "quaternion_wxyz". Ranges, "on", "in", "frame", "relative_to",
            "turns" and lists of stages are as in a scene file, and name bodies and sites.
        tolerance: "position" [m] and "angle" [rad]. By default they follow the objects' sizes.

    Raises:
        InputError: The goal does not fit the model, the model has something that cannot be
            planned for, or two things overlap by more than soft contact explains.
    """
    return make_scene(model, data, goal, tolerance, {})


def make_scene(
    model: mujoco.MjModel,
    data: mujoco.MjData,
    goal: object,
    tolerance: Mapping[str, float] | None,
    planner: Mapping[str, float],
) -> Scene:
    """load_scene(), with options for the search."""
    check_state(model, data)
    names = Names(model)
    translated = translate_goal(model, names, goal)
    files = write_mjcf(model, data, names, sites_in(translated, names))
    return scene_of(files, translated, tolerance, planner)
