"""Plans executed in the twins: the command, the function, and the controller in real physics."""

import json
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dexplan
from dexplan import _replay, _replay_command


@pytest.fixture
def plan_file(pushing, tmp_path):
    (tmp_path / "scene.yaml").write_text(json.dumps(pushing))
    plan = dexplan.plan(dexplan.load_scene(tmp_path / "scene.yaml"), threads=1)
    plan.save(tmp_path / "plan.json")
    return tmp_path / "plan.json"


@pytest.fixture
def push(plan_file):
    return dexplan.load_plan(plan_file)


@pytest.mark.parametrize("simulator", ["mujoco", "drake"])
def test_a_hand_turns_a_ball_in_closed_loop(simulator, run):
    run("plan", "allegro_ball_near", "-o", "plan.json")
    options = ["--simulator", simulator, "--feedback", "--perturb", "--json", "-o", "motion.json"]
    result = json.loads(run("replay", "plan.json", *options).stdout)
    assert result["success"]
    assert result["position_error"] <= 0.02
    assert result["angle_error"] <= 0.1
    assert result["efforts"]["hand.index_1"]["limit"] == 0.7
    assert result["efforts"]["hand.index_1"]["peak"] > 0.05
    run("view", "plan.json", "--replay", "motion.json", "-o", "page.html")


@pytest.mark.parametrize("axis", ["rx", "rz"])
def test_a_ball_knocked_off_course_still_arrives(axis):
    plan = dexplan.plan(dexplan.load_scene("allegro_ball"), threads=1)
    halfway = plan.t[-1] / 2
    knocks = {halfway: {f"ball.{axis}": 0.3}}
    result = dexplan.replay(plan, "mujoco", feedback=True, perturb=True, knocks=knocks, threads=1)
    quaternions = result.q[:, 3:7]
    turns = 2 * np.arccos(np.abs((quaternions[1:] * quaternions[:-1]).sum(axis=1)).clip(0, 1))
    assert turns[round(halfway / 0.01) - 1 :][:3].max() == pytest.approx(0.3, abs=0.02)
    assert result.success


def test_a_ball_is_left_at_rest_on_the_palm_while_the_hand_regrasps():
    plan = dexplan.plan(dexplan.load_scene("allegro_ball"), threads=1)
    result = dexplan.replay(plan, "mujoco", feedback=True, perturb=True, threads=1)
    moves = np.abs(np.diff(result.planned, axis=0)) > 1e-9
    in_transit = ~moves[:, :7].any(axis=1) & moves[:, 7:].any(axis=1)
    speeds = np.linalg.norm(np.diff(result.q[:, :3], axis=0), axis=1) / 0.01
    assert in_transit.sum() > 200
    assert np.percentile(speeds[in_transit], 75) < 0.002


def test_a_box_moved_far_away_is_replanned_for_and_fetched(push):
    knocks = {0.3: {"box.x": 1.0}}
    assert not dexplan.replay(push, "mujoco", knocks=knocks).success
    assert not dexplan.replay(push, "mujoco", knocks=knocks, feedback=True, max_replans=0).success
    result = dexplan.replay(push, "mujoco", knocks=knocks, feedback=True, threads=1)
    assert result.success
    assert result.replans >= 1


def test_open_loop_holds_the_commands_to_first_order_and_ends_a_second_later(push):
    result = dexplan.replay(push, "mujoco")
    last = push.segments[-1]
    assert result.t[-1] == pytest.approx(push.t[-1] + 1, abs=0.011)
    during = result.t >= last.t[1]
    assert_allclose(result.u[during, 1], np.interp(result.t[during], last.t[1:], last.u[:, 1]))
    assert result.position_error == pytest.approx(np.linalg.norm(result.q[-1, :2] - [0, 0.8]))
    assert result.success == (result.position_error <= 0.04)


def test_the_seed_alone_decides_a_perturbed_run(push):
    runs = [dexplan.replay(push, "mujoco", feedback=True, perturb=True, seed=s) for s in (1, 1, 2)]
    assert_array_equal(runs[0].q, runs[1].q)
    assert runs[0].position_error != runs[2].position_error


def test_the_controller_reports_a_bad_state_rather_than_raise(push):
    controller = dexplan.Controller(push.scene, push)
    start = push.scene.start
    held = controller.update(start).position
    for q, age, status in [(start * np.nan, 0, "invalid_state"), (start, 1, "stale_state")]:
        command = controller.update(q, age)
        assert command.status == status
        assert_array_equal(command.position, held)
    assert controller.update(start).status == "tracking"
    with pytest.raises(dexplan.InputError, match="has not lost"):
        controller.replan()


def test_a_failed_replay_exits_with_1_and_still_writes_its_files(run, plan_file, pushing, tmp_path):
    pushing["goal"]["box"]["y"] = 3
    (tmp_path / "far.yaml").write_text(json.dumps(pushing))
    options = ["--simulator=mujoco", "--scene=far.yaml", "--save-twin=twin.xml", "-o", "page.html"]
    assert run("replay", plan_file, *options, code=1).stdout.startswith("FAILED")
    assert (tmp_path / "twin.xml").read_text().startswith("<mujoco")
    assert "<html" in (tmp_path / "page.html").read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "plan.json"], "would replace the plan"),
        (["-o", "motion.mp4"], "no such format"),
        (["--save-twin", "twin.urdf"], "no such format"),
        (["--seed=-1"], "seed is -1"),
        (["--time-limit=nan"], "time limit is nan"),
        (["--scene", "planar_hand"], "lacks the scene's coordinate"),
    ],
)
def test_bad_input_exits_with_2(plan_file, options, cause, monkeypatch, capsys):
    before = plan_file.read_bytes()
    monkeypatch.chdir(plan_file.parent)
    monkeypatch.setattr(sys, "argv", ["", "plan.json", "--simulator=mujoco", "--json", *options])
    assert _replay_command.main() == 2
    assert cause in json.loads(capsys.readouterr().out)["error"]
    assert plan_file.read_bytes() == before


def test_a_missing_simulator_gets_the_install_command(push, monkeypatch):
    def not_found(name):
        raise _replay.PackageNotFoundError(name)

    monkeypatch.setattr(_replay, "version", not_found)
    with pytest.raises(dexplan.InputError, match=r"pip install .*dexplan\[drake\]"):
        dexplan.replay(push, "drake")


def test_a_replay_is_in_its_scenes_format(pushing):
    del pushing["format"]
    scene = dexplan.Scene.from_dict(pushing)
    result = dexplan.replay(dexplan.plan(scene, seed=1), "mujoco")
    assert result.success
    assert result.as_plan().format == 2
