"""The plan and verify commands, and what all commands share."""

import json
import os
import pty
import resource
import shutil
import signal
import subprocess

import pytest

import dexplan


@pytest.fixture
def scene_file(tmp_path, pushing):
    (tmp_path / "scene.yaml").write_text(json.dumps(pushing))
    return tmp_path / "scene.yaml"


@pytest.fixture
def hopeless_file(tmp_path, hopeless):
    (tmp_path / "hopeless.yaml").write_text(json.dumps(hopeless))
    return tmp_path / "hopeless.yaml"


def test_plan_reports_and_writes_a_plan_that_verifies(run, tmp_path):
    result = run("plan", "planar_pushing", "-o", "plan.json", "--seed", 3, "--json")
    report = json.loads(result.stdout)
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert report["status"] == plan["status"] == "solved"
    assert report["seconds"] > 0
    assert report["steps"] == sum(len(segment.get("u", [])) for segment in plan["segments"])
    assert (plan["scene"], plan["seed"]) == ("planar_pushing", 3)
    assert "tree" not in plan
    assert "\r" not in result.stderr
    assert json.loads(run("verify", "plan.json", "--json").stdout)["valid"] is True


def test_one_seed_gives_one_file_on_any_number_of_threads(run, tmp_path):
    for threads in (1, 2, 8):
        run("plan", "planar_hand", "-o", f"{threads}.json", "--threads", threads, "--keep-tree")
    assert len({file.read_text() for file in tmp_path.glob("*.json")}) == 1
    assert json.loads((tmp_path / "1.json").read_text())["tree"]["parent"][0] == -1


def test_verify_finds_the_scene_from_any_folder(run, tmp_path, scene_file):
    (tmp_path / "plans").mkdir()
    run("plan", scene_file.name, "-o", "plans/plan.json")
    assert "is valid" in run("verify", tmp_path / "plans/plan.json", cwd="/").stdout

    scene_file.rename(tmp_path / "moved.yaml")
    assert "--scene" in run("verify", "plans/plan.json", code=2).stderr
    run("verify", "plans/plan.json", "--scene", "moved.yaml")


def test_verify_tells_that_the_scene_has_changed(run, scene_file, pushing):
    run("plan", scene_file, "-o", "plan.json")
    pushing["objects"]["box"]["mass"] = 50
    scene_file.write_text(json.dumps(pushing))
    result = run("verify", "plan.json", "--json", code=1)
    assert json.loads(result.stdout)["scene_changed"] is True
    assert "have changed since plan.json was made" in result.stderr


def test_verify_names_the_broken_rule_and_its_place(run, tmp_path, scene_file):
    run("plan", scene_file, "-o", "plan.json")
    plan = json.loads((tmp_path / "plan.json").read_text())
    plan["segments"][0]["q"][0][0] += 0.01
    (tmp_path / "plan.json").write_text(json.dumps(plan))
    assert "BROKEN at segment 0, knot 0" in run("verify", "plan.json", code=1).stdout


def test_a_failed_search_writes_its_best_attempt(run, tmp_path, hopeless_file):
    result = run("plan", hopeless_file, "-o", "plan.json", "--set", "max_iterations=20", code=1)
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert plan["status"] == "iteration_limit"
    assert "300.0 mm" in result.stdout
    assert plan["diagnosis"] in result.stdout


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_attempt(command, hopeless_file, stop):
    output = hopeless_file.with_name("plan.json")
    screen, terminal = pty.openpty()
    arguments = [command, "plan", hopeless_file, "-o", output, "--time-limit", "60"]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"from the goal" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(stop)
    os.close(screen)
    assert process.returncode == 1
    assert json.loads(output.read_text())["status"] == "interrupted"


@pytest.mark.parametrize("name", ["plan", "optimize"])
def test_the_time_limit_reaches_loading(run, tmp_path, name):
    result = run(name, "allegro_ball", "-o", "plan.json", "--time-limit", 1e-9, "--json", code=1)
    assert json.loads(result.stdout)["status"] == "time_limit"
    assert "while it was loading" in result.stderr
    assert not os.listdir(tmp_path)


def test_the_time_limit_ends_an_optimisation(run, hopeless_file):
    options = ["--time-limit", 1, "--iterations", 10000, "--smoothing", "zeroth-order", "--json"]
    result = run("optimize", hopeless_file, "-o", "plan.json", *options, code=1, timeout=200)
    assert json.loads(result.stdout)["status"] == "time_limit"


