"""Scene.save, for scenes whose files are on disk or bundled."""

import pytest
from numpy.testing import assert_allclose

import dexplan
from dexplan._core import Internals

LINK = """<link name="{}"><collision><origin xyz="0 0 {}"/>
<geometry><sphere radius="0.02"/></geometry></collision></link>"""
SLIDER = """<joint name="{0}" type="prismatic"><parent link="base"/><child link="{0}"/>
<axis xyz="1 0 0"/><limit lower="-1" upper="1" effort="10" velocity="1"/></joint>"""
RAILS = '<robot name="r"><link name="base"/>{}</robot>'.format(
    "".join(LINK.format(name, z) + SLIDER.format(name) for z, name in enumerate("abc"))
)


def reloaded(scene, path):
    path.parent.mkdir(exist_ok=True)
    scene.save(path)
    loaded = dexplan.load_scene(path)
    assert Internals.fingerprint(loaded) == Internals.fingerprint(scene)
    assert_allclose(loaded.start, scene.start, rtol=0, atol=1e-15)
    assert loaded.goal == pytest.approx(scene.goal, abs=1e-15)
    assert Internals.describe(loaded)["tolerance"] == Internals.describe(scene)["tolerance"]
    assert loaded.search_options == scene.search_options
    return loaded


@pytest.mark.parametrize("name", dexplan.bundled_scenes())
def test_a_bundled_scene_is_the_same_when_saved(name, tmp_path):
    scene = dexplan.load_scene(name)
    reloaded(scene, tmp_path / "same.yaml")
    start = dexplan.Simulator(scene).step(scene.start, {}).q_next
    reloaded(scene.with_start(start).with_goal(scene.goal), tmp_path / "moved.yaml")
    assert {path.name for path in tmp_path.iterdir()} == {"same.yaml", "moved.yaml"}


def test_a_plan_is_valid_in_the_saved_scene(pushing, run, tmp_path):
    scene = dexplan.Scene.from_dict(pushing).with_start({"box.x": 0.1}).with_goal({"box.y": 0.7})
    scene.save(tmp_path / "scene.yaml")
    dexplan.plan(scene, seed=1).save(tmp_path / "plan.json")
    assert "valid" in run("verify", "plan.json", "--scene", "scene.yaml").stdout


@pytest.fixture
def rails(tmp_path):
    (tmp_path / "home/kit").mkdir(parents=True)
    (tmp_path / "home/kit/rails.urdf").write_text(RAILS)
    fields = {
        "packages": {"parts": "kit"},
        "robots": {"r": {"file": "kit/rails.urdf", "lock": ["c"]}},
        "obstacles": {"o": {"file": "package://parts/rails.urdf", "pose": {"position": [0, 1, 0]}}},
        "start": {"r": {"c": 0.3}, "o": {"a": -0.2}},
    }
    return dexplan.Scene.from_dict(fields, tmp_path / "home")


def test_paths_and_locked_joints_survive_a_move(rails, tmp_path):
    scene = rails.with_start({"r.a": 1 / 3}).with_goal({"r.b": 0.5})
    loaded = reloaded(scene, tmp_path / "away/scene.yaml")
    text = (tmp_path / "away/scene.yaml").read_text()
    assert "../home/kit/rails.urdf" in text
    assert "package://parts/rails.urdf" in text
    reloaded(loaded, tmp_path / "again.yaml")


def test_nothing_is_written_that_would_be_another_scene(rails, tmp_path):
    with pytest.raises(dexplan.InputError, match="taken for a model"):
        rails.save(tmp_path / "scene.xml")
    with pytest.raises(dexplan.InputError, match="create its folder"):
        rails.save(tmp_path / "nowhere/scene.yaml")
    (tmp_path / "home/kit/rails.urdf").write_text(RAILS.replace("0.02", "0.03"))
    with pytest.raises(dexplan.InputError, match="model files have changed"):
        rails.save(tmp_path / "scene.yaml")
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_a_start_that_loading_will_settle_is_warned_of(tmp_path):
    fields = {
        "objects": {"ball": {"shape": {"sphere": 0.1}, "mass": 1, "base": "free"}},
        "obstacles": {"table": {"shape": {"box": [1, 1, 0.2]}}},
        "start": {"ball": {"z": 0.2}},
    }
    scene = dexplan.Scene.from_dict(fields).with_start({"ball.z": 0.205})
    with pytest.warns(UserWarning, match="will settle its start"):
        scene.save(tmp_path / "scene.yaml")
