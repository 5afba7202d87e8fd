"""Scenes from a live MuJoCo model, in small worlds that need no other files."""

import contextlib
import io
import pickle
import resource

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import dexplan
from dexplan._core import Internals, _testing
from dexplan.mujoco import load_scene
from dexplan.mujoco._mapping import SceneMapping
from dexplan.mujoco._mjcf import FILE, write_mjcf
from dexplan.mujoco._names import Names
from live_checks import check_pairs, check_poses, link_names, rested

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FLOOR = '<geom name="floor" type="plane" size="1 1 0.1" friction="0.5"/>'
CUBE = """<body name="cube" pos="0.3 0 0.03"><freejoint name="loose"/>
  <geom name="cube" type="box" size="0.03 0.03 0.03" friction="0.4" rgba="1 0 0 1"/></body>"""
PUSHER = """<body name="pusher" pos="0.2 0 0.025">
  <joint name="x" type="slide" axis="1 0 0" range="-0.5 0.5" damping="20"/>
  <joint name="y" type="slide" axis="0 1 0" range="-0.5 0.5" damping="20"/>
  <geom name="tip" size="0.02" mass="0.2"/></body>"""
SERVOS = """<actuator><position name="x" joint="x" kp="500"/>
  <position name="y" joint="y" kp="500"/></actuator>"""
DRAWER = """<body name="cabinet" pos="0 -0.5 0.1" euler="0 0 30">
  <geom type="box" size="0.1 0.1 0.01" pos="0 0 0.1"/>
  <body name="tray"><joint name="drawer" type="slide" axis="1 0 0" range="0 0.2" frictionloss="1"/>
  <geom type="box" size="0.08 0.08 0.02"/></body></body>"""
ARM = """<body name="base" pos="-0.4 0 0.3" euler="10 0 40"><geom type="cylinder" size="0.03 0.03"/>
  <body name="upper" pos="0 0 0.1">
    <joint name="shoulder" axis="0 1 0" pos="0 0 -0.02" ref="20" range="-90 90" damping="1"/>
    <geom type="capsule" fromto="0 0 0 0.2 0 0" size="0.015"/>
    <body name="fore" pos="0.2 0 0" gravcomp="0.25">
      <joint name="elbow" axis="0 1 0" damping="0.5"/>
      <geom type="mesh" mesh="wedge" pos="0.03 0 0" euler="0 20 0" rgba="0 0 1 1"/>
</body></body></body>"""
WEDGE = """<asset><mesh name="wedge" scale="0.1 0.05 0.05"
  vertex="0 0 0  1 0 0  0 1 0  0 0 1  1 1 0  0.2 0.2 0.2"/></asset>"""
ARM_SERVOS = """<actuator><position joint="shoulder" kp="30" gear="2"/>
  <general joint="elbow" gainprm="4" biastype="affine" biasprm="0.5 -20 -1"/></actuator>"""


def world(bodies, sections=""):
    model = mujoco.MjModel.from_xml_string(
        f'<mujoco><option integrator="implicitfast"/><worldbody>{bodies}</worldbody>{sections}'
        "</mujoco>"
    )
    return model, mujoco.MjData(model)


@pytest.fixture
def pushing():
    return world(FLOOR + PUSHER + CUBE + DRAWER, SERVOS)


@pytest.fixture
def arm():
    model, data = world(FLOOR + ARM + CUBE + DRAWER, WEDGE + ARM_SERVOS)
    data.qpos[:2] = 0.1, -0.4
    data.joint("drawer").qpos = 0.05
    return model, data


def distance(scene, q, first, second):
    contacts = _testing.contacts(scene, q, 1.0)
    return min(c[2] for c in contacts if {c[0][0], c[1][0]} == {first, second})


def test_it_tells_robots_objects_and_obstacles_apart(pushing):
    goal = {"cube": {"x": np.float32(0.5), "quaternion_wxyz": np.eye(4)[0]}, "drawer": 0.1}
    scene = load_scene(*pushing, goal, tolerance={"position": 0.02, "angle": 0.3})
    assert scene.commands == ["robot.x", "robot.y"]
    assert scene.coordinates[6:8] == ["cube.qz", "tray.drawer"]
    assert link_names(pushing[0], scene)[3] == "world.cabinet"
    turn = {"cube.qw": 1, "cube.qx": 0, "cube.qy": 0, "cube.qz": 0}
    assert scene.goal == {"cube.x": 0.5, "tray.drawer": 0.1} | turn
    assert Internals.describe(scene)["tolerance"] == (0.02, 0.3)


