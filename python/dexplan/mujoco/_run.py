"""A policy at work in a simulated world, and the record of what happened."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field

import mujoco
import numpy as np

from .._core import Internals, Plan, parse_plan, scene_format
from .._twin import Array
from ._mapping import SceneMapping
from ._policy import Policy


@dataclass
class Run:
    """
    Attributes:
        outcome: "succeeded", "failed", "out_of_time" or "interrupted".
        events: The simulated time [s] of each change in what the policy was doing, and to what.
    """

    policy: Policy
    outcome: str = "out_of_time"
    events: list[tuple[float, str]] = field(default_factory=list)
    t: list[float] = field(default_factory=list)
    q: list[Array] = field(default_factory=list)
    planned: list[Array] = field(default_factory=list)

    def goal_error(self) -> tuple[float, float]:
        """[m, rad] At the end, by the simulator's own state."""
        position, angle = Internals.goal_error(self.policy.scene, self.q[-1])
        return position, angle

    def to_html(self, caption: str) -> str:
        """A page that plays the motion, with the plans beside it as a ghost."""
        motion = self._to_plan(self.q, caption)
        return Internals.overlay(self.policy.scene, self._to_plan(self.planned, ""), motion)

    def _to_plan(self, q: list[Array], caption: str) -> Plan:
        scene = self.policy.scene
        rows = np.unique([*range(0, len(q), 1 + len(q) // 2000), len(q) - 1])
        knots = np.array(q)[rows]
        arrays = {"t": np.array(self.t)[rows], "q": knots, "u": knots[1:, -len(scene.commands) :]}
        fields = {
            "format": scene_format(scene),
            "status": "unverified",
            "diagnosis": caption,
            "coordinates": scene.coordinates,
            "commands": scene.commands,
            "segments": [{"kind": "contact"} | {key: a.tolist() for key, a in arrays.items()}],
        }
        return parse_plan(json.dumps(fields), scene)


def simulate(
    model: mujoco.MjModel,
    data: mujoco.MjData,
    policy: Policy,
    *,
    steps_per_period: int,
    duration: float,
    is_late: Callable[[], bool],
    progress: Callable[[float, str], None],
) -> Run:
    """Steps `data` until the policy ends its work, or simulated or real seconds run out."""
    run, mapping = Run(policy), SceneMapping(model, policy.scene)
    period = steps_per_period * model.opt.timestep

    def record(planned: Array) -> None:
        run.t.append(len(run.t) * period)
        run.q.append(mapping.configuration(data))
        run.planned.append(planned)

    record(policy.scene.start)
    try:
        while True:
            data.ctrl = policy.act(data)
            assert policy.command is not None
            doing = policy.status
            if doing == "recovering":
                doing += f" ({policy.command.setback})"
            elif doing == "tracking":
                doing += f" (plan {policy.command.plans})"
            if not run.events or run.events[-1][1] != doing:
                run.events.append((run.t[-1], doing))
                progress(*run.events[-1])
            mujoco.mj_step(model, data, steps_per_period)
            record(policy.command.planned)
            if policy.status in ("succeeded", "failed"):
                run.outcome = policy.status
                break
            if run.t[-1] >= duration or is_late():
                break
    except KeyboardInterrupt:
        record(run.planned[-1])
        run.outcome = "interrupted"
    return run
