"""Between a live scene's vectors and MuJoCo's: states one way, and commands the other."""

from collections.abc import Callable, Sequence

import mujoco
import numpy as np

from .._core import Internals, Scene
from .._errors import InputError
from .._twin import Array
from ._couplings import enabled_actuators, first_index, placed_copy
from ._names import Names
from ._xml import keywords

_Reader = Callable[[mujoco.MjData], Array]


def _matrix(quaternion: Array) -> Array:
    matrix = np.empty(9)
    mujoco.mju_quat2Mat(matrix, quaternion / np.linalg.norm(quaternion))
    return matrix.reshape(3, 3)


def _angles_xyz(R: Array) -> Array:
    """Of hinges about x, y and z, in that order from the parent."""
    across = np.array([-R[1, 2], R[0, 2], -R[0, 1]])
    return np.asarray(np.arctan2(across, [R[2, 2], np.hypot(R[0, 0], R[0, 1]), R[0, 0]]))


class SceneMapping:
    """Serves for as long as the model's joints, actuators and active equalities stay the same.

    Attributes:
        servos: The entries of data.ctrl that controls() sets: those of the position servos.
        length_rates: For each entry of data.ctrl, its actuator's length per unit of each command.
        joint_rates: For each entry of data.qvel, its joint's motion per unit of each command.
    """

    def __init__(
        self, model: mujoco.MjModel, scene: Scene, added: Sequence[tuple[list[int], _Reader]] = ()
    ) -> None:
        """`scene` is one that load_scene() made of this model, but for any `added` coordinates."""
        self._derived = list(added)
        self._model, self._names, self._start = model, Names(model), scene.start
        self._layout = Internals.layout(scene)
        self._lower, self._upper = np.array(self._layout["limits"]).reshape(-1, 2).T
        self._map_coordinates(scene)
        self._map_commands(len(self._start) - len(scene.commands))
        self._map_velocities(len(self._start) - len(scene.commands))

    def configuration(self, data: mujoco.MjData) -> Array:
        """data.qpos as a configuration, moved inside any limits that MuJoCo has let it pass."""
        q = self._start.copy()
        q[self._iq] = data.qpos[self._qposadr]
        for entries, find in self._derived:
            q[entries] = find(data)
        return np.asarray(np.clip(q, self._lower, self._upper))

    def as_actuators_feel(self, q: Array, data: mujoco.MjData) -> Array:
        """Moves the driven joints of data's configuration to give each actuator its true length.

        Soft couplings let two fingers sway together, of which one finger's joint shows only half.
        """
        driven = slice(len(q) - self.length_rates.shape[1], None)
        play = self._coefficients @ data.qpos - self.lengths(q[driven])
        moved = q.copy()
        moved[driven] += self._per_play @ play
        return moved

    def velocity(self, data: mujoco.MjData) -> Array:
        """Of the driven hinges and sliders, in the order of the commands."""
        return np.asarray(self._leaders @ data.qvel)

    def lengths(self, u: Array) -> Array:
        """For each entry of data.ctrl, its actuator's length with the joints at this command."""
        return np.asarray(self.length_rates @ u + self._offsets)

    def controls(self, u: Array) -> Array:
        """The data.ctrl that has the servos hold this command. Other entries are 0."""
        return np.asarray(self._per_length * self.lengths(u) + self._at_zero)

    def _map_coordinates(self, scene: Scene) -> None:
        model, joints = self._model, self._layout["joints"]
        direct: dict[int, int] = {}
        for j, name in enumerate(self._names.joints):
            kind, first = keywords(mujoco.mjtJoint)[model.jnt_type[j]], int(model.jnt_qposadr[j])
            body = self._names.bodies[model.jnt_bodyid[j]]
            if kind == "ball":
                self._derive(name, ["rx", "ry", "rz"], self._of_ball(first))
            elif kind != "free":
                if name in joints and not joints[name]["follows"]:
                    direct[joints[name]["iq"]] = first
            elif body in self._layout["free"]:
                direct |= {self._layout["free"][body] + k: first + k for k in range(7)}
            elif f"{body}_yaw" in joints:
                axes = ["x", "y", "z", "yaw", "pitch", "roll"]
                self._derive(body, axes, self._of_dragged(first, self._layout["links"][body]))
            else:
                self._derive(f"{body}_pivot", ["rx", "ry", "rz"], self._of_pivot(body))
        self._iq, self._qposadr = np.array(list(direct), int), np.array(list(direct.values()), int)
        known = {*direct, *(iq for entries, _ in self._derived for iq in entries)}
        if unknown := [name for iq, name in enumerate(scene.coordinates) if iq not in known]:
            raise InputError(
                f"the model has no joint for coordinate {unknown[0]!r}",
                "load the scene from this model, with dexplan.mujoco.load_scene",
            )

    def _derive(self, stem: str, parts: list[str], find: _Reader) -> None:
        """For a joint that the scene has as several, not all of which need be coordinates."""
        joints = [self._layout["joints"].get(f"{stem}_{part}") for part in parts]
        if own := [k for k, joint in enumerate(joints) if joint and not joint["follows"]]:
            self._derived.append(([joints[k]["iq"] for k in own], lambda data: find(data)[own]))

    @staticmethod
    def _of_ball(first: int) -> _Reader:
        return lambda data: _angles_xyz(_matrix(data.qpos[first : first + 4]))

    @staticmethod
    def _of_dragged(first: int, X_WB: Array) -> _Reader:
        """A free body on a mocap weld has coordinates that are zero at its pose when loaded."""

        def find(data: mujoco.MjData) -> Array:
            pose = data.qpos[first : first + 7]
            R = _matrix(pose[3:]) @ X_WB[:3, :3].T
            return np.hstack([pose[:3] - X_WB[:3, 3], -_angles_xyz(R.T)[::-1]])

        return find

    def _of_pivot(self, body: str) -> _Reader:
        """A free body that is connected to another hangs from it by three hinges."""

        def find(data: mujoco.MjData) -> Array:
            parent, R_PJ, R_JB = self._layout["mounts"][body]
            placed = placed_copy(self._model, data)
            R_WP, R_WB = (
                placed.xmat[self._names.bodies.index(name)].reshape(3, 3) for name in (parent, body)
            )
            return _angles_xyz((R_WP @ R_PJ).T @ R_WB @ R_JB.T)

        return find

    def _map_velocities(self, first_command: int) -> None:
        self.joint_rates = np.zeros((self._model.nv, len(self._start) - first_command))
        self._leaders = np.zeros_like(self.joint_rates.T)
        for name, dof in zip(self._names.joints, self._model.jnt_dofadr, strict=True):
            joint = self._layout["joints"].get(name)
            if joint and (command := joint["iq"] - first_command) >= 0:
                self.joint_rates[dof, command] = joint["multiplier"]
                self._leaders[command, dof] = not joint["follows"]

    def _terms(self, a: int) -> list[tuple[int, float]]:
        """The joints in an actuator's length, with their coefficients before its gear."""
        model = self._model
        kind, target = (
            keywords(mujoco.mjtTrn)[model.actuator_trntype[a]],
            model.actuator_trnid[a, 0],
        )
        if kind in ("joint", "jointinparent"):
            return [(target, 1.0)]
        if kind != "tendon":
            return []
        wraps = range(model.tendon_adr[target], model.tendon_adr[target] + model.tendon_num[target])
        on_joint = model.wrap_type == int(mujoco.mjtWrap.mjWRAP_JOINT)
        return [(model.wrap_objid[w], model.wrap_prm[w]) for w in wraps if on_joint[w]]

    def _map_commands(self, first_command: int) -> None:
        model, joints, locked = self._model, self._layout["joints"], self._layout["locked"]
        rates = np.zeros((model.nu, len(self._start)))
        self._offsets, self._per_length, self._at_zero = np.zeros((3, model.nu))
        controls, outputs = first_index(model, "ctrl"), first_index(model, "out")
        self._coefficients = np.zeros((model.nu, model.nq))
        self.servos: list[int] = []
        for a in enabled_actuators(model):
            if (c := controls[a]) < 0:
                continue
            for j, coefficient in self._terms(a):
                name, scale = (
                    self._names.joints[j],
                    coefficient * model.actuator_gear[outputs[a], 0],
                )
                self._coefficients[c, model.jnt_qposadr[j]] += scale
                if joint := joints.get(name):
                    rates[c, joint["iq"]] += scale * joint["multiplier"]
                self._offsets[c] += scale * (joint["offset"] if joint else locked.get(name, 0))
            gain, bias = model.actuator_gainprm[a, 0], model.actuator_biasprm[a]
            kinds = (
                keywords(mujoco.mjtDyn)[model.actuator_dyntype[a]].removesuffix("exact"),
                keywords(mujoco.mjtGain)[model.actuator_gaintype[a]],
                keywords(mujoco.mjtBias)[model.actuator_biastype[a]],
            )
            is_spring = kinds in [("none", "fixed", "affine"), ("filter", "fixed", "affine")]
            if is_spring and gain != 0 and bias[1] < 0:
                self.servos.append(c)
                self._per_length[c], self._at_zero[c] = -bias[1] / gain, -bias[0] / gain
        self.length_rates = rates[:, first_command:]
        self._per_play = np.linalg.pinv(self.length_rates) * ~rates[:, :first_command].any(axis=1)
        self._offsets += rates[:, :first_command] @ self._start[:first_command]
