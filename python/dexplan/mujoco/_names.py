"""The names that a scene gives to a MuJoCo model's elements."""

from collections.abc import Iterable

import mujoco

# The coordinates of a free base, which the joints below it share a prefix with.
_OF_A_FREE_BASE = frozenset(["x", "y", "z", "qw", "qx", "qy", "qz", "rx", "ry", "rz"])


def count_actuators(model: mujoco.MjModel) -> int:
    """Not model.nu, which counts controls: in newer versions an actuator may have several."""
    return len(model.actuator_trntype)


def own_names(model: mujoco.MjModel, kind: str) -> list[str]:
    """MuJoCo's names of each "body", "jnt", "geom" and so on, with "" for one that has none."""
    text: bytes = model.names
    return [
        text[first : text.index(0, first)].decode(errors="replace")
        for first in getattr(model, f"name_{kind}adr").tolist()
    ]


def _is_plain(name: str) -> bool:
    return bool(name) and name.isprintable() and name == name.strip()


def _complete(
    names: list[str], stem: str, avoid: Iterable[str] = (), unfit: Iterable[int] = ()
) -> list[str]:
    """Keeps each name that XML and YAML carry unchanged, and makes up new ones for the rest."""
    taken, replaced, result = {*names, *avoid}, set(unfit), []
    for index, name in enumerate(names):
        if index in replaced or not _is_plain(name):
            name = "".join(c if c.isprintable() else "_" for c in name.strip()) or f"{stem}{index}"
            while name in taken:
                name += "_"
            taken.add(name)
        result.append(name)
    return result


class Names:
    """By MuJoCo's index. Each is unique within its kind, and is MuJoCo's own wherever it can be."""

    def __init__(self, model: mujoco.MjModel) -> None:
        bodies, joints = own_names(model, "body"), own_names(model, "jnt")
        free = model.jnt_type == int(mujoco.mjtJoint.mjJNT_FREE)
        roots = model.body_rootid[model.jnt_bodyid]
        floating = set(roots[free].tolist())
        shadowed = [
            j for j, name in enumerate(joints) if name in _OF_A_FREE_BASE and roots[j] in floating
        ]
        self.bodies = _complete(bodies, "body", joints)
        self.joints = _complete(joints, "joint", [*self.bodies, *_OF_A_FREE_BASE], shadowed)
        self.geoms = _complete(own_names(model, "geom"), "geom")
        self.tendons = _complete(own_names(model, "tendon"), "tendon")
        self.actuators = _complete(own_names(model, "actuator"), "actuator")
        self.sites = _complete(own_names(model, "site"), "site", self.bodies)
        self._taken = {*self.bodies, *self.sites}

    def new_site(self, name: str) -> str:
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name
