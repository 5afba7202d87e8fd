"""One MJCF file that holds a whole world, in place of a scene."""

import json

import pytest

import dexplan

WORLD = """<mujoco>
  <worldbody>
    <geom name="floor" type="plane" size="1 1 0.1" friction="0.5"/>
    <body name="finger" pos="0 0 0.03" gravcomp="1">
      <joint name="x" type="slide" axis="1 0 0" range="-0.5 0.5"/>
      <joint name="y" type="slide" axis="0 1 0" range="-0.5 0.5"/>
      <joint name="z" type="slide" axis="0 0 1" range="-0.01 0.3"/>
      <geom size="0.015" friction="0.5"/>
    </body>
    <body name="cube" pos="0 0 0.025">
      <freejoint/>
      <geom type="box" size="0.04 0.04 0.025" mass="0.1" friction="0.5"/>
    </body>
    <body name="tray" pos="0 0.2 0.03">
      <joint name="drawer" type="slide" axis="0 1 0" range="0 0.2"/>
      <geom type="box" size="0.04 0.04 0.02" mass="0.1"/>
    </body>
  </worldbody>
  <actuator>
    <position joint="x" kp="500"/><position joint="y" kp="500"/><position joint="z" kp="500"/>
  </actuator>
  <keyframe>
    <key name="home" qpos="-0.06 0 0  0 0 0.025 1 0 0 0  0"/>
    <key name="aside" qpos="-0.1 0.1 0.05  0.02 0 0.025 1 0 0 0  0.01"/>
  </keyframe>
</mujoco>
"""


@pytest.fixture(autouse=True)
def world(tmp_path):
    (tmp_path / "cell.xml").write_text(WORLD)
    return tmp_path / "cell.xml"


def test_a_plan_in_a_world_carries_its_own_task(run, tmp_path):
    task = ["--goal", "{cube: {x: 0.1}, drawer: 0.06}", "--tolerance", "{position: 0.004}"]
    run("plan", "cell.xml", *task, "--keyframe", "aside", "-o", "plan.json")
    plan = dexplan.load_plan(tmp_path / "plan.json")
    assert plan.goal == plan.scene.goal == {"cube.x": 0.1, "tray.drawer": 0.06}
    assert (plan.format, plan.position_tolerance) == (2, 0.004)
    assert (plan["cell.y"][0], plan["tray.drawer"][0]) == (0.1, 0.01)
    assert [plan["cube.x"][-1], plan["tray.drawer"][-1]] == pytest.approx([0.1, 0.06], abs=0.004)
    assert dexplan.verify(dexplan.load_scene(tmp_path / "cell.xml"), plan)

    report = json.loads(run("verify", "plan.json", "--json").stdout)
    assert report["scene_changed"] is False
    assert {rule["rule"]: rule["limit"] for rule in report["rules"]}["goal_position"] == 0.004
    run("view", "plan.json", "-o", "plan.html")
    run("export", "plan.json", "-o", "plan.csv")
    assert "tray.drawer" in (tmp_path / "plan.csv").read_text()
    replayed = json.loads(
        run("replay", "plan.json", "--simulator", "mujoco", "--feedback", "--json").stdout
    )
    assert 0 < replayed["position_error"] < 0.008

    fields = json.loads((tmp_path / "plan.json").read_text())
    fields["goal"]["cube.x"] = 0.2
    (tmp_path / "plan.json").write_text(json.dumps(fields))
    assert "BROKEN" in run("verify", "plan.json", code=1).stdout


def test_optimize_takes_a_world(run):
    run("optimize", "cell.xml", "--goal", "{cube: {x: 0.03}}", "-o", "plan.json")
    run("verify", "plan.json")


def test_a_world_is_told_from_a_lone_robot(run, world):
    report = json.loads(run("inspect", "cell.xml", "--json").stdout)
    assert report["commands"] == ["cell.x", "cell.y", "cell.z"]
    assert {"cube.qw", "tray.drawer"} < set(report["coordinates"])
    assert dexplan.load_scene(world).coordinates == report["coordinates"]
    run("view", "cell.xml", "-o", "world.html")

    robot = WORLD[: WORLD.index('<body name="cube"')] + WORLD[WORLD.index("</worldbody>") :]
    world.write_text(robot[: robot.index("<keyframe>")] + "</mujoco>")
    report = json.loads(run("inspect", "cell.xml", "--json").stdout)
    assert report["coordinates"] == ["cell.x", "cell.y", "cell.z"]
    assert "a model, not a scene" in run("plan", "cell.xml", "-o", "plan.json", code=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cell.xml"], "its objects are cube, tray"),
        (["cell.xml", "--goal", "{cueb: {x: 0.1}}"], "'cube'"),
        (["cell.xml", "--goal", "{drawr: 0.1}"], "'drawer'"),
        (["cell.xml", "--goal", "{drawer: 0.5}"], "--goal:1: 'tray.drawer' is 0.5"),
        (["cell.xml", "--goal", "{cube: "], "--goal:1:"),
        (["cell.xml", "--goal", "cube"], "--goal:1:"),
        (["cell.xml", "--goal", "{drawer: 0.1}", "--tolerance", "{position: 0}"], "--tolerance:1:"),
        (["cell.xml", "--goal", "{drawer: 0.1}", "--keyframe", "hom"], "'home'"),
        (["planar_pushing", "--goal", "{box: {x: 0.1}}"], "a goal of its own"),
        (["planar_pushing", "--keyframe", "home"], "for an MJCF world"),
    ],
)
def test_a_bad_task_is_named(run, tmp_path, arguments, message):
    result = run("plan", *arguments, "-o", "plan.json", code=2)
    assert message in result.stderr
    assert "fix:" in result.stderr
    assert not (tmp_path / "plan.json").exists()
