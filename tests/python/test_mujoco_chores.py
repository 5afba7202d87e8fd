"""Live scenes of real robots in furnished worlds.

DEXPLAN_CHORES names a folder whose chores.py and world.py build them.
"""

import importlib
import os
import sys

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dexplan.mujoco
from dexplan._core import _testing
from dexplan.mujoco._mapping import SceneMapping
from live_checks import check_pairs, check_poses, rested

if not os.environ.get("DEXPLAN_CHORES"):
    pytest.skip("set DEXPLAN_CHORES to the folder of the chores", allow_module_level=True)
sys.path.append(os.environ["DEXPLAN_CHORES"])
writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
CASES, World = importlib.import_module("chores").CASES, importlib.import_module("world").World
sys.dont_write_bytecode = writes

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module", params=CASES)
def live(request):
    robot, chore = CASES[request.param]
    world = World(robot, np.random.default_rng(1))
    goal = chore.furnish(world)
    model, data = world.compile()
    return model, data, goal, world.objects, dexplan.mujoco.load_scene(model, data, goal)


@pytest.fixture(scope="module")
def stroke(live):
    """MuJoCo's states as the last actuator, an arm's gripper, goes from one end to the other."""
    model, data, *_ = live
    ends = model.actuator_ctrlrange[-1]
    return [rested(model, data, [*data.ctrl[:-1], c], 1.5) for c in np.linspace(*ends, 6)]


def test_it_has_the_objects_and_a_command_for_each_actuator(live):
    model, data, _, objects, scene = live
    assert {name.split(".")[0] for name in scene.coordinates} == {"robot", *objects}
    assert len(scene.commands) == model.nu
    mapping = SceneMapping(model, scene)
    assert mapping.servos == list(range(model.nu))
    u = mapping.configuration(data)[-model.nu :]
    assert_allclose(mapping.lengths(u), data.actuator_length, atol=2e-3)
    moved = [np.flatnonzero(mapping.lengths(u + du) != mapping.lengths(u)) for du in np.eye(len(u))]
    assert sorted(np.hstack(moved)) == list(range(model.nu))


def test_links_are_where_mujoco_has_them(live, stroke):
    model, data, _, _, scene = live
    # MuJoCo's equalities and limits give a little.
    check_poses(model, data, scene, atol=5e-4 if model.neq else 1e-4)
    check_poses(model, data, scene, scene.start, atol=2e-3)
    for state in stroke:
        check_poses(model, state, scene, atol=1e-3)


def test_the_same_pairs_can_touch(live, stroke):
    model, data, _, _, scene = live
    assert len(check_pairs(model, data, scene, stroke)) > 100


def test_the_servos_bear_the_same_weight(live):
    model, data, _, _, scene = live
    mapping = SceneMapping(model, scene)
    u = scene.start[-model.nu :]
    still = rested(model, data, mapping.controls(u))
    rates = np.array([mapping.lengths(u + du) - mapping.lengths(u) for du in np.eye(len(u))])
    efforts = _testing.holding_efforts(scene, mapping.configuration(still))
    assert np.abs(efforts).max() > 0.005
    assert_allclose(efforts, rates @ still.actuator_force, atol=1e-3, rtol=1e-3)


def test_sensing_noise_raises_no_warning(live):
    model, data, goal, objects, scene = live
    random, seen = np.random.default_rng(2), mujoco.MjData(model)
    for _ in range(10):
        noise = np.zeros(model.nv)
        for body in map(model.body, objects):
            if body.dofnum == 6:
                noise[body.dofadr[0] :][:6] = random.normal(0, [0.0014] * 3 + [0.014] * 3)
        seen.qpos = data.qpos
        mujoco.mj_integratePos(model, seen.qpos, noise, 1)
        noisy = dexplan.mujoco.load_scene(model, seen, goal)
        assert_allclose(noisy.start, scene.start, atol=0.05)
