"""The paper's RRT as a preset of the search, its samplers and measures, and the studies."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dexplan
from dexplan.studies._trees import matched_kappa

PACKAGE = Path(dexplan.__file__).parent
GRASPS = PACKAGE / "studies/allegro_grasps.yaml"


def grow(scene, iterations, smoothing="analytic", threads=0, **search):
    search |= {"max_iterations": iterations, "stop_at_goal": False}
    options = {"preset": "paper", "refine": False, "keep_tree": True, "threads": threads}
    return dexplan.plan(scene, smoothing=smoothing, search=search, **options)


@pytest.fixture
def scene():
    return dexplan.load_scene("planar_hand")


@pytest.mark.parametrize("smoothing", ["analytic", "first-order", "zeroth-order", "exact"])
def test_each_edge_is_one_capped_exact_step_or_a_jump(scene, smoothing):
    plan = grow(scene, 150, smoothing)
    assert plan.status == "unverified"
    assert plan.to_json() == grow(scene, 150, smoothing, threads=1).to_json()
    tree = plan.tree
    jumps = [node for node, jump in enumerate(tree.regrasp) if jump]
    assert jumps
    np.testing.assert_array_equal(tree.q[jumps, :3], tree.q[np.array(tree.parent)[jumps], :3])

    simulator = dexplan.Simulator(scene)
    steps = [s for p in plan.segments for s in zip(p.q, p.u, p.q[1:], strict=False)]
    assert steps
    for q, u, q_next in steps:
        assert np.linalg.norm(u - q[3:]) <= 0.3 + 0.01  # Commands are kept inside their limits.
        np.testing.assert_allclose(simulator.step(q, u).q_next, q_next, atol=1e-6)


def test_ablations_change_what_they_name(scene):
    assert not any(grow(scene, 50, regrasp_probability=0).tree.regrasp)
    # With only the goal for a subgoal, plain distance makes each parent the best node so far.
    tree = grow(scene, 30, goal_bias=1, regrasp_probability=0, global_metric=True).tree
    error = np.array([scene.goal[name] for name in scene.coordinates[:3]]) - tree.q[:, :3]
    error[:, 2] = (error[:, 2] + np.pi) % (2 * np.pi) - np.pi
    distance = np.linalg.norm(error / [0.25, 0.25, 1], axis=1)
    for node, parent in enumerate(tree.parent[1:], 1):
        assert distance[parent] == pytest.approx(distance[:node].min(), abs=1e-3)


def test_the_global_metric_extends_new_grasps_and_heeds_its_weight(scene):
    tree = grow(scene, 200, global_metric=True).tree
    assert any(
        tree.regrasp[parent] and not jump
        for parent, jump in zip(tree.parent[1:], tree.regrasp[1:], strict=True)
    )
    options = {"goal_bias": 1, "regrasp_probability": 0, "global_metric": True}
    tree = grow(scene, 30, global_weight=1e3, **options).tree
    distance = np.linalg.norm(tree.q[:, :2] - [0, 0.35], axis=1)
    assert list(tree.parent) == [-1, 0]  # The root alone is at the goal's position.
    assert distance[1] > 0


def test_no_node_is_jammed():
    scene = dexplan.load_scene("allegro_plate")
    simulator = dexplan.Simulator(scene)
    for q in grow(scene, 300).tree.q:
        assert simulator.step(q, q[7:]).status == "solved"


def plan_whole(scene, **options):
    return dexplan.plan(scene, preset="paper", search={"max_iterations": 0}, **options)


@pytest.mark.parametrize(
    "task", ["planar_pushing", "planar_hand", "iiwa_bimanual", "allegro_ball", "allegro_door"]
)
def test_refinement_gives_a_valid_plan_with_transits_for_the_jumps(task):
    scene = dexplan.load_scene(task)
    plan = plan_whole(scene, time_limit=600)
    assert plan.solved
    assert dexplan.verify(scene, plan).valid
    assert {segment.kind for segment in plan.segments} == {"contact", "transit"}


def test_the_search_goes_on_where_a_repair_falls_short():
    scene = dexplan.load_scene("planar_hand_fixed_y")
    short = dexplan.plan(scene, preset="paper", search={"max_iterations": 250}, keep_tree=True)
    assert (short.status, short.iterations) == ("iteration_limit", 250)
    np.testing.assert_array_equal(short.tree.q[0], scene.start)
    # The best attempt is valid as far as it goes, and it goes some of the way.
    broken = {r.rule for r in dexplan.verify(scene, short).rules if r.worst > r.limit}
    assert broken <= {"goal_position", "goal_angle"}
    assert abs(short.segments[-1].q[-1][1]) > 0.3

    whole = plan_whole(scene, threads=2)
    assert whole.solved
    assert whole.iterations > 250
    assert whole.to_json() == plan_whole(scene, threads=1).to_json()


def test_a_goal_that_only_a_jump_reaches_is_not_solved(pushing):
    """The pusher is walled in, so the raw search finds paths that no transit can follow."""
    pushing["obstacles"] = {
        f"wall{i}": {"shape": {"box": size}, "pose": {"position": [x, y - 3, 0]}}
        for i, (size, x, y) in enumerate(
            [([0.1, 1, 1], x, 0) for x in (-0.4, 0.4)] + [([1, 0.1, 1], 0, y) for y in (-0.4, 0.4)]
        )
    }
    pushing["start"]["pusher"] = {"x": 0, "y": -3}
    scene = dexplan.Scene.from_dict(pushing)
    raw = dexplan.plan(scene, preset="paper", refine=False, keep_tree=True)
    assert dexplan.measure_coverage(scene, raw).distance[-1] < 0.1
    plan = dexplan.plan(scene, preset="paper")
    assert (plan.status, plan.iterations) == ("iteration_limit", 1000)
    assert "could not follow" in plan.diagnosis


def test_coverage_of_a_root_that_nothing_touches_is_a_ball(pushing):
    """With B = 0, the metric's radius is threshold * sqrt(gamma), in units of the box's 0.5 m."""
    pushing["objects"]["box"]["base"] = ["x", "y"]
    pushing["start"]["pusher"]["y"] = -9
    pushing["workspace"] = {"box": {"x": [-1, 1], "y": [-0.5, 1.5]}}
    scene = dexplan.Scene.from_dict(pushing)
    plan = grow(scene, 3, regrasp_probability=0)
    coverage = dexplan.measure_coverage(scene, plan, threshold=3, gamma=0.25, samples=20_000)
    assert coverage.distance == pytest.approx([0.3 / 0.5] * 4)
    assert coverage.packing == pytest.approx([np.pi * 0.75**2 / 4] * 4, abs=0.01)
    with pytest.raises(dexplan.InputError, match="keep_tree"):
        dexplan.measure_coverage(scene, dexplan.plan(scene, search={"max_iterations": 1}))


def test_eigengrasps_close_the_fingers_on_the_ball():
    scene = dexplan.load_scene("allegro_ball")
    sampler, simulator = dexplan.EigenGraspSampler(scene, GRASPS), dexplan.Simulator(scene)
    grasps = [joints for seed in range(20) if (joints := sampler({}, seed)) is not None]
    assert len(grasps) >= 15
    assert np.std(grasps, axis=0).max() > 0.1
    for joints in grasps:
        simulator.step(np.concatenate([scene.start[:7], joints]), joints)
        assert min(contact.distance for contact in simulator.contacts()) > -1e-3
        held = {c.link_b for c in simulator.contacts() if "ball" in c.link_a and c.distance < 3e-3}
        assert len(held) >= 2


def test_command_takes_the_preset_its_grasps_and_reports_coverage(run, tmp_path):
    arguments = ["plan", "allegro_ball", "-o", "plan.json", "--preset", "paper", "--no-refine"]
    more = ["--grasps", GRASPS, "--coverage", "--set", "max_iterations=100", "--json"]
    report = json.loads(run(*arguments, *more, code=1).stdout)
    distance, packing = report["coverage"]["distance"], report["coverage"]["packing"]
    assert (report["status"], len(distance)) == ("unverified", 101)
    assert distance[0] == pytest.approx(np.pi, abs=0.01)
    assert distance[-1] < distance[0] - 0.3
    assert packing[-1] > packing[0]

    (tmp_path / "typo.yaml").write_text("directions:\n  close:\n    joints: {hand.indx_1: 1}\n")
    refusal = run(*arguments, "--grasps", "typo.yaml", code=2).stderr
    assert "typo.yaml:3" in refusal
    assert "hand.index_1" in refusal
    assert "preset" in run(*arguments[:4], "--smoothing", "exact", code=2).stderr


def test_the_matched_kappa_lifts_a_pusher_as_far_as_the_noise(pushing):
    """Off a wall, the barrier lifts by sqrt(2 / (kappa k)), and noise by sigma / sqrt(2 pi)."""
    pushing["robots"]["pusher"] |= {"stiffness": 100, "friction": 0}
    pushing["objects"]["box"] |= {"mass": 1e5, "inertia": [1e5] * 3}
    sigma = 0.1 * 0.5  # The box's radius counts as a radian.
    kappa = matched_kappa(dexplan.Scene.from_dict(pushing), grasps=20)
    assert kappa == pytest.approx(4 * np.pi / (100 * sigma**2), rel=0.3)


def test_one_command_draws_every_study(tmp_path):
    command = [sys.executable, "-m", "dexplan.studies", tmp_path, "--quick"]
    environment = os.environ | {"PYTHONPATH": str(PACKAGE.parent)}
    tables = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert tables.stdout.count("| analytic |") == 5
    figures = {"relu", "force_field", "carts", "ellipses", "trees", "impc", "rrt"}
    assert {file.stem for file in tmp_path.iterdir()} == figures
