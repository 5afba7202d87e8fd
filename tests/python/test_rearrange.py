"""An arm among several objects: where each ends, and what had to move for that."""

import os
from pathlib import Path

import numpy as np
import pytest

import dexplan
from sections.rearrange import TASKS, scattered_cubes

pytestmark = pytest.mark.skipif(
    not Path(os.environ.get("DEXPLAN_CORPUS", "absent")).is_dir(),
    reason="DEXPLAN_CORPUS does not name the corpus of model files",
)


def solve(scene, seed=1):
    plan = dexplan.plan(scene, seed=seed, time_limit=300)
    assert plan.solved, plan.diagnosis
    return plan


def track(plan, name):
    return np.column_stack([plan[f"{name}.{axis}"] for axis in "xyz"])


def lifts(plan, name):
    """How often an object on the table rises by a centimetre."""
    return int((np.diff((plan[f"{name}.z"] > 0.03).astype(int)) == 1).sum())


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_ten_cubes_reach_their_places_with_few_moves(seed):
    spec = scattered_cubes(10, seed) if seed else None
    scene = dexplan.Scene.from_dict(spec) if spec else dexplan.load_scene(TASKS / "ten_cubes.yaml")
    plan = solve(scene)
    for i in range(10):
        place = [(0.42, 0.54)[i % 2], -0.2 + 0.1 * (i // 2), 0.02]
        assert track(plan, f"c{i}")[-1] == pytest.approx(place, abs=0.007)
    assert sum(lifts(plan, f"c{i}") for i in range(10)) <= 14


def test_two_cubes_change_places_in_three_moves():
    spec = scattered_cubes(2, 1)
    spec["start"] |= {"c0": spec["goal"]["c1"], "c1": spec["goal"]["c0"]}
    plan = solve(dexplan.Scene.from_dict(spec))
    assert sorted([lifts(plan, "c0"), lifts(plan, "c1")]) == [1, 2]


def test_boxes_make_way_for_a_can_and_are_put_back():
    plan = solve(dexplan.load_scene(TASKS / "can_behind_boxes.yaml"))
    assert track(plan, "can")[-1] == pytest.approx([0.4, -0.35, 0.055], abs=0.018)
    shifts = [np.linalg.norm(t - t[0], axis=1) for t in (track(plan, "left"), track(plan, "right"))]
    assert max(shift.max() for shift in shifts) > 0.05
    assert max(shift[-1] for shift in shifts) < 0.018
    assert plan.moved == []


def test_a_drawer_is_opened_for_a_cube_and_closed_again():
    plan = solve(dexplan.load_scene(TASKS / "cube_in_drawer.yaml"))
    assert track(plan, "cube")[-1] == pytest.approx([0.5, -0.25, 0.02], abs=0.007)
    assert plan["chest.slide"][np.argmax(plan["cube.z"] > 0.04)] > 0.1
    assert plan["chest.slide"][-1] < 0.007


def test_a_cube_is_put_back_in_a_drawer_that_moves():
    scene = dexplan.load_scene(TASKS / "cube_in_drawer.yaml")
    scene = scene.with_start({"cube.y": -0.25, "cube.z": 0.02})
    plan = solve(scene.with_goal({"cube": {"in": "chest.drawer"}, "chest": {"slide": 0}}))
    # The drawer's floor, less half a cube all round.
    assert (np.abs(track(plan, "cube")[-1] - [0.48, 0.27, 0.03]) < [0.093, 0.07, 0.001]).all()
    assert plan["chest.slide"][-1] < 0.007


def test_a_stick_draws_in_what_is_out_of_reach_and_is_put_back():
    plan = solve(dexplan.load_scene(TASKS / "hooked_stick.yaml"))
    cube, stick = track(plan, "cube"), track(plan, "stick")
    assert cube[-1] == pytest.approx([0.45, 0.15, 0.02], abs=0.007)
    assert cube[np.argmax(cube[:, 2] > 0.03), 0] < 0.9
    assert stick[:, 0].max() > 0.7
    assert stick[-1] == pytest.approx(stick[0], abs=0.007)


def test_a_mug_is_left_hanging_on_a_peg():
    plan = solve(dexplan.load_scene(TASKS / "mug_on_peg.yaml"))
    assert track(plan, "mug")[-1] == pytest.approx([0.625, 0.2, 0.27], abs=0.02)
    assert plan.segments[-1].kind == "transit"