def test_ctrl_c_reaches_loading(command, tmp_path):
    os.mkfifo(tmp_path / "scene.yaml")
    arguments = [command, "plan", "scene.yaml", "-o", "plan.json", "--json"]
    with (
        subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.PIPE) as process,
        (tmp_path / "scene.yaml").open("w"),  # Opens once the command waits to read it.
    ):
        process.send_signal(signal.SIGINT)
        assert json.loads(process.communicate(timeout=200)[0])["status"] == "interrupted"
    assert process.returncode == 1
    assert os.listdir(tmp_path) == ["scene.yaml"]


def limit(kind, most):
    return lambda: resource.setrlimit(kind, (most, most))


def test_running_out_of_memory_is_a_clear_error(run, tmp_path, scene_file):
    run("plan", scene_file, "-o", "plan.json")
    duration = json.loads((tmp_path / "plan.json").read_text())["segments"][-1]["t"][-1]
    arguments = ["export", "plan.json", "-o", "plan.csv", "--rate", 3e6 / duration]
    result = run(*arguments, code=1, preexec_fn=limit(resource.RLIMIT_DATA, 40 * 2**20))
    assert "out of memory" in result.stderr
    assert sorted(os.listdir(tmp_path)) == ["plan.json", "scene.yaml"]


def test_a_full_disk_leaves_none_of_a_set_of_files(run, tmp_path):
    run("plan", "planar_hand", "-o", "plan.json")
    arguments = ["export", "plan.json", "-o", "motion.yaml"]
    result = run(*arguments, code=2, preexec_fn=limit(resource.RLIMIT_FSIZE, 100))
    assert "free some space" in result.stderr
    assert os.listdir(tmp_path) == ["plan.json"]

    # The second of the two files cannot be written, so the first stays as it was.
    (tmp_path / "motion.left.yaml").write_text("before")
    (tmp_path / "motion.right.yaml").mkdir()
    assert "motion.right.yaml" in run(*arguments, code=2).stderr
    assert (tmp_path / "motion.left.yaml").read_text() == "before"
    assert len(os.listdir(tmp_path)) == 3


@pytest.mark.parametrize("output", ["missing/plan.json", ".", "", "hopeless.yaml"])
def test_a_bad_output_is_refused_before_the_search(run, hopeless_file, output):
    before = hopeless_file.read_text()
    result = run("plan", hopeless_file, "-o", output, "--time-limit", 1000, code=2, timeout=100)
    assert "fix:" in result.stderr
    assert os.listdir(hopeless_file.parent) == [hopeless_file.name]
    assert hopeless_file.read_text() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--seed -1", "--seed is '-1'"),
        ("--seed 1.5", "whole number"),
        ("--threads -2", "-2"),
        ("--time-limit nan", "--time-limit is 'nan'"),
        ("--time-limit -1", "-1"),
        ("--set goal_bais=0.1", "goal_bias"),
        ("--set goal_bias=2", "from 0 to 1"),
        ("--set goal_bias", "NAME=VALUE"),
        ("--pace 1", "--pace"),
    ],
)
def test_a_bad_argument_is_named(run, tmp_path, arguments, message):
    result = run("plan", "planar_pushing", "-o", "plan.json", "--json", *arguments.split(), code=2)
    assert message in result.stderr
    assert json.loads(result.stdout)["error"] in result.stderr
    assert not os.listdir(tmp_path)


def test_help_and_version(run):
    assert run("--version").stdout == f"dexplan {dexplan.__version__}\n"
    assert "allegro_ball" in run("--help").stdout == run(code=2).stdout
    assert "goal_bias" in run("plan", "--help").stdout == run("help", "plan").stdout
    assert all(f"\n  {name} " in run("--help").stdout for name in ("run", "replay", "dataset"))


def test_a_plan_that_is_named_as_a_page_is_one(run, tmp_path):
    run("plan", "planar_pushing_near", "-o", "plan.html")
    assert (tmp_path / "plan.html").read_text().lower().startswith("<!doctype html>")


def test_an_unknown_command_is_looked_for_beside_the_program_and_on_the_path(
    run, command, tmp_path
):
    assert "plan" in run("paln", code=2).stderr
    extension = tmp_path / "dexplan-greet"
    extension.write_text('#!/bin/sh\necho "hello $2"\nexit 7\n')
    extension.chmod(0o755)
    assert run("greet", "--to", "a b", code=7, env={"PATH": tmp_path}).stdout == "hello a b\n"
    assert subprocess.run([shutil.copy(command, tmp_path), "greet"]).returncode == 7