def test_a_plan_does_in_mujoco_what_it_says():
    rail = '<joint name="rail" type="slide" axis="1 0 0" frictionloss="1"/>'
    model, data = world(PUSHER + CUBE.replace('<freejoint name="loose"/>', rail), SERVOS)
    model.joint("y").range = -0.01, 0.01
    scene = load_scene(model, data, {"rail": 0.06}, {"position": 0.01})
    plan, mapping = dexplan.plan(scene, seed=1, time_limit=60), SceneMapping(model, scene)
    assert plan.solved
    sampler = dexplan._core.PlanSampler(scene, plan)
    while data.time < sampler.duration + 0.5:
        data.ctrl = mapping.controls(sampler.at(data.time)[1])
        mujoco.mj_step(model, data, 5)
    assert data.body("cube").xpos[0] == pytest.approx(0.36, abs=0.015)


def test_poses_pairs_and_shapes_are_mujocos(arm):
    model, data = arm
    scene = load_scene(model, data, {})
    check_poses(model, data, scene, scene.start)
    check_pairs(model, data, scene)
    data.qpos[:2] = 0.9, 0.5
    check_poses(model, data, scene)
    wedge = model.body("fore").geomadr[0]
    q = SceneMapping(model, scene).configuration(data)
    expected = mujoco.mj_geomDistance(model, data, 0, wedge, 1, None)
    assert distance(scene, q, "world.world", "robot.fore") == pytest.approx(expected, abs=1e-6)


def test_servos_hold_a_command_less_the_sag_that_the_scene_foresees(arm):
    model, data = arm
    scene = load_scene(model, data, {})
    mapping, u = SceneMapping(model, scene), np.array([0.3, -0.6])
    still = rested(model, data, mapping.controls(u))
    efforts = _testing.holding_efforts(scene, mapping.configuration(still))
    assert_allclose(efforts, still.qfrc_actuator[:2], rtol=1e-5)
    assert_allclose(still.qpos[:2], u - efforts / [30 * 2**2, 20], atol=1e-6)


def test_the_transcript_is_the_same_model_to_mujoco():
    extras = """<tendon><fixed name="both" range="-1 1"><joint joint="shoulder" coef="1"/>
      <joint joint="elbow" coef="-0.5"/></fixed></tendon>
      <equality><weld body1="cube" body2="fore" anchor="0.1 0 0.02"/>
      <connect body1="tray" anchor="0 0.1 0"/><joint joint1="drawer" polycoef="0.1 0 0 0 0"/>
      </equality>"""
    model, data = world(FLOOR + ARM + CUBE + DRAWER, WEDGE + ARM_SERVOS + extras)
    data.qpos[:3] += 0.1
    files = write_mjcf(model, data, Names(model))
    again = mujoco.MjModel.from_xml_string(files.pop(FILE).decode(), files)
    same = mujoco.MjData(again)
    mujoco.mj_resetDataKeyframe(again, same, 0)
    mujoco.mj_forward(model, data)
    mujoco.mj_forward(again, same)
    for field in ("xpos", "xquat", "qfrc_bias", "qfrc_passive", "qfrc_actuator"):
        assert_allclose(getattr(same, field), getattr(data, field), atol=1e-9, err_msg=field)
    assert same.ne == data.ne == 10
    assert_allclose(same.efc_pos[:10], data.efc_pos[:10], atol=1e-9)


def test_changes_at_run_time_count(pushing):
    model, data = pushing
    model.geom("cube").size[2] = data.qpos[4] = 0.05
    model.geom("cube").friction[0] = 0.9
    model.body("cube").mass = 3
    model.body("cabinet").pos[0] = 0.25
    model.geom("tip").contype = model.geom("tip").conaffinity = 2
    model.opt.gravity[2] = -3
    scene = load_scene(model, data, {})
    assert distance(scene, scene.start, "world.world", "cube.cube") == pytest.approx(0, abs=1e-9)
    assert scene.start[2] == 0.05
    assert _testing.mass_and_weight(scene, scene.start)[1][2] == pytest.approx(-9)
    check_poses(model, data, scene)
    assert not any("robot.pusher" in dict(pair) for pair in check_pairs(model, data, scene))


