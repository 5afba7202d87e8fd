"""The sections of an MJCF that tie bodies together: tendons, equalities and actuators."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import mujoco
import numpy as np

from .._errors import InputError
from .._twin import Array
from ._names import Names, count_actuators
from ._xml import element, keywords, limits, nonzero


def first_index(model: mujoco.MjModel, kind: str) -> list[int]:
    """Each actuator's first "ctrl" or "out". Older versions have exactly one of each."""
    own = getattr(model, f"actuator_{kind}adr", None)
    return list(range(model.nu) if own is None else own.tolist())


def enabled_actuators(model: mujoco.MjModel) -> list[int]:
    groups = model.actuator_group.tolist()
    disabled = {group for group in range(31) if model.opt.disableactuator >> group & 1}
    return [a for a in range(count_actuators(model)) if groups[a] not in disabled]


def placed_copy(model: mujoco.MjModel, data: mujoco.MjData) -> mujoco.MjData:
    """Its bodies' poses are those of data.qpos, which data's own lag behind after a step."""
    placed = mujoco.MjData(model)
    placed.qpos, placed.mocap_pos, placed.mocap_quat = data.qpos, data.mocap_pos, data.mocap_quat
    mujoco.mj_kinematics(model, placed)
    return placed


class Couplings:
    """Writes those sections, and gathers the sites that they need.

    Attributes:
        sites: For each body, its <site> elements by name.
    """

    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, names: Names) -> None:
        self._model, self._data, self._names = model, data, names
        self._controls, self._outputs = first_index(model, "ctrl"), first_index(model, "out")
        self.sites: dict[int, dict[str, str]] = defaultdict(dict)
        self.sections = [
            element("tendon", [self._tendon(t) for t in range(model.ntendon)]),
            element("equality", [self._equality(e) for e in range(model.neq) if data.eq_active[e]]),
            element("actuator", [self._actuator(a) for a in enabled_actuators(model)]),
        ]

    def _add_site(self, name: str, body: int, pos: Any, quat: Any = None) -> str:
        self.sites[int(body)][name] = element("site", name=name, pos=pos, quat=quat)
        return name

    def keep_site(self, site: int) -> str:
        model, name = self._model, self._names.sites[site]
        return self._add_site(
            name, model.site_bodyid[site], model.site_pos[site], model.site_quat[site]
        )

    def _wrap(self, wrap: int) -> str:
        model = self._model
        kind = keywords(mujoco.mjtWrap)[model.wrap_type[wrap]]
        target, parameter = model.wrap_objid[wrap], model.wrap_prm[wrap]
        if kind == "joint":
            return element("joint", joint=self._names.joints[target], coef=parameter)
        if kind == "site":
            return element("site", site=self.keep_site(target))
        if kind == "pulley":
            return element("pulley", divisor=parameter)
        side = self.keep_site(round(parameter)) if parameter >= 0 else None
        return element("geom", geom=self._names.geoms[target], sidesite=side)

    def _tendon(self, t: int) -> str:
        model, first = self._model, self._model.tendon_adr[t]
        fixed = keywords(mujoco.mjtWrap)[model.wrap_type[first]] == "joint"
        attributes = limits("", model.tendon_limited[t], model.tendon_range[t])
        if hasattr(model, "tendon_actfrcrange"):
            limited, ends = model.tendon_actfrclimited[t], model.tendon_actfrcrange[t]
            attributes |= limits("actuatorfrc", limited, ends)
        if model.tendon_stiffness[t]:
            attributes["stiffness"] = model.tendon_stiffness[t]
            attributes["springlength"] = model.tendon_lengthspring[t]
        return element(
            "fixed" if fixed else "spatial",
            [self._wrap(wrap) for wrap in range(first, first + model.tendon_num[t])],
            name=self._names.tendons[t],
            frictionloss=nonzero(model.tendon_frictionloss[t]),
            **attributes,
        )

    def _equality(self, e: int) -> str:
        model = self._model
        kind = keywords(mujoco.mjtEq)[model.eq_type[e]]
        a, b, numbers = model.eq_obj1id[e], model.eq_obj2id[e], model.eq_data[e]
        if kind in ("joint", "tendon"):
            names = self._names.joints if kind == "joint" else self._names.tendons
            ends = {f"{kind}1": names[a], f"{kind}2": names[b] if b >= 0 else None}
            return element(kind, polycoef=numbers[:5], **ends)
        if kind not in ("connect", "weld"):
            raise InputError(
                f"equality {e} is of type {kind!r}, which is not supported",
                f"remove it, or set data.eq_active[{e}] to 0",
            )
        rigid = kind == "weld" and numbers[10] != 0  # Its torquescale.
        if model.eq_objtype[e] == int(mujoco.mjtObj.mjOBJ_SITE):
            (p_A, p_B), (turn_A, turn_B) = model.site_pos[[a, b]], model.site_quat[[a, b]]
            a, b = model.site_bodyid[[a, b]]
        else:
            p_A, p_B = numbers[:6].reshape(2, 3)[:: -1 if kind == "weld" else 1]
            turn_A, turn_B = numbers[6:10], None
        if not rigid:
            turn_A, turn_B = self._present_turn(a, b), None
        # Sites say what the model now holds. An anchor would be worked out anew from qpos0.
        return element(
            "weld" if rigid else "connect",
            site1=self._add_site(self._names.new_site(f"equality{e}_a"), a, p_A, turn_A),
            site2=self._add_site(self._names.new_site(f"equality{e}_b"), b, p_B, turn_B),
        )

    def _present_turn(self, a: int, b: int) -> Array:
        """Body b's rotation in a. Any hinges that stand for a connect then start at zero."""
        turn, back = np.empty(4), np.empty(4)
        mujoco.mju_negQuat(back, self._placed.xquat[a])
        mujoco.mju_mulQuat(turn, back, self._placed.xquat[b])
        return turn

    @cached_property
    def _placed(self) -> mujoco.MjData:
        return placed_copy(self._model, self._data)

    def _transmission(self, a: int) -> dict[str, Any]:
        model, names = self._model, self._names
        kind = keywords(mujoco.mjtTrn)[model.actuator_trntype[a]]
        target, other = model.actuator_trnid[a]
        if kind in ("joint", "jointinparent"):
            return {kind: names.joints[target]}
        if kind == "tendon":
            return {kind: names.tendons[target]}
        if kind == "body":
            return {kind: names.bodies[target]}
        if kind == "site":
            return {
                kind: self.keep_site(target),
                "refsite": self.keep_site(other) if other >= 0 else None,
            }
        if kind == "slidercrank":
            sites = {"cranksite": self.keep_site(target), "slidersite": self.keep_site(other)}
            return sites | {"cranklength": model.actuator_cranklength[a]}
        raise InputError(
            f"actuator {names.actuators[a]!r} has transmission {kind!r}, which is not supported",
            "drive hinges and sliders, directly or through fixed tendons",
        )

    def _actuator(self, a: int) -> str:
        model, control = self._model, self._controls[a]
        attributes = self._transmission(a)
        for part, enum in (
            ("dyn", mujoco.mjtDyn),
            ("gain", mujoco.mjtGain),
            ("bias", mujoco.mjtBias),
        ):
            attributes[f"{part}type"] = keywords(enum)[getattr(model, f"actuator_{part}type")[a]]
            attributes[f"{part}prm"] = getattr(model, f"actuator_{part}prm")[a]
        if control >= 0:
            limited, ends = model.actuator_ctrllimited[control], model.actuator_ctrlrange[control]
            attributes |= limits("ctrl", limited, ends)
        return element(
            "general",
            name=self._names.actuators[a],
            gear=model.actuator_gear[self._outputs[a]],
            **attributes,
            **limits("force", model.actuator_forcelimited[a], model.actuator_forcerange[a]),
            **limits("act", model.actuator_actlimited[a], model.actuator_actrange[a]),
        )
