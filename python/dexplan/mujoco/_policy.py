"""The library's policy, between an MjData and its ctrl."""

from collections.abc import Mapping, Sequence
from typing import Any

import mujoco
import numpy as np

from .. import _core
from .._twin import Array
from ._drives import Drives
from ._mapping import SceneMapping
from ._scene import make_scene


class Reporting:
    """What a wrapper of the library's policy says of its progress."""

    command: _core.PolicyCommand | None
    _policy: _core.Policy

    @property
    def status(self) -> str:
        """As PolicyCommand.status: 'succeeded' and 'failed' are the two outcomes."""
        return self.command.status if self.command else "observing"

    @property
    def plan(self) -> _core.Plan | None:
        """The plan that is being followed, or was last. None before the first is found."""
        return self._policy.plan

    @property
    def diagnosis(self) -> str:
        """Why the last search failed, or why the policy gave up. Otherwise empty."""
        return self._policy.diagnosis


class Policy(Reporting):
    """Brings a MuJoCo world to a goal with the model's own actuators.

    Attributes:
        scene: The world as it was when the policy was made.
        command: What the last act() was made from; None before the first.
    """

    def __init__(
        self,
        model: mujoco.MjModel,
        data: mujoco.MjData,
        goal: Mapping[str, Any] | Sequence[Mapping[str, Any]],
        tolerance: Mapping[str, float] | None = None,
        *,
        period: float = 0.02,
        seed: int = 1,
        max_state_age: float = 0.1,
        position_noise: float = 0.001,
        angle_noise: float = 0.01,
        max_force: float = 25.0,
        threads: int = 0,
        time_limit: float = 10.0,
        max_iterations: int = 0,
        max_plans: int = 20,
        background: bool = False,
    ) -> None:
        """The first four arguments are load_scene()'s. Neither the model nor the data is changed.

        Args:
            period: [s] Between calls of act().
            seed: Of the searches.
            max_state_age: [s] An older state holds the robot still.
            position_noise: [m] The deviation of the noise in an object's pose, and of its bias.
            angle_noise: [rad] Likewise.
            max_force: [N] A hand backs off if it meets this much more than the plan has.
            threads: Of each search; 0 for all cores.
            time_limit: [s] Of each search.
            max_iterations: Of each search; 0 for no limit. Unlike a time limit, it repeats exactly.
            max_plans: Searches before it gives up.
            background: Whether to search on another thread, so that act() never waits.

        Raises:
            InputError: As load_scene() does, or for an option or an actuator that cannot be used.
        """
        self.scene = make_scene(model, data, goal, tolerance, {"max_iterations": max_iterations})
        self.command = None
        self._mapping = SceneMapping(model, self.scene)
        self._drives = Drives(model, self.scene, self._mapping)
        self._policy = _core.Policy(
            self.scene,
            period=period,
            max_state_age=max_state_age,
            position_noise=position_noise,
            angle_noise=angle_noise,
            max_force=max_force,
            drives=self._drives.properties,
            seed=seed,
            threads=threads,
            time_limit=time_limit,
            max_plans=max_plans,
            background=background,
        )
        self._sizes = model.nq, model.nv
        self._joints = self.scene.start[-len(self.scene.commands) :]
        self._time: float | None = None

    def act(self, data: mujoco.MjData, age: float = 0.0) -> Array:
        """Return the data.ctrl for the next period.

        Args:
            data: Its qpos, qvel and time are read. It is stale if its time is that of the last.
            age: [s] Since the oldest part of it was measured.
        """
        age, self._time = np.inf if data.time == self._time else age, data.time
        q = velocity = np.empty(0)
        fits = (len(data.qpos), len(data.qvel)) == self._sizes
        if fits and np.isfinite(data.qpos).all() and np.isfinite(data.qvel).all():
            q = self._mapping.as_actuators_feel(self._mapping.configuration(data), data)
            velocity = self._mapping.velocity(data)
        self.command = self._policy.update(q, velocity, age)
        if self.command.status not in ("stale_state", "invalid_state"):
            self._joints = q[-len(self._joints) :]
        return self._drives.controls(self.command, self._joints)
