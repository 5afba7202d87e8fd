"""dexplan.mujoco.Policy and `dexplan run`, on a gantry that needs no other files."""

import json
import os
import subprocess
import sys
from pathlib import Path

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dexplan.mujoco
from gantry import ACTUATORS, GOAL, Gantry, world_text


def block(name, x, y, half_x, half_y, height):
    return (
        f'<geom name="{name}" type="box" pos="{x} {y} {height / 2}"'
        f' size="{half_x} {half_y} {height / 2}"/>'
    )


@pytest.mark.parametrize("kind", ACTUATORS)
def test_one_plan_serves_with_each_kind_of_actuator(kind):
    gantry = Gantry(kind)
    assert gantry.policy.status == "observing"
    assert gantry.policy.plan is None
    assert gantry.run() == "succeeded"
    assert gantry.miss() < 0.003
    assert (gantry.policy.command.plans, gantry.setbacks) == (1, set())
    assert gantry.policy.plan.solved


@pytest.mark.parametrize(("kind", "period"), [("position", 0.1), ("motor", 0.002)])
def test_other_rates(kind, period):
    gantry = Gantry(kind, period=period)
    assert gantry.run() == "succeeded"
    assert gantry.miss() < 0.005


def test_at_rest_a_servo_leads_by_the_weight_over_its_stiffness():
    gantry = Gantry()
    assert_allclose(gantry.policy.act(gantry.data), [0, 0, 1.1 * 9.81 / 8000, 0, 0], atol=1e-9)


def test_the_pads_press_with_the_force_that_the_plan_chose():
    gantry = Gantry()
    gantry.run(until=lambda: gantry.cube[1] > 0)
    carry = max(gantry.policy.plan.segments, key=lambda segment: len(segment.u))
    k = len(carry.u) // 2
    planned = 2000 * (carry.u[k, -1] - carry.q[k + 1, -1])
    assert planned > 1
    assert gantry.data.actuator_force[-1] == pytest.approx(planned, rel=0.2)


def test_a_small_shift_of_the_object_is_followed_without_a_new_plan():
    gantry = Gantry()
    gantry.run(seconds=0.3)
    gantry.cube[0] += 0.006
    assert gantry.run() == "succeeded"
    assert gantry.policy.command.plans == 1
    assert gantry.miss() < 0.003


def test_an_object_that_moves_far_is_planned_for_again():
    gantry = Gantry()
    gantry.run(seconds=0.5)
    gantry.cube[0] -= 0.05
    assert gantry.run() == "succeeded"
    assert gantry.setbacks == {"object_moved"}
    assert gantry.miss() < 0.003


def test_an_object_that_is_knocked_out_of_the_hand_is_fetched():
    gantry = Gantry()
    gantry.run(until=lambda: gantry.cube[1] > 0)
    gantry.cube[[0, 2]] = gantry.cube[0] - 0.06, 0.02
    gantry.data.joint("free").qvel = 0
    assert gantry.run() == "succeeded"
    assert gantry.setbacks == {"slipped"}


def test_jaws_that_close_on_nothing_are_noticed():
    gantry = Gantry()
    gantry.cube[0] -= 0.1
    gantry.bias[0] = 0.1
    gantry.run(until=lambda: gantry.setbacks)
    assert gantry.setbacks == {"missed_grasp"}
    gantry.bias[0] = 0
    assert gantry.run() == "succeeded"


def test_it_resumes_when_the_goal_is_undone():
    gantry = Gantry()
    gantry.run()
    gantry.cube[0] -= 0.1
    assert gantry.run() == "succeeded"
    assert gantry.miss() < 0.003


def test_it_feels_its_way_into_a_hole_that_the_bias_would_miss():
    walls = [block(f"x{side}", 0.2 + side * 0.032, 0.1, 0.01, 0.042, 0.014) for side in (-1, 1)]
    walls += [block(f"y{side}", 0.2, 0.1 + side * 0.032, 0.022, 0.01, 0.014) for side in (-1, 1)]
    gantry = Gantry(furniture="".join(walls))
    gantry.bias[:2] = 0.0035  # The pads can centre it only along their own axis.
    assert gantry.run() == "succeeded"
    assert (gantry.policy.command.plans, gantry.setbacks) == (1, {"jammed"})
    assert gantry.cube[2] == pytest.approx(0.02, abs=5e-4)


def test_it_puts_the_object_back_and_gives_up_where_the_world_is_not_as_modelled():
    gantry = Gantry(furniture=block("lump", -0.3, 0.3, 0.04, 0.04, 0.015), max_plans=1)
    gantry.real.geom("lump").pos[:2] = 0.2, 0.1
    gantry.real.body_bvhadr[0] = -1  # Its bounding volumes no longer fit.
    assert gantry.run() == "failed"
    assert "jammed" in gantry.policy.diagnosis
    assert_allclose(gantry.cube[:3], [0.1, -0.1, 0.02], atol=0.01)
    assert gantry.hardest_push < 50


