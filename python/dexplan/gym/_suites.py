"""Adapters for the default action spaces of four suites. None of the packages is imported."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import InputError
from .._twin import Array
from ..mujoco._couplings import placed_copy
from ._adapter import Adapter, Move, Tool

_FIX = "pass an adapter of your own, as docs/gym.md shows"


def _within_one(*parts: Any) -> Array:
    return np.asarray(np.clip(np.hstack(parts), -1, 1))


def _lag(period: float, share: float) -> float:
    """Of a tool that makes this share of each step that it is told to."""
    return period * (1 / share - 0.5)


class Fetch:
    """An action puts a mocap body beside the hand, and the jaws' targets beside the jaws."""

    _STEP, _SHARE = 0.05, 0.66

    def __init__(self, env: Any) -> None:
        self.model, self.data, self.period = env.model, env.data, env.dt
        home = np.asarray(env.initial_gripper_xpos)
        self.tool = Tool(
            "robot0:gripper_link",
            speed=self._STEP * self._SHARE / self.period,
            lag=_lag(self.period, self._SHARE),
            lower=(home - 0.4).tolist(),
            upper=(home + 0.4).tolist(),
            quaternion_wxyz=(1, 0, 1, 0),
            grips=not env.block_gripper,
        )

    def action(self, move: Move) -> Array:
        jaws = np.mean(move.ctrl - self.data.actuator_length) if self.tool.grips else 0.0
        return _within_one(move.shift / self._STEP, jaws)


class MetaWorld:
    """An action moves a mocap body on from where it is, and is the jaws' own control."""

    def __init__(self, env: Any) -> None:
        self.model, self.data, self.period = env.model, env.data, env.dt
        self._step = env.action_scale
        # The mocap body draws the point between the jaws, which is this far from the palm.
        self._to_mocap = np.array([0, 0, -np.linalg.norm(self.model.body("hand").pos)])
        self.tool = Tool(
            "right_hand",
            speed=self._step / self.period,
            lag=0.05,
            swing=0.028,
            lower=(env.mocap_low - self._to_mocap - [0, 0, 0.005]).tolist(),  # The hand sags.
            upper=(env.mocap_high - self._to_mocap).tolist(),
            quaternion_wxyz=(0, 0, 1, 0),
        )

    def action(self, move: Move) -> Array:
        shift = move.target + self._to_mocap - self.data.mocap_pos[0]
        return _within_one(shift / self._step, (move.ctrl[0] - move.ctrl[1]) / 2)


class OGBench:
    """An action is a step of the pinch's position and yaw, and of the gripper's opening."""

    _SHARE = 0.435

    def __init__(self, env: Any) -> None:
        self.model, self.data, self.period = env.model, env.data, env._control_timestep
        self._steps = env.action_high
        self._driver = self.model.jnt_qposadr[env._gripper_opening_joint_id]
        self._gripper = env._gripper_actuator_ids[0]
        body, placed = "ur5e/robotiq/base_mount", placed_copy(self.model, self.data)
        height = placed.body(body).xpos[2] - placed.site_xpos[env._pinch_site_id, 2]
        lower, upper = (env._workspace_bounds + np.array([0, 0, height])).tolist()
        lower[2] -= 0.01  # The arm sags that far below its lowest target.
        speed = self._steps[0] * self._SHARE / self.period
        self.tool = Tool(body, speed, _lag(self.period, self._SHARE), lower, upper, turns=True)

    def action(self, move: Move) -> Array:
        closed = np.clip(self.data.qpos[self._driver] / 0.8, 0, 1)
        steps = np.hstack([move.shift, move.turn[2], move.ctrl[self._gripper] / 255 - closed])
        return _within_one(steps / self._steps)


class Robosuite:
    """An action is a step of the hand's pose, in the base's axes, and a sign for the gripper."""

    def __init__(self, env: Any) -> None:
        robot = env.robots[0]
        if len(env.robots) > 1 or len(robot.arms) > 1:
            raise InputError("the environment has more than one arm", "use one with a single arm")
        side = robot.arms[0]
        self._arm, gripper = robot.part_controllers[side], robot.gripper[side]
        kind = (self._arm.name, getattr(self._arm, "input_type", ""), gripper.dof, env.action_dim)
        if kind != ("OSC_POSE", "delta", 1, 7):
            raise InputError(
                f"the robot has a {self._arm.name} controller and {env.action_dim} actions",
                f"use OSC_POSE with deltas on a fixed arm with a two-jaw gripper, or {_FIX}",
            )
        self.model, self.data = env.sim.model._model, env.sim.data._data
        self.period = env.control_timestep
        self._jaw = self.model.actuator(gripper.actuators[0]).id
        half_range = np.ptp(self.model.actuator_ctrlrange[self._jaw]) / 2
        # The gripper's own rule says which way a positive action takes the first jaw.
        probe = type(gripper)()
        self._jaw_step = half_range * probe.format_action(np.ones(1))[0]
        self._hand = self.model.body(gripper.root_body).id
        self._site = self.model.site(gripper.important_sites["grip_site"]).id
        lag = self._arm.kd[0] / self._arm.kp[0]
        base = self.data.body(robot.robot_model.root_body).xpos
        self.tool = Tool(
            gripper.root_body,
            speed=self._arm.output_max[0] / (lag + self.period / 2),
            lag=lag,
            swing=self._arm.kp[0] ** -0.5,
            lower=np.subtract(base, [0.9, 0.9, 0.3]).tolist(),
            upper=np.add(base, [0.9, 0.9, 0.5]).tolist(),
            turns=True,
        )

    def action(self, move: Move) -> Array:
        lever = self.data.site_xpos[self._site] - self.data.xpos[self._hand]
        steps = np.array([move.shift + np.cross(move.turn, lever), move.turn])
        if self._arm.input_ref_frame == "base":
            steps = steps @ self._arm.origin_ori
        jaws = (move.ctrl - self.data.ctrl)[self._jaw] / self._jaw_step
        return _within_one(steps.ravel() / self._arm.output_max, np.round(jaws))


_ADAPTERS: dict[tuple[str, str], Callable[[Any], Adapter]] = {
    ("gymnasium_robotics", "MujocoFetchEnv"): Fetch,
    ("metaworld", "SawyerXYZEnv"): MetaWorld,
    ("ogbench", "ManipSpaceEnv"): OGBench,
    ("robosuite", "ManipulationEnv"): Robosuite,
}


def adapter_for(env: Any) -> Adapter:
    inner = env
    while (wrapped := getattr(inner, "env", None)) is not None and wrapped is not inner:
        inner = wrapped
    for base in type(inner).__mro__:
        if make := _ADAPTERS.get((base.__module__.partition(".")[0], base.__name__)):
            return make(inner)
    raise InputError(
        f"there is no adapter for the actions of {type(inner).__name__}",
        f"use Fetch, Meta-World, OGBench's manipulation or robosuite, or {_FIX}",
    )
