"""Plan in a live MuJoCo world. It needs MuJoCo 3.3 or newer: pip install 'dexplan[mujoco]'.

>>> scene = dexplan.mujoco.load_scene(model, data, {"cube": {"x": 0.4, "y": 0.2}, "drawer": 0.0})
"""

from ._policy import Policy
from ._scene import load_scene

__all__ = ["Policy", "load_scene"]
