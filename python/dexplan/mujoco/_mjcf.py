"""A compiled model and its state, written back as one flat MJCF.

This only transcribes. What each attribute means is for the library's MJCF reader to say.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np

from .._errors import InputError
from ._couplings import Couplings
from ._margins import geom_margins, pair_margins
from ._meshes import Meshes
from ._names import Names
from ._xml import element, keywords, limits, nonzero

FILE = "world.xml"
KEYFRAME = "live"

_HIDDEN = 3  # The first group that viewers do not show.
_NO_COLOUR = [0.5, 0.5, 0.5, 1.0]  # Which lets the material's through.
_SIZES = {"sphere": 1, "capsule": 2, "cylinder": 2}
_FLAGS = {"actuation", "clampctrl", "constraint", "contact", "equality", "filterparent"}
_FLAGS |= {"frictionloss", "gravity", "limit", "passive", "spring"}


def _grouped(owners: Any) -> dict[int, list[int]]:
    members = defaultdict(list)
    for index, owner in enumerate(owners.tolist()):
        members[owner].append(index)
    return members


class _Writer:
    def __init__(self, model: mujoco.MjModel, data: mujoco.MjData, names: Names) -> None:
        self._model, self._data, self._names = model, data, names
        self._couplings = Couplings(model, data, names)
        self._meshes = Meshes(model)
        self._margins = geom_margins(model)
        self._paired = {*model.pair_geom1.tolist(), *model.pair_geom2.tolist()}
        self._geoms, self._joints = _grouped(model.geom_bodyid), _grouped(model.jnt_bodyid)

    def files(self, sites: Sequence[int]) -> dict[str, bytes]:
        for site in sites:
            self._couplings.keep_site(site)
        world = self._world()
        meshes = [element("mesh", name=name, file=f"{name}.msh") for name in self._meshes.files]
        sections = [
            element("compiler", angle="radian", inertiafromgeom="false"),
            self._option(),
            element("asset", meshes),
            world,
            element("contact", self._contact()),
            *self._couplings.sections,
            element("keyframe", [element("key", name=KEYFRAME, qpos=self._data.qpos)]),
        ]
        files = {f"{name}.msh": content for name, content in self._meshes.files.items()}
        return files | {FILE: (element("mujoco", sections) + "\n").encode()}

    def _option(self) -> str:
        option = self._model.opt
        bits = keywords(mujoco.mjtDisableBit).items()
        flags = {name: "disable" for bit, name in bits if option.disableflags & bit}
        flags = {name: flags[name] for name in sorted(_FLAGS & set(flags))}
        if "passive" in flags:  # Newer versions have a flag for each of its two parts.
            flags["spring"] = flags["damper"] = flags.pop("passive")
        overrides = {}
        if option.enableflags & int(mujoco.mjtEnableBit.mjENBL_OVERRIDE):
            flags["override"] = "enable"
            overrides = {"o_margin": option.o_margin, "o_friction": option.o_friction}
        return element("option", [element("flag", **flags)], gravity=option.gravity, **overrides)

    def _world(self) -> str:
        """Children come after their parents, so going backward finishes each before its parent."""
        model = self._model
        children: dict[int, list[str]] = defaultdict(list)
        for body in range(model.nbody - 1, 0, -1):
            text = self._body(body, children.pop(body, []))
            children[int(model.body_parentid[body])].insert(0, text)
        return element("worldbody", self._attached(0) + children[0])

    def _attached(self, body: int) -> list[str]:
        geoms = [text for geom in self._geoms[body] for text in self._geom(geom)]
        return geoms + list(self._couplings.sites[body].values())

    def _body(self, body: int, children: list[str]) -> str:
        model, data, joints = self._model, self._data, self._joints[body]
        position, quaternion = model.body_pos[body], model.body_quat[body]
        if (mocap := model.body_mocapid[body]) >= 0:
            position, quaternion = data.mocap_pos[mocap], data.mocap_quat[mocap]
        elif joints and model.jnt_type[joints[0]] == int(mujoco.mjtJoint.mjJNT_FREE):
            first = model.jnt_qposadr[joints[0]]
            position, quaternion = data.qpos[first : first + 3], data.qpos[first + 3 : first + 7]
        inertial = element(
            "inertial",
            pos=model.body_ipos[body],
            quat=model.body_iquat[body],
            mass=model.body_mass[body],
            diaginertia=model.body_inertia[body],
        )
        return element(
            "body",
            [inertial, *map(self._joint, joints), *self._attached(body), *children],
            name=self._names.bodies[body],
            pos=position,
            quat=quaternion,
            mocap=nonzero(mocap >= 0),
            gravcomp=nonzero(model.body_gravcomp[body]),
        )

    def _joint(self, j: int) -> str:
        model, name = self._model, self._names.joints[j]
        kind = keywords(mujoco.mjtJoint)[model.jnt_type[j]]
        if kind == "free":
            return element("freejoint", name=name)
        iq, iv = model.jnt_qposadr[j], model.jnt_dofadr[j]
        axial = {"axis": model.jnt_axis[j], "ref": nonzero(model.qpos0[iq])}
        axial |= {"springref": nonzero(model.qpos_spring[iq])}
        axial |= limits("actuatorfrc", model.jnt_actfrclimited[j], model.jnt_actfrcrange[j])
        return element(
            "joint",
            name=name,
            type=kind,
            pos=model.jnt_pos[j],
            stiffness=nonzero(model.jnt_stiffness[j]),
            damping=nonzero(model.dof_damping[iv]),
            armature=nonzero(model.dof_armature[iv]),
            frictionloss=nonzero(model.dof_frictionloss[iv]),
            actuatorgravcomp=nonzero(bool(model.jnt_actgravcomp[j])),
            **limits("", model.jnt_limited[j], model.jnt_range[j]),
            **({} if kind == "ball" else axial),
        )

    def _colour(self, geom: int) -> list[float]:
        model = self._model
        colour, material = model.geom_rgba[geom].tolist(), model.geom_matid[geom]
        if material >= 0 and colour == _NO_COLOUR:
            colour = model.mat_rgba[material].tolist()
        return [round(part, 4) for part in colour]

    def _geom(self, g: int) -> list[str]:
        """A mesh becomes up to two: its hull to collide with, and the whole to be drawn."""
        model, name = self._model, self._names.geoms[g]
        kind = keywords(mujoco.mjtGeom)[model.geom_type[g]]
        contype, conaffinity = int(model.geom_contype[g]), int(model.geom_conaffinity[g])
        collides = contype or conaffinity or g in self._paired
        group = int(model.geom_group[g])
        common = {"pos": model.geom_pos[g], "quat": model.geom_quat[g], "rgba": self._colour(g)}
        contact = {"name": name, "contype": contype, "conaffinity": conaffinity}
        if collides:
            contact |= {
                "condim": model.geom_condim[g],
                "priority": nonzero(model.geom_priority[g]),
                "friction": model.geom_friction[g],
                "margin": nonzero(self._margins[g]),
            }
        if kind == "hfield":
            if collides:
                raise InputError(
                    f"geom {name!r} is a height field, which is not supported",
                    "use a plane, boxes or meshes in its place",
                )
            return []
        if kind not in ("mesh", "sdf"):
            size = model.geom_size[g, : _SIZES.get(kind, 3)]
            return [element("geom", type=kind, size=size, group=group, **contact, **common)]
        mesh, parts = int(model.geom_dataid[g]), []
        if collides:
            shape = self._meshes.hull(mesh) if kind == "mesh" else self._meshes.whole(mesh)
            parts.append(element("geom", type=kind, mesh=shape, group=_HIDDEN, **contact, **common))
        if group < _HIDDEN and common["rgba"][3] > 0:
            drawn = {"mesh": self._meshes.whole(mesh), "contype": 0, "conaffinity": 0}
            parts.append(element("geom", type="mesh", group=group, **drawn, **common))
        return parts

    def _contact(self) -> list[str]:
        model, geoms, bodies = self._model, self._names.geoms, self._names.bodies
        pairs = [
            element(
                "pair",
                geom1=geoms[model.pair_geom1[p]],
                geom2=geoms[model.pair_geom2[p]],
                condim=model.pair_dim[p],
                friction=model.pair_friction[p],
                margin=margin,
            )
            for p, margin in enumerate(pair_margins(model))
        ]
        return pairs + [
            element("exclude", body1=bodies[signature >> 16], body2=bodies[signature & 0xFFFF])
            for signature in model.exclude_signature.astype(np.uint32).tolist()
        ]


def write_mjcf(
    model: mujoco.MjModel, data: mujoco.MjData, names: Names, sites: Sequence[int] = ()
) -> dict[str, bytes]:
    """FILE and its meshes, by name. KEYFRAME holds data.qpos, and `sites` are among its sites."""
    if (model.flex_contype | model.flex_conaffinity).any():
        raise InputError(
            "the model has a flex, but soft bodies are not supported",
            "remove it, or put rigid bodies in its place",
        )
    return _Writer(model, data, names).files(sites)
