"""What release 0.1 wrote keeps its meaning, though a scene with no `format` is now format 2."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import dexplan
from dexplan.dataset import generate, load_episode

DATA = Path(__file__).parents[1] / "data"
OLD_COMMANDS = ["tongs.x", "tongs.y", "tongs.right"]
NEW_COMMANDS = ["tongs.x", "tongs.y", "tongs.left"]


@pytest.fixture(autouse=True)
def _stored_files(tmp_path, monkeypatch):
    shutil.copytree(DATA / "release_0_1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def state_format(number):
    scene = Path("scene.yaml")
    scene.write_text(f"format: {number}\n{scene.read_text()}")


def read_json(file):
    return json.loads(Path(file).read_text())


def test_a_scene_is_format_2_unless_it_says_otherwise(run):
    assert dexplan.load_scene("scene.yaml").commands == NEW_COMMANDS
    run("plan", "scene.yaml", "-o", "new.json")
    assert read_json("new.json")["format"] == 2

    state_format(1)
    run("plan", "scene.yaml", "-o", "new.json")
    new, old = read_json("new.json"), read_json("plan.json")
    for key in ("format", "fingerprint", "coordinates", "commands"):
        assert new[key] == old[key]


def test_the_commands_take_an_old_plan(run):
    result = run("verify", "plan.json", "--json")
    assert json.loads(result.stdout)["scene_changed"] is False
    assert result.stderr == ""
    run("view", "plan.json", "-o", "plan.html")
    assert "tongs.right" in Path("plan.html").read_text()
    run("export", "plan.json", "-o", "plan.glb")

    assert "tongs.swivel" in run("export", "plan.json", "-o", "again.yaml").stderr
    new, old = (yaml.safe_load(Path(f).read_text()) for f in ("again.yaml", "trajectory.yaml"))
    assert new["joint_names"] == old["joint_names"]
    assert [point for point in old["points"] if point not in new["points"]] == []

    result = run("replay", "plan.json", "--simulator", "mujoco", "--feedback", "--json")
    assert list(json.loads(result.stdout)["efforts"]) == OLD_COMMANDS
    assert "changed" not in result.stderr


@pytest.mark.parametrize("give_scene", [False, True])
def test_python_takes_an_old_plan(give_scene):
    scene = dexplan.load_scene("scene.yaml")
    plan = dexplan.load_plan("plan.json", scene if give_scene else None)
    assert (plan.format, plan.goal, plan.rules) == (1, {}, [])
    assert plan.scene.commands == plan.commands == OLD_COMMANDS
    assert pickle.loads(pickle.dumps(plan)).scene.commands == OLD_COMMANDS
    assert dexplan.verify(scene, plan)
    assert plan.to_json() == Path("plan.json").read_text()

    command = dexplan.Controller(scene, plan).update(plan.q[0])
    assert command.status == "tracking"
    assert command.position == pytest.approx(plan.q[0, -3:], abs=1e-3)


def test_an_old_plan_needs_no_valid_scene_of_format_2(run):
    robot = Path("tongs.xml")
    ranged = '<position joint="x" ctrlrange="0.6 0.7"'  # Outside the joint's range.
    robot.write_text(robot.read_text().replace('<position joint="x"', ranged))
    run("inspect", "scene.yaml", code=2)
    run("verify", "plan.json")
    assert dexplan.load_plan("plan.json").scene.commands == OLD_COMMANDS


def test_a_scene_moved_to_format_2_translates_an_old_plan(run):
    run("export", "plan.json", "-o", "old.csv")
    state_format(2)
    run("export", "plan.json", "-o", "new.csv")
    old, new = pd.read_csv("old.csv"), pd.read_csv("new.csv")
    assert old["tongs.right"].abs().min() > 0.01
    for prefix in ("", "command:"):
        np.testing.assert_allclose(new[f"{prefix}tongs.left"], -old[f"{prefix}tongs.right"])
        np.testing.assert_allclose(new[f"{prefix}tongs.x"], old[f"{prefix}tongs.x"])
    rules = dexplan.verify(dexplan.load_scene("scene.yaml"), dexplan.load_plan("plan.json")).rules
    of_the_motion = [rule for rule in rules if rule.rule.startswith(("jump", "step_"))]
    assert [rule.holds for rule in of_the_motion] == [True] * 3


def test_an_old_roadmap_serves(run):
    run("plan", "scene.yaml", "--roadmap", "roadmap.bin", "-o", "new.json")
    assert (read_json("new.json")["format"], read_json("new.json")["commands"]) == (1, OLD_COMMANDS)
    run("verify", "new.json")
    roadmap = dexplan.load_roadmap("roadmap.bin", dexplan.load_scene("scene.yaml"))
    assert (roadmap.format, roadmap.to_bytes()) == (1, Path("roadmap.bin").read_bytes())

    run("dataset", "scene.yaml", "--roadmap", "roadmap.bin", "-o", "out", "--episodes", 1)
    assert load_episode("out", 0).commands == OLD_COMMANDS

    state_format(2)
    result = run("plan", "scene.yaml", "--roadmap", "roadmap.bin", "-o", "new.json", code=2)
    assert "a scene of format 1, not 2" in result.stderr


def test_an_old_roadmap_serves_a_scene_that_is_already_loaded():
    scene = dexplan.load_scene("scene.yaml").with_goal({"block.x": 0.06, "block.y": 0})
    plan = dexplan.plan(scene, roadmap=dexplan.load_roadmap("roadmap.bin", scene))
    assert (plan.solved, plan.format, plan.commands) == (True, 1, OLD_COMMANDS)
    assert plan.scene.goal == scene.goal
    assert dexplan.verify(scene, plan)


def test_an_old_dataset_is_read_and_resumed(run):
    scene = dexplan.load_scene("scene.yaml")
    before = Path("dataset/steps/0000000.parquet").read_bytes()
    assert generate(scene, "dataset", 4, shard_size=2, workers=1).resumed == 2
    arguments = ["dataset", "scene.yaml", "-o", "dataset", "--shard-size", 2, "--workers", 1]
    assert json.loads(run(*arguments, "--episodes", 5, "--json").stdout)["resumed"] == 4
    assert Path("dataset/steps/0000000.parquet").read_bytes() == before
    for index in range(5):
        plan = load_episode("dataset", index, scene if index % 2 else None)
        assert (plan.format, plan.commands) == (1, OLD_COMMANDS)
        assert dexplan.verify(plan.scene, plan)

    state_format(2)
    assert "format was 1, and is now 2" in run(*arguments, "--episodes", 6, code=2).stderr


def test_a_replay_is_recorded_in_the_format_of_its_scene():
    new = dexplan.plan(dexplan.load_scene("scene.yaml"))
    for plan in (dexplan.load_plan("plan.json"), new):
        record = dexplan.replay(plan, "mujoco").as_plan()
        assert (record.format, record.scene.commands) == (plan.format, plan.commands)
