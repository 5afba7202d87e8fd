"""Plan contact-rich robot manipulation.

>>> import dexplan
>>> scene = dexplan.load_scene("allegro_ball")
>>> plan = dexplan.plan(scene, seed=1)
>>> plan.save("plan.json")
"""

import os as _os
import sys as _sys

from ._core import (
    AffineModel,
    BatchResult,
    ContactForce,
    ControlCommand,
    Controller,
    Coverage,
    EigenGraspSampler,
    LinearConstraint,
    LinearModel,
    OptimizeResult,
    Plan,
    Policy,
    PolicyCommand,
    Progress,
    Roadmap,
    RuleCheck,
    Scene,
    SearchTree,
    Segment,
    Simulator,
    StepResult,
    Verification,
    build_roadmap,
    bundled_scenes,
    load_plan,
    load_roadmap,
    load_scene,
    measure_coverage,
    optimize,
    parse_plan,
    parse_scene,
    plan,
    smooth,
    verify,
)
from ._core import set_xacro_command as _set_xacro_command
from ._core import version as __version__
from ._errors import InputError
from ._replay import Replay, replay

# Xacro is expanded by this same Python, in a process of its own.
_set_xacro_command(
    [_sys.executable or "python3", "-P", _os.path.join(__path__[0], "_xacro_command.py")]
)

__all__ = [
    "AffineModel",
    "BatchResult",
    "ContactForce",
    "ControlCommand",
    "Controller",
    "Coverage",
    "EigenGraspSampler",
    "InputError",
    "LinearConstraint",
    "LinearModel",
    "OptimizeResult",
    "Plan",
    "Policy",
    "PolicyCommand",
    "Progress",
    "Replay",
    "Roadmap",
    "RuleCheck",
    "Scene",
    "SearchTree",
    "Segment",
    "Simulator",
    "StepResult",
    "Verification",
    "__version__",
    "build_roadmap",
    "bundled_scenes",
    "load_plan",
    "load_roadmap",
    "load_scene",
    "measure_coverage",
    "optimize",
    "parse_plan",
    "parse_scene",
    "plan",
    "replay",
    "smooth",
    "verify",
]
