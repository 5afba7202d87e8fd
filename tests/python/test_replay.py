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
    options = ["--simulator", simulator, "--feedback", "--perturb", "--hard", "--json"]
    options += ["-o", "motion.json"]
    result = json.loads(run("replay", "plan.json", *options).stdout)
    assert result["success"]
    assert result["position_error"] <= 0.01
    assert result["angle_error"] <= 0.05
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


def test_the_policy_is_given_late_and_biased_poses_but_exact_joints(push, monkeypatch):
    seen = []

    class Spy(dexplan.Policy):
        def update(self, q, velocity, age):
            seen.append(q)
            return super().update(q, velocity, age)

    monkeypatch.setattr(_replay, "Policy", Spy)
    q = dexplan.replay(push, "mujoco", feedback=True, latency=0.05, max_replans=0).q[:-1]
    assert_array_equal(np.array(seen)[:, -2:], q[:, -2:])
    assert_allclose(np.array(seen)[5:, :-2], q[:-5, :-2], atol=1e-12)
    seen.clear()
    q = dexplan.replay(push, "mujoco", feedback=True, bias=True, max_replans=0).q[:-1]
    errors = (seen - q)[:, :2]
    assert_allclose(errors.std(axis=0), 0.001, rtol=0.15)
    assert 2e-4 < np.abs(errors.mean(axis=0)).max() < 4e-3


def test_a_strict_replay_is_judged_at_the_scenes_tolerance(push):
    end = dexplan.replay(push, "mujoco")
    knocks = {end.t[-1] - 0.05: {"box.y": 0.83 - end.q[-1, 1]}}
    assert dexplan.replay(push, "mujoco", knocks=knocks).success
    assert not dexplan.replay(push, "mujoco", knocks=knocks, strict=True).success


def test_a_replay_shows_progress_and_ends_at_its_timeout(run, plan_file):
    done = run("replay", plan_file, "--simulator=mujoco", "--timeout=1e-9", code=1)
    assert done.stdout.startswith("FAILED (out of time)")
    assert "playing" in done.stderr


def test_a_deadline_cuts_a_policys_search_short(pushing):
    pushing["robots"]["pusher"]["base"] = ["x"]
    pushing["start"].pop("pusher", None)
    pushing["robots"]["pusher"]["pose"] = {"position": [0, -5, 0]}
    scene = dexplan.Scene.from_dict(pushing)
    policy = dexplan.Policy(scene, time_limit=1e5, threads=1)
    with _replay.deadline(0):
        commands = [policy.update(scene.start, np.zeros(1)) for _ in range(10)]
    assert commands[-1].plans > 0
    assert policy.plan is None


def test_measured_efforts_make_up_for_servos_that_are_stiffer_than_the_scene_says():
    plan = dexplan.plan(dexplan.load_scene("allegro_ball_near"), threads=1)

    def peak_effort(stiffer, measured):
        world = _replay.World(plan.scene, plan.scene.start, compensate=True)
        world.kp, world.kd = stiffer * world.kp, stiffer**0.5 * world.kd
        twin = _replay.make_twin(world, "mujoco")
        options = {"period": 0.01, "gravity_compensated": True, "interpolated": True}
        policy = dexplan.Policy(plan.scene, plan, max_plans=0, **options)
        efforts = [np.zeros(16)]
        for _ in range(round(100 * plan.t[-1]) + 100):
            effort = efforts[-1] + twin.data.qfrc_gravcomp[-16:] if measured else None
            command = policy.update(twin.q, np.zeros(16), effort=effort)
            twin.advance(command.position, 10, command.velocity)
            efforts.append(world.kp * (twin.u - twin.q[-16:]))
        return np.percentile(np.abs(efforts).max(axis=1), 90)

    meant = peak_effort(1, measured=False)
    assert peak_effort(2, measured=False) > 1.6 * meant
    assert peak_effort(2, measured=True) == pytest.approx(meant, rel=0.2)


def test_a_ball_is_turned_in_a_few_long_strokes():
    scene = dexplan.load_scene("allegro_ball")
    assert np.median([dexplan.plan(scene, seed=s, threads=1).t[-1] for s in range(1, 6)]) <= 15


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
    page = (tmp_path / "page.html").read_text()
    assert all(words in page for words in ("<html", "FAILED", "MuJoCo", "open loop"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "plan.json"], "would replace the plan"),
        (["-o", "motion.mp4"], "no such format"),
        (["--save-twin", "twin.urdf"], "no such format"),
        (["--seed=-1"], "seed is -1"),
        (["--time-limit=nan"], "time limit is nan"),
        (["--timeout=0"], "timeout is 0"),
        (["--latency=-1"], "latency is -1"),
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
