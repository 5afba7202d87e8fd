"""What a worker does: it turns episodes' indices into rows, and touches no file."""

import hashlib
import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import Episodes, Plan, Roadmap, Scene, plan, scene_format, version
from .._errors import InputError
from .._replay import Replay, replay
from ._pools import Result
from ._tables import Array, Tables, episode_table, knots_of, prefixed, step_table

STYLES = ("direct", "varied")
DIRECT_SEARCHES = 4


def _search(
    scene: Scene, seed: int, budget: int, roadmap: Roadmap | None = None, **options: float
) -> Plan:
    options["max_iterations"] = budget
    return plan(scene, seed=seed, threads=1, time_limit=math.inf, search=options, roadmap=roadmap)


def _command_length(found: Plan) -> float:
    joints = found.q[:, -len(found.commands) :]
    return float(np.linalg.norm(np.diff(joints, axis=0), axis=1).sum())


@dataclass(frozen=True)
class Job:
    """All that an episode depends on, beside its index."""

    tasks: Episodes
    seed: int
    style: str
    max_iterations: int
    replay: str | None
    feedback: bool
    perturb: bool
    roadmap: bytes | None

    def settings(self) -> dict[str, Any]:
        options = ("seed", "style", "max_iterations", "replay", "feedback", "perturb")
        return {
            "format": scene_format(self.tasks.scene),
            "dexplan": version,
            **{name: getattr(self, name) for name in options},
            "roadmap": self.roadmap and hashlib.sha256(self.roadmap).hexdigest(),
            "planner": self.tasks.scene.search_options,
            "coordinates": self.tasks.scene.coordinates,
            **self.tasks.settings,
        }

    def check(self) -> None:
        """Raise now what every episode would raise."""
        if self.roadmap and self.tasks.factor_names:
            cause = "a roadmap holds for one set of masses, friction and stiffness"
            raise InputError(cause, f"leave it out, or remove {self.tasks.factor_names[0]}")
        scene, _, seed, refusal = self.tasks.draw(self.seed, 0)
        if refusal:
            cause = f"the ranges give no valid start and goal: {refusal}"
            raise InputError(cause, "narrow or move the ranges", self.tasks.scene.name)
        attempt = _search(scene, seed, 1)
        if self.replay and attempt.segments:
            self._replay(attempt, self.replay)

    def run(self, indices: range) -> Result:
        began = time.perf_counter()
        knots: list[dict[str, Array]] = []
        roadmap = Roadmap.from_bytes(self.roadmap, self.tasks.scene) if self.roadmap else None
        rows = [self._episode(index, roadmap, knots) for index in indices]
        tables = Tables(episode_table(self.tasks, rows), step_table(self.tasks, knots))
        return Result(indices, tables, time.perf_counter() - began)

    def _plan(self, scene: Scene, seed: int, roadmap: Roadmap | None) -> tuple[Plan, int]:
        """Return the plan, and the iterations spent."""
        left = self.max_iterations
        attempts: list[Plan] = []
        # Searches that aim at nothing but the goal share half of the budget.
        while self.style == "direct" and not roadmap and len(attempts) < DIRECT_SEARCHES:
            budget = left - self.max_iterations // 2
            if budget == 0:
                break
            attempts.append(_search(scene, seed + 1 + len(attempts), budget, goal_bias=1))
            left -= attempts[-1].iterations
        solved = [attempt for attempt in attempts if attempt.solved]
        if solved or left == 0:
            return min(solved or attempts, key=_command_length), self.max_iterations - left
        found = _search(scene, seed, left, roadmap)
        return found, self.max_iterations - left + found.iterations

    def _replay(self, found: Plan, simulator: str) -> Replay:
        # A replan would be cut by the clock, and would no longer be the plan that is recorded.
        return replay(
            found,
            simulator,
            feedback=self.feedback,
            perturb=self.perturb,
            seed=found.seed,
            max_replans=0,
        )

    def _episode(
        self, index: int, roadmap: Roadmap | None, knots: list[dict[str, Array]]
    ) -> dict[str, Any]:
        """Return the episode's row, and append its knots if it is solved."""
        scene, factors, seed, refusal = self.tasks.draw(self.seed, index)
        row: dict[str, Any] = {"episode": index, "solved": False, "iterations": 0, "steps": 0}
        row |= factors
        if refusal:
            return row | {"status": "no_task", "reason": refusal, "seed": seed}
        row |= zip(prefixed("start", scene.coordinates), scene.start, strict=True)
        row |= {f"goal.{name}": value for name, value in scene.goal.items()}

        found, row["iterations"] = self._plan(scene, seed, roadmap)
        row |= {key: getattr(found, key) for key in ("seed", "position_error", "angle_error")}
        if not found.solved:
            return row | {"status": found.status, "reason": found.diagnosis}
        if self.replay and found.segments:
            outcome = self._replay(found, self.replay)
            row["replay_position_error"] = outcome.position_error
            row["replay_angle_error"] = outcome.angle_error
            if not outcome.success:
                reason = (
                    f"in {self.replay} it ended {1e3 * outcome.position_error:.1f} mm and"
                    f" {outcome.angle_error:.3f} rad from the goal"
                )
                return row | {"status": "replay_failed", "reason": reason}
        knots.append(knots_of(self.tasks, index, found))
        t = knots[-1]["time"]
        return row | {"solved": True, "status": "solved", "steps": len(t), "duration": t[-1]}
