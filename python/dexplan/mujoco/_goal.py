"""A goal in MuJoCo's names, checked against the model and put into the scene's."""

import difflib
from collections.abc import Mapping
from typing import Any

import mujoco
import numpy as np

from .._errors import InputError
from ._names import Names, own_names
from ._xml import keywords

_POSE_KEYS = ["x", "y", "z", "position", "quaternion_wxyz", "rpy", "rpy_deg"]
_LINK_KEYS = ["on", "in", "frame", "relative_to"]
_BODY_KEYS = [*_POSE_KEYS, *_LINK_KEYS, "tolerance"]


def _suggest(name: object, known: list[str]) -> str:
    if not known:
        return "give the model a named joint or free body to move"
    near = difflib.get_close_matches(str(name), known, n=1)
    listed = ", ".join(known[:24]) + (", ..." if len(known) > 24 else "")
    return f"did you mean {near[0]!r}? The choices: {listed}" if near else f"use one of: {listed}"


class _Targets:
    """What a goal can name."""

    def __init__(self, model: mujoco.MjModel, names: Names) -> None:
        self.joints: dict[str, str] = {}  # Hinges and sliders, to their names in the scene.
        self.bodies: dict[str, str] = {}  # Free ones, likewise.
        self._instead: dict[str, str] = {}  # For other names, what is wrong with each.
        bodies = own_names(model, "body")
        sites = dict(zip(own_names(model, "site"), names.sites, strict=True))
        self.links = sites | dict(zip(bodies, names.bodies, strict=True))
        self.tops = {  # The first body of each thing that moves.
            bodies[body]: names.bodies[body]
            for body in model.jnt_bodyid.tolist()
            if model.body_weldid[model.body_parentid[body]] == 0
        }
        below: dict[int, list[str]] = {}
        for j, name in enumerate(own_names(model, "jnt")):
            kind, body = keywords(mujoco.mjtJoint)[model.jnt_type[j]], int(model.jnt_bodyid[j])
            if kind == "free":
                self.bodies[bodies[body] or names.bodies[body]] = names.bodies[body]
                self._instead[name] = f"name its body, {names.bodies[body]!r}"
            elif kind == "ball":
                self._instead[name] = "a goal cannot aim a ball joint: use hinges in its place"
            else:
                self.joints[name or names.joints[j]] = names.joints[j]
                below.setdefault(body, []).append(repr(name or names.joints[j]))
        for body, name in enumerate(bodies):
            own = f"give a number for its joint: {', '.join(below[body])}" if body in below else ""
            self._instead.setdefault(name, own or "name a body that has a free joint")
        self._instead.pop("", None)

    def refuse(self, name: str, is_pose: bool) -> InputError:
        if is_pose and name in self.joints:
            return InputError(f"the goal gives a pose for joint {name!r}", "give one number")
        if name in self.bodies:
            return InputError(
                f"the goal for free body {name!r} is not a dict",
                "give any of its x, y, z and quaternion_wxyz, as in {'x': 0.4, 'y': 0.1}",
            )
        return InputError(
            f"the goal names {name!r}, which is no hinge, slider or free body",
            self._instead.get(name) or _suggest(name, [*self.bodies, *self.joints]),
        )


def _for_joint(name: str, value: Any) -> Any:
    if isinstance(value, Mapping) or np.shape(value) == (2,):
        return value
    try:
        return float(value)
    except (TypeError, ValueError):
        cause = f"the goal for joint {name!r} is {value!r}, not a number"
        raise InputError(cause, "give its position or a range, in radians or metres") from None


def _for_body(name: str, value: Mapping[str, Any], targets: _Targets) -> dict[str, Any]:
    if not value:
        fix = "give any of its x, y, z and quaternion_wxyz, or leave the body out"
        raise InputError(f"the goal for body {name!r} is empty", fix)
    if unknown := [key for key in value if key not in _BODY_KEYS]:
        cause = f"the goal for body {name!r} has the unknown key {unknown[0]!r}"
        raise InputError(cause, _suggest(unknown[0], _BODY_KEYS))
    links = {k: targets.links.get(str(value[k]), value[k]) for k in _LINK_KEYS if k in value}
    return {**value, **links}


def _stage(goal: object, targets: _Targets) -> dict[str, Any]:
    if not isinstance(goal, Mapping):
        raise InputError(
            f"the goal is a {type(goal).__name__}, not a dict",
            "give values by name, as in {'cube': {'x': 0.4}, 'drawer': 0.1}",
        )
    translated: dict[str, Any] = {}
    for name, value in goal.items():
        is_pose = isinstance(value, Mapping) and "turns" not in value
        known = targets.bodies if is_pose else targets.joints
        if is_pose and "frame" in value:
            known = targets.tops | known
        if name == "let_go" and isinstance(value, bool):
            translated[name] = value
        elif name not in known:
            raise targets.refuse(name, is_pose)
        else:
            given = _for_body(name, value, targets) if is_pose else _for_joint(name, value)
            translated[known[name]] = given
    return translated


def translate_goal(model: mujoco.MjModel, names: Names, goal: object) -> list[dict[str, Any]]:
    """The stages of the scene file's `goal`. Their numbers are left for its reader to check."""
    targets = _Targets(model, names)
    if isinstance(goal, list | tuple) and goal and all(isinstance(g, Mapping) for g in goal):
        return [_stage(stage, targets) for stage in goal]
    return [_stage(goal, targets)]


def sites_in(stages: list[dict[str, Any]], names: Names) -> list[int]:
    """The sites that translated stages name."""
    aims = [aim for stage in stages for aim in stage.values() if isinstance(aim, Mapping)]
    named = {str(aim[key]) for aim in aims for key in _LINK_KEYS if key in aim}
    return [site for site, name in enumerate(names.sites) if name in named]
