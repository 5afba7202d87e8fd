"""A file of each kind in format 2, which later releases must go on reading."""

import shutil
from pathlib import Path

import pytest

import dexplan
from dexplan.dataset import generate, load_episode

DATA = Path(__file__).parents[1] / "data"
COMMANDS = ["tongs.x", "tongs.y", "tongs.left"]


@pytest.fixture
def scene():
    return dexplan.load_scene(DATA / "release_0_1/scene.yaml")


def test_a_plan(run):
    file = DATA / "plan_format_2.json"
    plan = dexplan.load_plan(file)
    assert (plan.format, plan.commands) == (2, COMMANDS)
    assert plan.goal == {"block.x": 0.08, "block.y": 0.03}
    assert (plan.position_tolerance, plan.angle_tolerance) == (0.017, 0.05)
    assert {"effort", "let_go", "penetration"} < set(plan.rules)
    assert "changed" not in run("verify", file).stdout


def test_a_roadmap(scene):
    roadmap = dexplan.load_roadmap(DATA / "roadmap_format_2.bin", scene)
    assert roadmap.format == 2
    assert roadmap.motions > 0
    plan = dexplan.plan(scene, roadmap=roadmap)
    assert (plan.solved, plan.format, plan.commands) == (True, 2, COMMANDS)


def test_a_dataset(scene, tmp_path):
    folder = shutil.copytree(DATA / "dataset_format_2", tmp_path / "dataset")
    assert generate(scene, folder, 3, shard_size=2, workers=1).resumed == 2
    for index in range(3):
        plan = load_episode(folder, index, scene)
        assert (plan.format, plan.commands) == (2, COMMANDS)
        assert dexplan.verify(plan.scene, plan)
