"""A scene in which the tool floats on just the joints that an environment's actions give it."""

from collections.abc import Iterable, Mapping
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np

from .._core import Scene
from .._errors import InputError
from .._twin import Array
from ..mujoco._couplings import placed_copy
from ..mujoco._mjcf import FILE, write_mjcf
from ..mujoco._names import Names, own_names
from ..mujoco._scene import check_state, scene_of
from ._adapter import Tool
from ._goal import resolve_goal

# So stiff that a plan's forces hardly move the targets. The environment's controller makes those.
STIFFNESS = 20000.0  # [N/m]
TURN_STIFFNESS = 200.0  # [N m/rad]
_FAR = 1.0  # [m] Beyond the tool's reach.
_LINK_MASS = 0.01  # [kg] The environment's own controller bears and accelerates the hand.


def _text(numbers: Iterable[float]) -> str:
    return " ".join(map(repr, map(float, numbers)))


def _levelled(quaternion: Array) -> Array:
    """Turned by the least that makes one of its axes vertical."""
    matrix, turn, result = np.empty(9), np.empty(4), np.empty(4)
    mujoco.mju_quat2Mat(matrix, quaternion)
    axis = matrix.reshape(3, 3)[:, np.argmax(np.abs(matrix[6:]))]
    mujoco.mju_quatZ2Vec(turn, axis * np.sign(axis[2]))
    mujoco.mju_mulQuat(result, turn * [1, -1, -1, -1], quaternion)
    return result


