"""Margins in MuJoCo 4's sense, which is the one that MJCF files are read in.

There, two geoms push on each other from the sum of their margins. Older versions take the gaps off
first, and the oldest take the larger margin in place of the sum.
"""

from functools import cache

import mujoco
import numpy as np

from .._twin import Array

_PROBE = """<mujoco><worldbody>
<geom size="1" margin="0.01"/>
<body pos="0 0 2"><freejoint/><geom size="1" margin="0.02" gap="0.004"/></body>
</worldbody></mujoco>"""


@cache
def _rule() -> tuple[bool, bool]:
    """Whether the installed version adds margins up, and whether it takes gaps off them."""
    model = mujoco.MjModel.from_xml_string(_PROBE)
    data = mujoco.MjData(model)
    mujoco.mj_forward(model, data)
    millimetres = round(1e3 * data.contact.includemargin[0])
    return millimetres > 20, millimetres % 10 != 0


def _less_gap(margin: Array, gap: Array) -> Array:
    return np.maximum(margin - gap, 0) if _rule()[1] else margin


def geom_margins(model: mujoco.MjModel) -> Array:
    margins = _less_gap(model.geom_margin, model.geom_gap)
    collides = (model.geom_contype | model.geom_conaffinity) != 0
    bodies = model.body_weldid[model.geom_bodyid[collides & (margins > 0)]]
    # No sum equals the larger for every pair. Halves are exact where both geoms have one margin.
    return margins if _rule()[0] or len(set(bodies.tolist())) < 2 else margins / 2


def pair_margins(model: mujoco.MjModel) -> Array:
    return _less_gap(model.pair_margin, model.pair_gap)