@pytest.mark.parametrize("flag", ["", '<option><flag filterparent="disable"/></option>'])
def test_exclusions_and_listed_pairs_count(flag):
    contact = """<contact><exclude body1="cube" body2="upper"/><exclude body1="world" body2="tray"/>
      <pair geom1="cube" geom2="ghost" friction="0.1 0.1"/></contact>"""
    ghost = '<geom name="ghost" size="0.05" pos="0 1 1" contype="0" conaffinity="0"/>'
    model, data = world(FLOOR + ghost + ARM + CUBE + DRAWER, WEDGE + ARM_SERVOS + contact + flag)
    pairs = check_pairs(model, data, load_scene(model, data, {}))
    assert pairs[frozenset([("cube.cube", 0), ("world.world", 1)])] == 0.1
    assert (frozenset([("robot.upper", 0), ("robot.fore", 0)]) in pairs) == bool(flag)


@pytest.mark.parametrize(("floor", "cube", "gap"), [(0, 4, 0), (3, 3, 0), (0, 5, 2)])
def test_a_cube_rests_on_its_margin_as_in_mujoco(floor, cube, gap):
    bodies = FLOOR.replace("/>", f' margin="{floor}e-3"/>') + PUSHER.replace("0.025", "0.1")
    bodies += CUBE.replace("rgba", f'margin="{cube}e-3" gap="{gap}e-3" rgba')
    model, data = world(bodies, SERVOS)
    mujoco.mj_step(model, data, 1000)
    assert data.qpos[4] > 0.0325
    scene = load_scene(model, data, {})
    assert scene.start[2] == data.qpos[4]
    assert abs(distance(scene, scene.start, "world.world", "cube.cube")) < 3e-4