class FloatingTool:
    """The tool's joints in such a scene.

    Attributes:
        body: MuJoCo's index of it.
        joints: Their names: three sliders whose coordinates are the world's, and perhaps a yaw.
        quaternion: Of the body, at a yaw of zero.
    """

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, tool: Tool) -> None:
        check_state(model, data)
        self._model, self._data, self._tool, self._names = model, data, tool, Names(model)
        bodies = own_names(model, "body")
        if not tool.body or tool.body not in bodies:
            raise InputError(f"the tool's body {tool.body!r} is not in the model", "name the hand")
        if any(
            np.shape(end) != (3,) or not np.isfinite(end).all() for end in (tool.lower, tool.upper)
        ):
            raise InputError(
                "the tool's box is malformed", "give three finite numbers for each corner"
            )
        self.body = bodies.index(tool.body)
        self._placed = placed_copy(model, data)
        given = tool.quaternion_wxyz
        self.quaternion = (
            _levelled(self._placed.xquat[self.body])
            if given is None
            else np.asarray(given) / np.linalg.norm(given)
        )
        self.joints = [f"tool__{axis}" for axis in ["x", "y", "z", "yaw"][: 3 + tool.turns]]

    def scene(self, goal: Any, tolerance: Mapping[str, float] | None) -> Scene:
        files = write_mjcf(self._model, self._data, self._names)
        root = ElementTree.fromstring(files[FILE])
        elements = {body.get("name"): body for body in root.iter("body")}
        stages = resolve_goal(self._model, self._names, goal, elements)
        hand = elements[self._names.bodies[self.body]]
        values = self._joint_values()
        self._remove_arm(root, hand)
        self._remove_far_objects(root, {name for stage in stages for name in stage})
        if self._tool.grips:
            self._couple_jaws(root, hand)
        else:
            self._lock_jaws(hand)
        self._float(root, hand, values)
        self._remove_loose_ends(root)
        qpos = [
            values[joint.get("name", "")]
            for joint in root.findall("worldbody//*[@name]")
            if joint.tag.endswith("joint")
        ]
        root.findall("keyframe/key")[0].set("qpos", _text(np.hstack(qpos)))
        ElementTree.indent(root, "")
        return scene_of(files | {FILE: ElementTree.tostring(root)}, stages, tolerance, {})

    def _joint_values(self) -> dict[str, Any]:
        parts = np.split(self._data.qpos, self._model.jnt_qposadr[1:])
        return dict(zip(self._names.joints, parts, strict=False))

    def _remove_arm(self, root: Element, hand: Element) -> None:
        """Its links go, from the first that moves. So does a weld that draws the hand."""
        model, body, first = self._model, self.body, self.body
        while body := model.body_parentid[body]:
            first = body if model.body_jntnum[body] else first
        for parent in list(root.iter()):
            for child in parent.findall("body"):
                if child is hand or child.get("name") == self._names.bodies[first]:
                    parent.remove(child)
        own, equalities = (
            {site.get("name") for site in hand.iter("site")},
            root.findall("equality")[0],
        )
        for weld in equalities.findall("weld"):
            if (weld.get("site1") in own) != (weld.get("site2") in own):
                equalities.remove(weld)

    def _remove_far_objects(self, root: Element, named: set[str]) -> None:
        """Some environments park what an episode does not use far away, where it falls."""
        world, tool = root.findall("worldbody")[0], self._tool
        for body in world.findall("body[freejoint]"):
            name = body.get("name", "")
            position = self._placed.xpos[self._names.bodies.index(name)]
            beyond = np.linalg.norm(position - np.clip(position, tool.lower, tool.upper))
            if beyond > _FAR and name not in named:
                world.remove(body)

    def _couple_jaws(self, root: Element, hand: Element) -> None:
        """Two sliders with an actuator each are sent one action, and so move as one."""
        driven = {actuator.get("joint") for actuator in root.findall("actuator/*")}
        jaws = [j for j in hand.findall(".//body/joint[@type='slide']") if j.get("name") in driven]
        if len(jaws) != 2:
            return
        names = [jaw.get("name", "") for jaw in jaws]
        first, second = (self._placed.xaxis[self._names.joints.index(name)] for name in names)
        ratio = -np.sign(first @ second)
        SubElement(
            root.findall("equality")[0],
            "joint",
            joint1=names[1],
            joint2=names[0],
            polycoef=_text([0, ratio, 0, 0, 0]),
        )

    def _lock_jaws(self, hand: Element) -> None:
        for body in hand.findall(".//body[joint]"):
            b = self._names.bodies.index(body.get("name", ""))
            parent, turn = self._model.body_parentid[b], np.empty(4)
            offset = self._placed.xpos[b] - self._placed.xpos[parent]
            mujoco.mju_mulQuat(
                turn, self._placed.xquat[parent] * [1, -1, -1, -1], self._placed.xquat[b]
            )
            body.set("pos", _text(offset @ self._placed.xmat[parent].reshape(3, 3)))
            body.set("quat", _text(turn))
            for joint in body.findall("joint"):
                body.remove(joint)

    def _float(self, root: Element, hand: Element, values: dict[str, Any]) -> None:
        tool, position = self._tool, self._placed.xpos[self.body]
        lower, upper = np.minimum(tool.lower, position), np.maximum(tool.upper, position)
        carrier = SubElement(root.findall("worldbody")[0], "body", name="tool__carrier")
        SubElement(carrier, "inertial", pos="0 0 0")
        for k, name in enumerate(self.joints):
            slides = k < 3
            ends = _text([lower[k], upper[k]] if slides else [-np.pi / 2 - 0.2, np.pi / 2 + 0.2])
            kind, axis = "slide" if slides else "hinge", _text(np.eye(3)[min(k, 2)])
            SubElement(carrier, "joint", name=name, type=kind, axis=axis, range=ends)
            gain = str(STIFFNESS if slides else TURN_STIFFNESS)
            SubElement(root.findall("actuator")[0], "position", name=name, joint=name, kp=gain)
            values[name] = position[k] if slides else 0.0
        hand.attrib |= {"pos": "0 0 0", "quat": _text(self.quaternion)}
        for joint in [*hand.findall("joint"), *hand.findall("freejoint")]:
            hand.remove(joint)
        carrier.append(hand)
        for inertial in carrier.iter("inertial"):
            inertial.attrib |= {"mass": str(_LINK_MASS), "diaginertia": "1e-6 1e-6 1e-6"}

    @staticmethod
    def _remove_loose_ends(root: Element) -> None:
        """Whatever names a part that is gone. Tendons come before what names those."""
        for section in ("tendon", "equality", "actuator", "contact"):
            kinds = {"fixed": "tendon", "spatial": "tendon"}
            there = {(kinds.get(e.tag, e.tag), e.get("name")) for e in root.iter()}
            for parent in root.findall(section):
                for child in list(parent):
                    named = [
                        (key.rstrip("12"), value)
                        for part in child.iter()
                        for key, value in part.items()
                        if key.rstrip("12") in ("joint", "tendon", "site", "geom", "body")
                    ]
                    if not there.issuperset(named):
                        parent.remove(child)
