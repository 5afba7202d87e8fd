"""What the policy must know of how an environment's actions drive its robot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import mujoco

from .._twin import Array


@dataclass(frozen=True)
class Tool:
    """The hand that the actions move. The arm that carries it is left to the environment.

    Attributes:
        body: The name of the body that has the hand's shapes and jaws on or below it.
        speed: [m/s] Along each axis, at the largest action.
        lag: [s] By which it trails a target that moves steadily.
        lower, upper: [m] The corners of the box that the body's origin can reach.
        turns: Whether the actions can turn it about the vertical.
        quaternion_wxyz: How the actions hold it, before any such turn. By default as it now is,
            with the axis that is nearest to the vertical made vertical.
        grips: Whether the actions work its jaws. Otherwise they are taken to stay as they are.
        swing: [s] One over its natural frequency, if it follows as a mass on a spring does.
    """

    body: str
    speed: float
    lag: float
    lower: Sequence[float]
    upper: Sequence[float]
    turns: bool = False
    quaternion_wxyz: Sequence[float] | None = None
    grips: bool = True
    swing: float = 0.0


@dataclass(frozen=True)
class Move:
    """What the hand is told for one step. Vectors are in the world.

    Attributes:
        target: [m] For the tool's origin. It leads the wanted motion by the tool's lag.
        shift: [m] From where that origin is to the target.
        turn: [rad] Likewise, the rotation vector from how the tool stands to how it should.
        ctrl: Like data.ctrl, with what the jaws' actuators should be sent.
    """

    target: Array
    shift: Array
    turn: Array
    ctrl: Array


class Adapter(Protocol):
    """Between the policy and one environment. It may read the model and the data, and no more."""

    model: mujoco.MjModel
    data: mujoco.MjData
    period: float  # [s] Of simulated time in one step.
    tool: Tool

    def action(self, move: Move) -> Array:
        """The environment's action that comes nearest to a move."""
