"""Starts and goals in a MuJoCo world, drawn from ranges."""

import copy
import math
from typing import Any

import mujoco
import numpy as np

from .._errors import InputError
from ..mujoco._goal import _suggest
from ..mujoco._names import Names
from ._tables import Array

POSITION, ANGLES = ["x", "y", "z"], ["roll", "pitch", "yaw"]
MOST_DRAWS = 100
OVERLAP = 0.001  # [m] That a drawn start may have beyond the keyframe's own.

Bounds = dict[tuple[str, str], tuple[float, float]]  # By body and axis, or by joint and "".


def _angles(quaternion: Any) -> Array:
    R = np.empty(9)
    mujoco.mju_quat2Mat(R, np.divide(quaternion, np.linalg.norm(quaternion)))
    if (level := math.hypot(R[0], R[3])) < 1e-6:  # Pitched upright, where roll and yaw are one.
        return np.array([0, math.atan2(-R[6], level), math.atan2(-R[1], R[4])])
    return np.arctan2([R[7], -R[6], R[3]], [R[8], level, R[0]])


def _turned(angles: Any, drawn: dict[str, float]) -> Array:
    """The quaternion of a roll, pitch and yaw, with those that were drawn in their places."""
    quaternion = np.empty(4)
    own = [drawn.get(axis, angle) for axis, angle in zip(ANGLES, angles, strict=True)]
    mujoco.mju_euler2Quat(quaternion, np.array(own, float), "XYZ")
    return quaternion


def _interval(place: str, value: Any) -> tuple[float, float]:
    ends = value if isinstance(value, list) else [value, value]
    if len(ends) != 2 or not all(type(end) in (int, float) and math.isfinite(end) for end in ends):
        raise InputError(f"{place} is {value!r}", "give [lower, upper], or one number")
    if ends[0] > ends[1]:
        raise InputError(f"the range of {place} runs backward", "give [lower, upper]")
    return ends[0], ends[1]


def _entries(place: str, value: Any, known: list[str]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place} is {value!r}", f"give entries for any of: {', '.join(known)}")
    if unknown := [key for key in value if key not in known]:
        raise InputError(f"{place} cannot have {unknown[0]!r}", _suggest(unknown[0], known))
    return value


def _draw(bounds: Bounds, random: np.random.Generator) -> dict[str, dict[str, float]]:
    drawn: dict[str, dict[str, float]] = {}
    for (name, axis), ends in bounds.items():
        drawn.setdefault(name, {})[axis] = random.uniform(*ends)
    return drawn


def _deepest(model: mujoco.MjModel, data: mujoco.MjData) -> float:
    mujoco.mj_forward(model, data)
    return -float(np.min(data.contact.dist, initial=0))


class Ranges:
    """
    Attributes:
        goal_names: Of the numbers in the goal that are drawn.
    """

    def __init__(self, model: mujoco.MjModel, start: mujoco.MjData, goal: Any, ranges: Any) -> None:
        self._goal, self._qpos = goal, start.qpos.copy()
        self._overlap = _deepest(model, copy.copy(start)) + OVERLAP
        self._joints: dict[str, int] = {}  # Hinges, sliders and free bodies, to their qpos.
        self._bodies: dict[str, int] = {}
        limits: dict[str, Any] = {}
        names = Names(model)
        for j, name in enumerate(names.joints):
            kind, first = mujoco.mjtJoint(model.jnt_type[j]), int(model.jnt_qposadr[j])
            if kind == mujoco.mjtJoint.mjJNT_FREE:
                self._bodies[names.bodies[model.jnt_bodyid[j]]] = first
            elif kind != mujoco.mjtJoint.mjJNT_BALL:
                name = model.joint(j).name or name
                self._joints[name] = first
                limits[name] = model.jnt_range[j] if model.jnt_limited[j] else [-np.inf, np.inf]
        _entries("`dataset`", ranges, ["start", "goal"])
        self._starts, self._goals = (self._read(k, ranges.get(k) or {}) for k in ("start", "goal"))
        for (name, axis), (lower, upper) in [*self._starts.items(), *self._goals.items()]:
            if not axis and not limits[name][0] <= lower <= upper <= limits[name][1]:
                fix = "keep it from {:g} to {:g}".format(*limits[name])
                raise InputError(f"the range of {name!r} passes the joint's limits", fix)
        self.goal_names = [".".join(filter(None, ["goal", *key])) for key in self._goals]

    def _read(self, section: str, entries: Any) -> Bounds:
        """Sorted, so that the order in which they are written does not decide the episodes."""
        bounds: Bounds = {}
        for name, value in _entries(section, entries, [*self._bodies, *self._joints]).items():
            place = f"{section}.{name}"
            if name in self._bodies and (isinstance(value, dict) or name not in self._joints):
                for axis, ends in _entries(place, value, POSITION + ANGLES).items():
                    bounds[name, axis] = _interval(f"{place}.{axis}", ends)
            else:
                bounds[name, ""] = _interval(place, value)
        return dict(sorted(bounds.items()))

    def place(
        self, model: mujoco.MjModel, data: mujoco.MjData, random: np.random.Generator
    ) -> None:
        """Draw a start into data.qpos."""
        for _ in range(MOST_DRAWS):
            for name, drawn in _draw(self._starts, random).items():
                if "" in drawn:
                    data.qpos[self._joints[name]] = drawn[""]
                    continue
                pose = data.qpos[self._bodies[name] :][:7]
                pose[:3] = [drawn.get(axis, pose[k]) for k, axis in enumerate(POSITION)]
                if drawn.keys() & ANGLES:
                    pose[3:] = _turned(self._start_angles(name), drawn)
            if _deepest(model, data) <= self._overlap:
                return
        cause = f"the ranges give no valid start: things overlap in each of {MOST_DRAWS} draws"
        raise InputError(cause, "narrow or move the ranges")

    def _start_angles(self, body: str) -> Array:
        return _angles(self._qpos[self._bodies[body] :][3:7])

    def goal(self, random: np.random.Generator) -> tuple[Any, list[float]]:
        """The goal with drawn numbers in its last stage, and those numbers."""
        goal, draws = copy.deepcopy(self._goal), _draw(self._goals, random)
        stage = goal[-1] if goal and isinstance(goal, list) else goal
        for name, drawn in draws.items() if isinstance(stage, dict) else ():
            if "" in drawn:
                stage[name] = drawn[""]
            elif isinstance(aim := stage.setdefault(name, {}), dict):
                self._aim(name, aim, drawn)
        return goal, [draws[name][axis] for name, axis in self._goals]

    def _aim(self, body: str, aim: dict[str, Any], drawn: dict[str, float]) -> None:
        for key, size in {"position": 3, "quaternion_wxyz": 4, "rpy": 3, "rpy_deg": 3}.items():
            if key in aim and np.shape(aim[key]) != (size,):
                raise InputError(
                    f"the goal's {key} for {body!r} is {aim[key]}", f"give {size} numbers"
                )
        aim |= zip(POSITION, aim.pop("position", []), strict=False)
        aim |= {axis: drawn[axis] for axis in POSITION if axis in drawn}
        if drawn.keys() & ANGLES:
            angles = aim.pop("rpy", self._start_angles(body))
            if "rpy_deg" in aim:
                angles = np.radians(aim.pop("rpy_deg"))
            if "quaternion_wxyz" in aim:
                angles = _angles(aim["quaternion_wxyz"])
            aim["quaternion_wxyz"] = _turned(angles, drawn).tolist()
