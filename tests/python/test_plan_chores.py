"""Plans for real arms' chores, whose worlds come from the folder that DEXPLAN_CHORES names."""

import mujoco
import numpy as np
import pytest

import dexplan.mujoco
from test_mujoco_chores import CASES, World

WITH_ARMS = [case for case, (robot, _) in CASES.items() if robot.palm is None]


@pytest.mark.parametrize("case", WITH_ARMS)
def test_it_is_planned_within_its_deadline(case):
    robot, chore = CASES[case]
    world = World(robot, np.random.default_rng(1))
    goal = chore.furnish(world)
    model, data = world.compile()
    tolerance = {"position": chore.position, "angle": chore.angle}
    scene = dexplan.mujoco.load_scene(model, data, goal, tolerance=tolerance)
    plan = dexplan.plan(scene, seed=1, time_limit=60)
    assert plan.status == "solved", plan.diagnosis
    assert plan.segments[-1].t[-1] < chore.seconds
    if case.endswith(("shelf", "stack", "bin")):
        assert [segment.kind for segment in plan.segments].count("transit") == 2

    end = dict(zip(plan.coordinates, plan.segments[-1].q[-1], strict=True))
    for name, wanted in goal.items():
        if not isinstance(wanted, dict):
            joint = model.joint(name)
            hinge = joint.type == mujoco.mjtJoint.mjJNT_HINGE
            found = end[f"{model.body(joint.bodyid[0]).name}.{name}"]
            assert found == pytest.approx(wanted, abs=chore.angle if hinge else chore.position)
            continue
        for axis in set("xyz") & set(wanted):
            assert end[f"{name}.{axis}"] == pytest.approx(wanted[axis], abs=chore.position)
