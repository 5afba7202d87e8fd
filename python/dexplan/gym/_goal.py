"""Goals for any body, site or geom of something that moves."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np

from ..mujoco._goal import sites_in, translate_goal
from ..mujoco._names import Names, own_names


def _frame(model: mujoco.MjModel, name: str) -> tuple[int, Any, Any] | None:
    """Its body, and its position and quaternion there."""
    if name in (bodies := own_names(model, "body")):
        return bodies.index(name), np.zeros(3), [1, 0, 0, 0]
    for kind in ("site", "geom"):
        if name in (own := own_names(model, kind)):
            fields = ("bodyid", "pos", "quat")
            body, pos, quat = (getattr(model, f"{kind}_{f}")[own.index(name)] for f in fields)
            return int(body), pos, quat
    return None


def _top(model: mujoco.MjModel, body: int) -> int:
    """The first body that moves, on the way from the world to this one; or 0."""
    top = 0
    while body:
        top = body if model.body_jntnum[body] else top
        body = model.body_parentid[body]
    return int(top)


def resolve_goal(
    model: mujoco.MjModel, names: Names, goal: Any, elements: Mapping[str | None, Element]
) -> list[dict[str, Any]]:
    """As translate_goal(). The sites that it needs are added to the bodies' elements."""

    def add_site(name: str, body: int, pos: Any, quat: Any) -> None:
        parent = elements.get(names.bodies[body])
        if parent is not None and all(site.get("name") != name for site in parent.findall("site")):
            pose = {"pos": pos, "quat": quat}
            texts = {key: " ".join(map(str, map(float, value))) for key, value in pose.items()}
            SubElement(parent, "site", texts, name=name)

    def resolve(name: Any, aim: Any) -> tuple[Any, Any]:
        plain = isinstance(aim, Mapping) and aim and not {"frame", "turns"} & set(aim)
        frame = _frame(model, name) if plain and name else None
        if frame is None or not (top := _top(model, frame[0])):
            return name, aim
        is_free = model.body_dofnum[top] == 6
        if not (is_free and frame[0] == top and not np.any(frame[1]) and frame[2][0] == 1):
            aim = {**aim, "frame": names.new_site("goal")}
            add_site(aim["frame"], *frame)
        return own_names(model, "body")[top], aim

    def stage(given: Any) -> Any:
        return dict(map(resolve, given, given.values())) if isinstance(given, Mapping) else given

    several = isinstance(goal, list | tuple)
    stages = translate_goal(model, names, list(map(stage, goal)) if several else stage(goal))
    for site in sites_in(stages, names):
        add_site(
            names.sites[site], model.site_bodyid[site], model.site_pos[site], model.site_quat[site]
        )
    return stages
