"""The library's policy, between an environment's state and its actions."""

from collections.abc import Mapping, Sequence
from typing import Any

import mujoco
import numpy as np

from .. import _core
from .._errors import InputError
from .._twin import Array
from ..mujoco._mapping import SceneMapping
from ..mujoco._policy import Reporting
from ._adapter import Adapter, Move
from ._jaws import Jaws
from ._scene import STIFFNESS, TURN_STIFFNESS, FloatingTool
from ._suites import adapter_for

_PLANNED_SPEED = 0.5  # [m/s] That plans give a slider.
_LONGEST_PERIOD = 0.2  # [s] Of the library's policy.
_NO_FORCE = 1e6  # [N] A lag says nothing of forces here, so a jam shows only as a stall.
_SAG_TIME = 0.3  # [s] Over which the tool's sag is learnt.
_MOST_SAG = 0.008  # [m]


class Policy(Reporting):
    """Brings an environment to a goal with its own actions. Make one after each reset.

    Attributes:
        scene: The world as it was when the policy was made, with the hand and without its arm.
        command: What the last act() was made from; None before the first.
        pace: The plan's seconds in each second of the environment.
    """

    def __init__(
        self,
        env: Any,
        goal: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        tolerance: Mapping[str, float] | None = None,
        *,
        seed: int = 1,
        adapter: Adapter | None = None,
        threads: int = 0,
        time_limit: float = 2.0,
    ) -> None:
        """The environment is read, and never changed.

        Args:
            env: One of Fetch, Meta-World, OGBench or robosuite, wrapped or not.
            goal: As for dexplan.mujoco.load_scene(), but a pose may be that of any body, site or
                geom of something that moves.
            tolerance: "position" [m] and "angle" [rad].
            seed: Of the searches.
            adapter: For any other environment, which is then not looked at.
            threads: Of each search; 0 for all cores.
            time_limit: [s] Of each search.

        Raises:
            InputError: The environment cannot be driven, or the goal does not fit it.
        """
        self._adapter = adapter = adapter_for(env) if adapter is None else adapter
        model, data, tool = adapter.model, adapter.data, adapter.tool
        for name, value in (("period", adapter.period), ("speed", tool.speed), ("lag", tool.lag)):
            if not 0 < value < np.inf:
                raise InputError(f"the adapter's {name} is {value}", "give a number above 0")
        self._tool = FloatingTool(model, data, tool)
        self._placed = mujoco.MjData(model)
        self.scene = self._tool.scene(goal, tolerance)
        self.command = None
        self.pace = min(tool.speed / _PLANNED_SPEED, _LONGEST_PERIOD / adapter.period)
        self._own = [self.scene.commands.index(f"robot.{name}") for name in self._tool.joints]
        first = len(self.scene.start) - len(self.scene.commands)
        entries = [first + command for command in self._own]
        self._mapping = SceneMapping(model, self.scene, [(entries, lambda _: self._measure())])
        self._jaws = Jaws(model, self._mapping, adapter.period, self.pace)
        drives = self._jaws.drives
        lag, swing = self.pace * tool.lag, self.pace * tool.swing
        for command, stiffness in zip(self._own, [*[STIFFNESS] * 3, TURN_STIFFNESS], strict=False):
            drives[command] = (stiffness * lag, stiffness * swing**2, 0.0, False)
        self._policy = _core.Policy(
            self.scene,
            period=self.pace * adapter.period,
            max_state_age=0.0,
            max_force=_NO_FORCE,
            drives=drives,
            gravity_compensated=True,
            seed=seed,
            threads=threads,
            time_limit=time_limit,
        )
        self._sag = np.zeros(3)
        self._last: tuple[Array, Array] | None = None  # The tool's position, and its target.

    def _measure(self) -> Array:
        """The tool's coordinates. A step leaves data's own poses behind its qpos."""
        self._placed.qpos = self._adapter.data.qpos
        mujoco.mj_kinematics(self._adapter.model, self._placed)
        pose = np.append(self._placed.xpos[self._tool.body], -self._turn_to(0.0)[2])
        return pose[: len(self._own)]

    def _turn_to(self, yaw: float) -> Array:
        wanted, turn, vector = np.empty(4), np.empty(4), np.empty(3)
        about_z = np.array([np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)])
        mujoco.mju_mulQuat(wanted, about_z, self._tool.quaternion)
        mujoco.mju_mulQuat(turn, wanted, self._placed.xquat[self._tool.body] * [1, -1, -1, -1])
        mujoco.mju_quat2Vel(vector, turn, 1.0)
        return vector

    def _learn_sag(self, position: Array) -> None:
        """The offset that explains where the tool went in the last step, given its lag."""
        if self._last is None:
            return
        before, target = self._last
        period, lag = self._adapter.period, self._adapter.tool.lag
        followed = before + (position - before) * (lag / period + 0.5)
        self._sag += min(period / _SAG_TIME, 1) * (target - followed - self._sag)
        self._sag = np.clip(self._sag, -_MOST_SAG, _MOST_SAG)

    def act(self) -> Array:
        """Return the action for the environment's next step. Call it once for each."""
        data = self._adapter.data
        if not (np.isfinite(data.qpos).all() and np.isfinite(data.qvel).all()):
            raise InputError("the environment's state is not finite", "reset it")
        q = self._mapping.as_actuators_feel(self._mapping.configuration(data), data)
        self.command = self._policy.update(q, self._mapping.velocity(data) / self.pace)
        position, wanted = (
            self._placed.xpos[self._tool.body].copy(),
            self.command.position[self._own],
        )
        self._learn_sag(position)
        target = wanted[:3] + self._sag
        turn = self._turn_to(wanted[3] if len(wanted) > 3 else 0.0)
        ctrl = self._jaws.controls(self.command, q)
        limit = self._adapter.tool.speed * (self._adapter.tool.lag + self._adapter.period / 2)
        self._last = position, position + np.clip(target - position, -limit, limit)
        return self._adapter.action(Move(target, target - position, turn, ctrl))