@pytest.mark.parametrize("height", [-0.006, -0.002, 0.003])
def test_soft_overlap_and_noise_are_settled_in_silence(pushing, height):
    model, data = pushing
    data.qpos[4] += height
    data.qpos[5:9] = 1, 0.01, 0, 0
    data.joint("drawer").qpos = -0.003
    scene = load_scene(model, data, {"cube": {"x": 0.4}})
    assert scene.start[2] == pytest.approx(0.03, abs=1e-3)
    assert scene.by_name(scene.start)["tray.drawer"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("error", [-0.003, 0, 0.003])
@pytest.mark.parametrize("hover", [0, 0.003])
def test_an_object_in_a_gripper_stays_there_as_another_settles(error, hover):
    finger = """<body name="{0}" pos="0.3 {1} 0.05"><geom type="box" size="0.01 0.005 0.01"/>
      <joint name="{0}" type="slide" axis="0 1 0"/></body>"""
    fingers = finger.format("x", 0.0345) + finger.format("y", -0.0345)
    other = f'<body pos="1 1 {0.02 + hover}"><freejoint/><geom size="0.02"/></body>'
    model, data = world(FLOOR + fingers + CUBE + other, SERVOS)
    data.qpos[3:5] = error, 0.05  # So near the floor that it could be taken to have settled there.
    scene = load_scene(model, data, {"cube": {"z": 0.03}})
    assert_allclose(scene.start[:3], [0.3, 0, 0.05], atol=0.005)
    assert scene.start[9] == pytest.approx(0.02, abs=1e-4)


def test_a_slight_overlap_that_cannot_be_undone_is_only_a_warning():
    walls = "".join(
        f'<geom type="box" size="0.2 0.2 0.2" pos="0.3 {y} 0.2"/>' for y in (-0.228, 0.228)
    )
    model, data = world(FLOOR + walls + CUBE + PUSHER.replace("0.2 0 0.025", "0 0 0.025"), SERVOS)
    with pytest.warns(UserWarning, match="overlap by 2.0 mm, so no plan can begin there"):
        scene = load_scene(model, data, {})
    assert_allclose(scene.start[:3], [0.3, 0, 0.03])


def test_a_deep_overlap_is_refused(pushing):
    model, data = pushing
    data.qpos[4] = 0
    with pytest.raises(dexplan.InputError, match=r"at the start, .*cube\.cube.* overlap by 30"):
        load_scene(model, data, {})


def test_a_mocap_weld_makes_a_robot_and_other_mocap_bodies_are_obstacles():
    bodies = """<body name="handle" mocap="true" pos="0 0 0.3"/>
      <body name="hand" pos="0 0 0.3"><freejoint/><geom type="box" size="0.02 0.03 0.04"/></body>
      <body name="post" mocap="true" pos="0 1 0.2"><geom size="0.05"/></body>"""
    model, data = world(
        FLOOR + bodies + CUBE, '<equality><weld body1="handle" body2="hand"/></equality>'
    )
    data.mocap_pos[:] = [0.1, 0.05, 0.2], [0.3, 0.2, 0.03]
    data.mocap_quat[0] = np.array([1, 0, 1, 0]) / 2**0.5
    mujoco.mj_step(model, data, 500)
    scene = load_scene(model, data, {"cube": {"x": 0}})
    assert scene.commands == [f"robot.hand_{k}" for k in ["x", "y", "z", "yaw", "pitch", "roll"]]
    check_poses(model, data, scene, scene.start)
    assert distance(scene, scene.start, "world.post", "cube.cube") == pytest.approx(0.12, abs=1e-4)
    mujoco.mj_integratePos(model, data.qpos, np.linspace(-0.5, 0.5, model.nv), 1)
    check_poses(model, data, scene)

    data.eq_active[0] = 0
    data.qpos[:] = model.qpos0
    data.qpos[2] = 0.04
    assert "hand.qw" in load_scene(model, data, {}).coordinates


def test_passive_joints_balls_and_hanging_bodies_are_mapped():
    bodies = """<body name="cart" pos="0 0 1"><joint name="x" type="slide" axis="1 0 0"/>
      <geom size="0.02"/><body name="flap" pos="0 0 -0.1"><joint name="flap" axis="0 1 0"
      stiffness="2"/><geom size="0.02" pos="0 0 -0.1"/></body></body>
      <body name="stick" pos="1 0 1"><joint name="socket" type="ball"/>
      <geom size="0.02" pos="0 0 -0.1"/></body>
      <body name="bob" pos="0 0 0.6" euler="0 0 30"><freejoint/><geom size="0.02"/></body>"""
    sections = """<actuator><position joint="x" kp="100"/></actuator>
      <equality><connect body1="bob" body2="flap" anchor="0 0 0.1" solref="0.004"/></equality>"""
    model, data = world(bodies, sections)
    data.qvel = np.linspace(0.5, 1.5, model.nv)
    mujoco.mj_step(model, data, 100)
    scene = load_scene(model, data, {})
    assert scene.commands == ["robot.x"]
    assert {"robot.flap", "stick.socket_rx", "robot.bob_pivot_rz"} < set(scene.coordinates)
    check_poses(model, data, scene, scene.start, atol=1e-3)
    mujoco.mj_step(model, data, 100)
    check_poses(model, data, scene, atol=1e-3)


@pytest.mark.parametrize(
    "name", ["robot", "a.b c/d", "&lt;é&amp;&quot;'&gt;", " two&#10;lines ", "1e3", "null", "${x}"]
)
def test_any_name_or_none_serves(name, tmp_path):
    nameless = '<body pos="1 1 0.02"><freejoint/><geom size="0.02"/></body>'
    nameless += '<body name="body4" pos="2 1 1"><joint/><geom size="0.02"/></body>'
    cube = CUBE.replace('body name="cube"', f'body name="{name}"')
    drawer = DRAWER.replace('"drawer"', f'"{name}!"')
    model, data = world(FLOOR + cube + PUSHER + "<body/>" + nameless + drawer, SERVOS)
    goal = {model.body(1).name: {"x": 0.5}, model.joint(model.njnt - 1).name: 0.1}
    scene = load_scene(model, data, goal)
    assert sorted(scene.goal.values()) == [0.1, 0.5]
    check_poses(model, data, scene)
    check_pairs(model, data, scene)
    scene.with_start(scene.start).with_goal(scene.goal).save(tmp_path / "odd.yaml")
    assert dexplan.load_scene(tmp_path / "odd.yaml").goal == scene.goal


def test_a_joint_may_share_a_name_with_a_free_bases_coordinate():
    lid = '<body pos="0 0 0.05"><joint name="z" range="0 90"/><geom size="0.01"/></body></body>'
    model, data = world(FLOOR + PUSHER + CUBE.replace("</body>", lid), SERVOS)
    scene = load_scene(model, data, {"z": 1, "cube": {"z": 0.03}})
    assert scene.goal == {"cube.z": 0.03, "cube.z_": 1}


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ([0.1], "the goal is a list"),
        ({"cubs": {"x": 1}}, "'cubs', which is no hinge(?s:.*)did you mean 'cube'"),
        ({"loose": {"x": 1}}, "name its body, 'cube'"),
        ({"tray": {"x": 1}}, "give a number for its joint: 'drawer'"),
        ({"cabinet": {"x": 1}}, "name a body that has a free joint"),
        ({"cube": 0.1}, "'cube' is not a dict"),
        ({"cube": {}}, "'cube' is empty"),
        ({"cube": {"quat": [1, 0, 0, 0]}}, "unknown key 'quat'(?s:.*)quaternion_wxyz"),
        ({"cube": {"quaternion_wxyz": [0, 0, 0, 0]}}, r"^goal\['cube'\].*quaternion is zero"),
        ({"cube": {"x": np.nan}}, r"^goal\['cube'\]\['x'\]: .*not a finite"),
        ({"cube": {"x": 0, "y": 0, "z": -0.2}}, "inside an obstacle"),
        ({"drawer": {"x": 1}}, "a pose for joint 'drawer'"),
        ({"drawer": "open"}, "'open', not a number"),
        ({"drawer": 0.3}, r"^goal\['drawer'\]: .*outside its limits"),
    ],
)
def test_a_bad_goal_is_explained(pushing, goal, message):
    with pytest.raises(dexplan.InputError, match=message):
        load_scene(*pushing, goal)


