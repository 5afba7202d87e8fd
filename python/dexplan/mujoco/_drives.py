"""A live model's actuators, as the policy needs them: their dynamics, and their controls."""

import mujoco
import numpy as np

from .._core import PolicyCommand, Scene
from .._errors import InputError
from .._twin import Array
from ._couplings import enabled_actuators, first_index
from ._mapping import SceneMapping
from ._names import Names
from ._xml import keywords


class Drives:
    """Position servos are sent targets. Any other affine actuator is made to exert an effort.

    Attributes:
        properties: For each command: damping, armature, friction, and whether it takes an effort.
    """

    def __init__(self, model: mujoco.MjModel, scene: Scene, mapping: SceneMapping) -> None:
        self._mapping, self._servos = mapping, np.array(mapping.servos, int)
        self._gain, self._bias = np.zeros((2, model.nu, 3))
        self._lower, self._upper = np.where(
            model.actuator_ctrllimited[:, None], model.actuator_ctrlrange, [-np.inf, np.inf]
        ).T
        rates, lags = mapping.length_rates, self._read_actuators(model)
        is_driven, has_servo = rates.any(axis=0), rates[self._servos].any(axis=0)
        if not is_driven.all():
            raise InputError(
                f"no actuator drives {scene.commands[np.argmin(is_driven)]!r}",
                "give each of the robot's driven joints an actuator: ctrl cannot move a mocap body",
            )
        self._motors = np.flatnonzero(rates.any(axis=1) & ~rates[:, has_servo].any(axis=1))
        self._forces_per_effort = np.linalg.pinv(rates[self._motors].T)

        joints, servos = mapping.joint_rates, self._servos
        damping = model.dof_damping @ joints**2 - self._bias[servos, 2] @ rates[servos] ** 2
        # A servo that filters its target acts, to the second order, as a more damped, heavier one.
        stiffness = -self._bias[servos, 1] @ rates[servos] ** 2
        lag = np.max(lags[servos, None] * (rates[servos] != 0), axis=0, initial=0)
        if model.opt.integrator != int(mujoco.mjtIntegrator.mjINT_RK4):
            # A spring pulls from where each step begins, half a step behind the mean.
            damping -= stiffness * model.opt.timestep / 2
        self.properties = list(
            zip(
                np.maximum(damping + lag * stiffness, 0).tolist(),
                np.maximum(model.dof_armature @ joints**2 + lag * damping, 0).tolist(),
                (model.dof_frictionloss @ np.abs(joints)).tolist(),
                (~has_servo).tolist(),
                strict=True,
            )
        )

    def _read_actuators(self, model: mujoco.MjModel) -> Array:
        """Returns the time constant [s] of each control's filter."""
        controls, lags = first_index(model, "ctrl"), np.zeros(model.nu)
        for a in enabled_actuators(model):
            if (c := controls[a]) < 0 or not self._mapping.length_rates[c].any():
                continue
            dynamics = keywords(mujoco.mjtDyn)[model.actuator_dyntype[a]].removesuffix("exact")
            gain = keywords(mujoco.mjtGain)[model.actuator_gaintype[a]]
            bias = keywords(mujoco.mjtBias)[model.actuator_biastype[a]]
            if {dynamics, gain, bias} - {"none", "filter", "fixed", "affine"}:
                raise InputError(
                    f"actuator {Names(model).actuators[a]!r} has dyntype {dynamics!r}, gaintype"
                    f" {gain!r} and biastype {bias!r}, which the policy cannot drive",
                    "use a position, velocity or motor actuator, or a general affine one",
                )
            self._gain[c] = model.actuator_gainprm[a, :3] * [1, gain == "affine", gain == "affine"]
            self._bias[c] = model.actuator_biasprm[a, :3] * (bias == "affine")
            lags[c] = model.actuator_dynprm[a, 0] * (dynamics == "filter")
        return lags

    def controls(self, command: PolicyCommand, joints: Array) -> Array:
        """The data.ctrl for a command, with the driven joints where they were last measured."""
        ctrl, motors = self._mapping.controls(command.position), self._motors
        if len(motors):
            # At the wanted speed, so that an actuator's own damping still resists an error.
            speeds = self._mapping.length_rates[motors] @ command.velocity
            terms = np.stack([np.ones(len(motors)), self._mapping.lengths(joints)[motors], speeds])
            gain, bias = (np.sum(part[motors] * terms.T, 1) for part in (self._gain, self._bias))
            forces = self._forces_per_effort @ command.effort - bias
            ctrl[motors] = np.divide(forces, gain, out=np.zeros(len(motors)), where=gain != 0)
        return np.asarray(np.clip(ctrl, self._lower, self._upper))
