"""A MuJoCo world at work: simulated with its own actuators, under the library's policy."""

import copy
import warnings
from typing import Any

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from .._core import Internals
from .._errors import InputError
from ..mujoco import Policy
from ..mujoco._couplings import first_index
from ..mujoco._mapping import SceneMapping
from ..mujoco._names import Names, own_names
from ._tables import Array
from ._world import RENDERER_FIX, World

NO_TIME_LIMIT = 1e7  # [s] A search that the clock cut short would not repeat.
FREE_CAMERA = "free"
QPOS_PARTS = {7: ["x", "y", "z", "qw", "qx", "qy", "qz"], 4: ["qw", "qx", "qy", "qz"]}


def _qpos_names(model: mujoco.MjModel, names: Names) -> list[str]:
    result: list[str] = []
    for j, size in enumerate(np.diff([*model.jnt_qposadr, model.nq])):
        stem = names.bodies[model.jnt_bodyid[j]] if size == 7 else names.joints[j]
        result += [f"{stem}.{part}" for part in QPOS_PARTS[size]] if size > 1 else [stem]
    return result


def _control_names(model: mujoco.MjModel, names: Names) -> list[str]:
    """An actuator with no name goes by that of its joint."""
    result = [f"ctrl{c}" for c in range(model.nu)]
    on_joint = model.actuator_trntype == int(mujoco.mjtTrn.mjTRN_JOINT)
    for a, own in enumerate(own_names(model, "actuator")):
        if (c := first_index(model, "ctrl")[a]) >= 0:
            joint = names.joints[model.actuator_trnid[a, 0]] if on_joint[a] else ""
            result[c] = own or (joint if joint not in result else "") or names.actuators[a]
    return result


class WorldSource:
    """Success is the policy's own word, if the simulator's state bears it out."""

    def __init__(self, world: World) -> None:
        self._world, self._model = world, copy.copy(world.model)
        self._renderer: Any = None
        self.rate, self.max_steps = world.rate, world.max_steps
        limited, limits = self._model.actuator_ctrllimited, self._model.actuator_ctrlrange
        lower, upper = np.where(limited[:, None], limits, [-np.inf, np.inf]).T
        self.action_bounds = lower, upper
        self.diagnosis = ""

    def reset(self, seed: int) -> None:
        world, model, random = self._world, self._model, np.random.default_rng(seed)
        self._data = copy.copy(world.start)
        goal, self._goal = world.ranges.goal(random)
        world.ranges.place(model, self._data, random)
        self._policy = Policy(
            model,
            self._data,
            goal,
            period=1 / self.rate,
            seed=seed,
            threads=1,
            time_limit=NO_TIME_LIMIT,
            **world.policy_options,
        )
        self._mapping = SceneMapping(model, self._policy.scene)
        self._tolerance = Internals.describe(self._policy.scene)["tolerance"]
        driven = model.dof_treeid[self._mapping.joint_rates.any(axis=1)]
        is_robot = np.isin(model.dof_treeid[model.jnt_dofadr], driven)
        self._of_robot = np.repeat(is_robot, np.diff([*model.jnt_qposadr, model.nq]))

    @property
    def names(self) -> dict[str, list[str]]:
        model, names = self._model, Names(self._model)
        qpos, dofs = np.array(_qpos_names(model, names)), np.diff([*model.jnt_dofadr, model.nv])
        return {
            "state": list(qpos[self._of_robot]),
            "environment_state": [*qpos[~self._of_robot], *self._world.ranges.goal_names],
            "velocity": [
                f"{joint}.{k}" if count > 1 else joint
                for joint, count in zip(names.joints, dofs, strict=True)
                for k in range(count)
            ],
            "action": _control_names(model, names),
        }

    def observe(self) -> dict[str, Array]:
        qpos = self._data.qpos
        seen = {
            "state": qpos[self._of_robot],
            "environment_state": np.append(qpos[~self._of_robot], self._goal),
            "velocity": self._data.qvel,
        }
        return {key: value for key, value in seen.items() if len(value)}

    def act(self) -> Array | None:
        if self._has_diverged():
            self.diagnosis = "the simulation became unstable"
            return None
        action = self._policy.act(self._data)
        self.diagnosis = self._policy.diagnosis
        return None if self._policy.status == "failed" else action

    def step(self, action: ArrayLike) -> bool:
        self._data.ctrl = action
        mujoco.mj_step(self._model, self._data, self._world.substeps)
        if self._policy.status != "succeeded" or self._has_diverged():
            return False
        error = Internals.goal_error(self._policy.scene, self._mapping.configuration(self._data))
        return bool(np.all(np.less_equal(error, self._tolerance)))

    def _has_diverged(self) -> bool:
        """MuJoCo then puts everything back at its start, and goes on."""
        kinds = ("mjWARN_BADQPOS", "mjWARN_BADQVEL", "mjWARN_BADQACC")
        return any(self._data.warning[getattr(mujoco.mjtWarning, kind)].number for kind in kinds)

    def render(self, camera: str, width: int, height: int) -> Array:
        cameras = own_names(self._model, "cam")
        if not camera or camera not in [*cameras, FREE_CAMERA]:
            known = ", ".join(filter(None, [*cameras, FREE_CAMERA]))
            raise InputError(f"the world has no camera {camera!r}", f"use one of: {known}")
        if not self._renderer or (self._renderer.width, self._renderer.height) != (width, height):
            self._open_renderer(width, height)
        # A step leaves poses as they were at its start. These do not alter the next step.
        for update in (
            mujoco.mj_kinematics,
            mujoco.mj_comPos,
            mujoco.mj_camlight,
            mujoco.mj_tendon,
        ):
            update(self._model, self._data)
        self._renderer.update_scene(self._data, cameras.index(camera) if camera in cameras else -1)
        return np.asarray(self._renderer.render())

    def _open_renderer(self, width: int, height: int) -> None:
        self.close()
        self._model.vis.global_.offwidth, self._model.vis.global_.offheight = width, height
        try:
            with warnings.catch_warnings(action="ignore"):  # GLFW's, which the error repeats.
                self._renderer = mujoco.Renderer(self._model, height, width)
        except Exception as error:  # Each way of rendering fails in its own.
            raise InputError(f"MuJoCo cannot render here: {error}", RENDERER_FIX) from None

    def close(self) -> None:
        if self._renderer:
            self._renderer.close()
        self._renderer = None