def test_other_bad_input_is_explained(pushing, arm):
    model, data = pushing
    with pytest.raises(dexplan.InputError, match=r"^tolerance\['angel'\](?s:.*)'angle'"):
        load_scene(model, data, {}, {"angel": 1})
    with pytest.raises(dexplan.InputError, match="not of this model"):
        load_scene(model, world(FLOOR + CUBE)[1], {})
    with pytest.raises(TypeError, match="an MjModel and an MjData"):
        load_scene(data, model, {})
    model.geom("cube").size[0] = -1
    with pytest.raises(dexplan.InputError, match=r'^geom "cube": '):
        load_scene(model, data, {})
    arm[1].qpos[0] = np.nan
    with pytest.raises(dexplan.InputError, match=r"data\.qpos is not finite"):
        load_scene(*arm, {})
    field = '<asset><hfield name="h" nrow="2" ncol="2" size="1 1 1 1"/></asset>'
    with pytest.raises(dexplan.InputError, match="'hill' is a height field"):
        load_scene(*world('<geom name="hill" type="hfield" hfield="h"/>' + CUBE, field), {})


def test_it_can_be_pickled_viewed_and_saved(arm, run, tmp_path):
    scene = load_scene(*arm, {"drawer": 0.1})
    page = scene.to_html()
    arm[0].mesh_vert[:] = 0  # The scene has a copy.
    scene = pickle.loads(pickle.dumps(scene))
    assert scene.to_html() == page
    scene.save(tmp_path / "live.yaml")
    assert {path.name for path in tmp_path.iterdir()} == {"live.yaml", "live.yaml.files"}
    loaded = dexplan.load_scene(tmp_path / "live.yaml")
    assert Internals.fingerprint(loaded) == Internals.fingerprint(scene)
    assert_array_equal(loaded.start, scene.start)
    assert loaded.goal == {"tray.drawer": 0.1}
    assert "robot.elbow" in run("inspect", "live.yaml").stdout


def test_its_page_draws_meshes_in_their_colours(arm, browser, tmp_path):
    from PIL import Image

    (tmp_path / "page.html").write_text(load_scene(*arm, {}).to_html())
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.goto((tmp_path / "page.html").as_uri())
        picture = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)
        mujoco.mj_kinematics(*arm)
        for body, channel in ("fore", 2), ("cube", 0):
            centre = arm[1].geom_xpos[arm[0].body(body).geomadr[0]].tolist()
            x, y = map(round, page.evaluate("(point) => dexplan.project(point)", centre)[:2])
            assert picture[y, x, channel] > 0.6 * picture[y, x].sum()


def test_saving_replaces_only_its_own_folder_and_all_or_nothing(arm, pushing, tmp_path):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    scene, path = load_scene(*arm, {}), tmp_path / "a.yaml"
    scene.save(path)
    load_scene(*pushing, {}).save(path)
    assert not list(tmp_path.rglob("*.msh"))
    (tmp_path / "b.yaml.files").mkdir()
    before = contents()
    with pytest.raises(dexplan.InputError, match="would replace this"):
        scene.save(tmp_path / "b.yaml")
    with pytest.raises(dexplan.InputError, match="cannot write"), small_files(500):
        scene.save(path)
    assert contents() == before
    # The scene file is the last to be written, when the folder has already been swapped.
    path.unlink()
    path.symlink_to("/dev/full")
    before = contents()
    with pytest.raises(dexplan.InputError, match="free some space"):
        scene.save(path)
    assert contents() == before


@contextlib.contextmanager
def small_files(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
