"""Solve a Gymnasium-style environment from its goal alone. docs/gym.md describes it.

>>> policy = dexplan.gym.Policy(env, {"object0": {"x": 1.3, "y": 0.7, "z": 0.5}})
>>> env.step(policy.act())
"""

from ._adapter import Adapter, Move, Tool
from ._policy import Policy

__all__ = ["Adapter", "Move", "Policy", "Tool"]
