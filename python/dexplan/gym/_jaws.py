"""The controls of a hand's own actuators."""

import mujoco

from .._core import PolicyCommand
from .._twin import Array
from ..mujoco._mapping import SceneMapping


class Jaws:
    """Position servos, of which any that is too feeble for its jaws is made to exert an effort.

    Attributes:
        drives: As _core.Policy takes them, for each command and in the plan's time.
    """

    def __init__(
        self, model: mujoco.MjModel, mapping: SceneMapping, period: float, pace: float
    ) -> None:
        self._mapping = mapping
        joints, rates = mapping.joint_rates**2, mapping.length_rates[mapping.servos] ** 2
        _, stiffness, viscosity = -model.actuator_biasprm[mapping.servos, :3].T @ rates
        damping, armature = model.dof_damping @ joints + viscosity, model.dof_armature @ joints
        self._stiffness = stiffness
        self._feeble = (stiffness > 0) & (damping > 10 * period * stiffness)
        self.drives = [
            (float(pace * d), float(pace**2 * a), 0.0, bool(feeble))
            for d, a, feeble in zip(damping, armature, self._feeble, strict=True)
        ]

    def controls(self, command: PolicyCommand, q: Array) -> Array:
        """The data.ctrl for a command at a configuration."""
        targets, feeble = command.position.copy(), self._feeble
        joints = q[-len(targets) :]
        targets[feeble] = joints[feeble] + command.effort[feeble] / self._stiffness[feeble]
        return self._mapping.controls(targets)