@pytest.mark.parametrize("fault", ["nan", "nan_speed", "size", "age", "frozen"])
def test_a_bad_state_holds_the_robot_still_until_a_good_one(fault):
    gantry = Gantry()
    gantry.run(until=lambda: gantry.cube[1] > -0.05)
    seen = gantry.observe()
    if fault == "nan":
        seen.qpos[0] = np.nan
    elif fault == "nan_speed":
        seen.qvel[0] = np.inf
    elif fault == "size":
        seen = mujoco.MjData(mujoco.MjModel.from_xml_string("<mujoco/>"))
    places = []
    for k in range(50):
        seen.time += fault != "frozen"
        gantry.tick(seen, age=0.2 * (fault == "age"))
        places += [gantry.data.qpos[:5].copy()] * (k >= 25)
    assert gantry.policy.status == (
        "stale_state" if fault in ("age", "frozen") else "invalid_state"
    )
    assert np.ptp(places, axis=0).max() < 1e-3
    assert gantry.run() == "succeeded"
    assert gantry.policy.command.plans == 1


def test_a_goal_out_of_reach_fails_with_a_diagnosis():
    gantry = Gantry(goal={"cube": {"x": 2.0}}, time_limit=0.1)
    assert gantry.run() == "failed"
    assert "no plan was found" in gantry.policy.diagnosis
    assert_allclose(gantry.data.qpos[:5], 0, atol=1e-3)


def test_it_holds_still_while_it_plans_in_the_background():
    gantry = Gantry(background=True)
    while gantry.policy.status in ("observing", "planning"):
        assert_allclose(gantry.data.qpos[:5], 0, atol=1e-4)
        gantry.tick()
    assert "planning" in gantry.statuses
    assert gantry.run() == "succeeded"


def test_a_fork_or_an_exit_during_a_search_is_harmless():
    script = """
import os, threading
from gantry import Gantry
def searching(**options):
    return Gantry(goal={"cube": {"x": 2.0}}, time_limit=1e3, **options)
gantry = searching(background=True)
gantry.run(until=lambda: gantry.policy.status == "planning")
if os.fork() == 0:
    gantry.tick()
    status = gantry.policy.status
    del gantry
    os._exit(status != "observing")
assert os.wait()[1] == 0
threading.Thread(target=searching().run, daemon=True).start()
gantry.run(seconds=2)
"""
    paths = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    environment = os.environ | {"PYTHONPATH": paths}
    result = subprocess.run([sys.executable, "-c", script], env=environment, timeout=100)
    assert result.returncode == 0


@pytest.mark.parametrize("option", ["period", "max_force", "max_plans", "position_noise"])
def test_an_option_out_of_range_is_named(option):
    with pytest.raises(dexplan.InputError, match=option):
        Gantry(**{option: -1})


def test_an_actuator_that_integrates_is_refused():
    text = world_text().replace('<position joint="x"', '<intvelocity actrange="-1 1" joint="x"')
    model = mujoco.MjModel.from_xml_string(text)
    with pytest.raises(dexplan.InputError, match="integrator"):
        dexplan.mujoco.Policy(model, mujoco.MjData(model), GOAL)


@pytest.fixture
def run_gantry(run, tmp_path):
    (tmp_path / "gantry.xml").write_text(world_text())
    goal = "{cube: {x: 0.2, y: 0.1}}"
    return lambda *more, **options: run("run", "gantry.xml", "--goal", goal, *more, **options)


def test_the_command_reports_a_success_and_writes_its_page(run_gantry, tmp_path):
    result = run_gantry("--tolerance", "{position: 0.01}", "-o", "run.html", "--json")
    summary = json.loads(result.stdout)
    assert summary["success"]
    assert summary["position_error"] < 0.01
    assert "tracking (plan 1)" in result.stderr
    assert "success: " in (page := (tmp_path / "run.html").read_text())
    assert f"MuJoCo {mujoco.__version__}" in page


def test_the_command_stops_at_either_limit(run_gantry, tmp_path):
    assert "still loading" in run_gantry("--time-limit", "1e-9", code=1).stdout
    assert "(out_of_time)" in run_gantry("--duration", "1e-9", "-o", "run.html", code=1).stdout
    assert "FAILED" in (tmp_path / "run.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--goal", "{cub: {x: 0}}"], "did you mean 'cube'"),
        (["--goal", "{cube: {x: far}}"], "far"),
        (["--keyframe", "rest"], "no keyframe"),
        (["--period", "0"], "--period"),
        (["-o", "run.txt"], ".html"),
    ],
)
def test_the_command_explains_bad_input(run_gantry, arguments, words):
    assert words in run_gantry(*arguments, code=2).stderr
