"""Model files against the programs that define their formats: MuJoCo, Drake and trimesh."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

MODELS = Path(__file__).parents[1] / "data/models"
TASKS = sorted((Path(__file__).parents[1] / "corpus").glob("*.yaml"))


def find(name):
    """One of our own files, or one of the corpus of other people's."""
    if "/" not in name:
        return MODELS / name
    corpus = Path(os.environ.get("DEXPLAN_CORPUS", "absent"))
    if not corpus.is_dir():
        pytest.skip("DEXPLAN_CORPUS does not name the corpus of model files")
    return corpus.absolute() / name


@pytest.fixture
def inspect(run, tmp_path):
    def inspect_model(path, start=None, role="robots", **keys):
        scene = {role: {"m": {"file": str(path), **keys}}, "start": {"m": start or {}}}
        (tmp_path / "scene.json").write_text(json.dumps(scene))
        return json.loads(run("inspect", "scene.json", "--json").stdout)

    return inspect_model


def limits(joint):
    lower, upper = joint["lower"], joint["upper"]
    return (-np.inf if lower is None else lower, np.inf if upper is None else upper)


def random_start(report):
    rng = np.random.default_rng(1)
    joints = report["joints"].items()
    return {name[2:]: rng.uniform(*np.clip(limits(joint), -4, 4)) for name, joint in joints}


def check_link(link, position, rotation, mass, centre, inertia):
    np.testing.assert_allclose(link["position"], position, atol=1e-9)
    np.testing.assert_allclose(link["rotation"], rotation, atol=1e-9)
    np.testing.assert_allclose(link["mass"], mass, rtol=1e-5)
    if mass > 0:
        np.testing.assert_allclose(link["centre_of_mass"], centre, atol=1e-7)
        np.testing.assert_allclose(link["inertia"], inertia, atol=1e-4 * np.abs(inertia).max())


def mujoco_inertia(mujoco, body):
    axes = np.zeros(9)
    mujoco.mju_quat2Mat(axes, body.iquat)
    axes = axes.reshape(3, 3)
    return body.mass[0], body.ipos, axes @ np.diag(body.inertia) @ axes.T


@pytest.mark.parametrize(
    "name",
    [
        "linkage.xml",
        "allegro_mjcf/right_hand.xml",
        "allegro_mjcf/left_hand.xml",
        "allegro_mjcf/scene_right.xml",
        "rubber_duck/object_sim/rubberduck/object.xml",
    ],
)
def test_mjcf_agrees_with_mujoco(inspect, name):
    mujoco = pytest.importorskip("mujoco")
    path = find(name)
    start = random_start(inspect(path))
    report = inspect(path, start)
    model = mujoco.MjModel.from_xml_path(str(path))
    data = mujoco.MjData(model)
    for joint, value in start.items():
        data.joint(joint).qpos = value
        expected = model.joint(joint).range if model.joint(joint).limited else (-np.inf, np.inf)
        np.testing.assert_allclose(limits(report["joints"][f"m.{joint}"]), expected)
    if name == "linkage.xml":
        data.joint("second").qpos = start["first"] / 2
        data.joint("copy").qpos = np.radians(10) + 0.1 - (start["swing"] - np.radians(15)) / 2
    mujoco.mj_forward(model, data)
    np.testing.assert_allclose(data.efc_pos[: data.ne], 0, atol=1e-12)  # The equalities hold.

    for index in range(1, model.nbody):
        body, state = model.body(index), data.body(index)
        links = report["links"]
        if body.dofnum == 6:  # A free body is no part of a robot.
            links = inspect(path, role="objects", body=body.name)["links"]
        pose = state.xpos, state.xmat.reshape(3, 3)
        check_link(links[f"m.{body.name}"], *pose, *mujoco_inertia(mujoco, body))
    for site in map(data.site, range(model.nsite)):
        check_link(report["links"][f"m.{site.name}"], site.xpos, site.xmat.reshape(3, 3), 0, 0, 0)


def drake_plant(path):
    from pydrake.multibody.parsing import Parser
    from pydrake.multibody.plant import MultibodyPlant

    plant = MultibodyPlant(0.01)  # With no scene graph, it needs no meshes.
    parser = Parser(plant)
    packages = parser.package_map()
    packages.Remove("drake_models")  # Or it would download them.
    for folder in path.parents:
        if (folder / "package.xml").exists():
            packages.AddPackageXml(folder / "package.xml")
        elif (folder / "meshes").is_dir():
            packages.Add(folder.name, str(folder))
    parser.AddModels(path)
    return plant


@pytest.mark.parametrize(
    "name",
    [
        "arm.urdf",
        "crane.sdf",
        "leap_urdf/leap_hand_right.urdf",
        "iiwa/iiwa_description/sdf/iiwa14_polytope_collision.sdf",
        "iiwa/iiwa_description/sdf/iiwa7_with_box_collision.sdf",
        "iiwa/iiwa_description/urdf/iiwa14_spheres_collision.urdf",
        "iiwa/iiwa_description/urdf/iiwa14_primitive_collision.urdf",
        "panda_urdf/urdf/panda.urdf",
        "trifinger_urdf/robot_properties_fingers/urdf/trifinger_edu.urdf",
        "mug/mug.urdf",
        "ycb_mustard/ycb/006_mustard_bottle.sdf",
        "t_block_sdf/t_pusher.sdf",
        "plastic_cup/model.sdf",
    ],
)
def test_urdf_and_sdformat_agree_with_drake(inspect, name):
    pytest.importorskip("pydrake")
    path = find(name)
    start = random_start(inspect(path))
    report = inspect(path, start)
    start = {joint: report["start"][f"m.{joint}"] for joint in start}  # Once out of any overlap.
    plant = drake_plant(path)
    plant.Finalize()
    context = plant.CreateDefaultContext()
    q = plant.GetPositions(context)
    for joint_name, value in start.items():
        joint, ours = plant.GetJointByName(joint_name), report["joints"][f"m.{joint_name}"]
        q[joint.position_start()] = value
        expected = joint.position_lower_limits()[0], joint.position_upper_limits()[0]
        if (name, joint_name) != ("arm.urdf", "10"):  # Drake keeps a continuous joint's limits.
            np.testing.assert_allclose(limits(ours), expected)
        assert (ours["max_speed"] or np.inf) == joint.velocity_upper_limits()[0]
    mimics = {"right": ("left", -2, 0.001), "panda_finger_joint2": ("panda_finger_joint1", 1, 0)}
    for follower, (leader, multiplier, offset) in mimics.items():
        if leader in start:
            q[plant.GetJointByName(follower).position_start()] = multiplier * start[leader] + offset
    plant.SetPositions(context, q)

    for index in range(1, plant.num_bodies()):
        body = plant.get_body(type(plant.world_body().index())(index))
        scope = plant.GetModelInstanceName(body.model_instance()).split("::")[1:]
        pose, spatial = body.EvalPoseInWorld(context), body.default_spatial_inertia()
        centre = spatial.get_com()
        inertia = spatial.Shift(centre).CalcRotationalInertia().CopyToFullMatrix3()
        link = report["links"]["m." + "::".join([*scope, body.name()])]
        rotation = pose.rotation().matrix()
        check_link(link, pose.translation(), rotation, spatial.get_mass(), centre, inertia)


@pytest.mark.parametrize("extension", ["obj", "stl", "glb", "gltf"])
def test_meshes_weigh_what_trimesh_finds(inspect, tmp_path, extension):
    trimesh = pytest.importorskip("trimesh")
    mesh = trimesh.creation.cone(0.03, 0.08, sections=7)
    mesh.apply_transform(trimesh.transformations.euler_matrix(0.3, 0.5, 0.7))
    mesh.apply_translation([0.01, 0.02, 0.03])
    mesh.density = 500
    mesh.export(tmp_path / f"cone.{extension}")
    link = inspect(f"cone.{extension}", role="objects", base=["x"])["links"]["m.body"]
    check_link(link, 0, np.eye(3), mesh.mass, mesh.center_mass, mesh.moment_inertia)


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("t_block_mesh/05.obj", 0.01),
        ("mug/mug.obj", 1),
        ("rubber_duck/object_sim/rubberduck/rubberduck.stl", 1),
        ("ycb_mustard/ycb/meshes/006_mustard_bottle_textured.obj", 1),
    ],
)
def test_bare_corpus_meshes_load(inspect, name, scale):
    report = inspect(find(name), role="objects", base="free", scale=scale)
    (mesh,) = report["links"]["m.body"]["meshes"]
    assert mesh["pieces"] > 1
    assert max(mesh["excess"], mesh["shortfall"]) < 0.003


@pytest.mark.parametrize("task", TASKS, ids=lambda path: path.stem)
def test_corpus_tasks_are_short_untuned_and_start_at_rest(run, task):
    find("corpus/")
    assert len(task.read_text().splitlines()) <= 30
    assert "planner" not in task.read_text()
    assert json.loads(run("inspect", task, "--json").stdout)["warnings"] == []


def test_a_lone_model_is_a_fixed_robot(run):
    report = json.loads(run("inspect", MODELS / "arm.urdf", "--json").stdout)
    assert report["coordinates"] == report["commands"] == ["arm.10", "arm.2", "arm.left"]
    text = run("inspect", MODELS / "crane.sdf").stdout
    assert "crane.slew" in text
    assert "ell.obj" in text
    assert "assumed a stiffness" in text


def test_a_finger_fits_through_the_mugs_handle(run, tmp_path):
    def inspect_finger_at(y, code):
        finger = {"shape": {"capsule": {"radius": 0.006, "length": 0.1}}, "base": ["x", "y", "z"]}
        scene = {
            "robots": {"finger": finger | {"pose": {"rpy_deg": [0, 90, 0]}}},
            "obstacles": {"mug": {"file": str(find("mug/mug.urdf"))}},
            "start": {"finger": {"y": y, "z": 0.05}},
        }
        (tmp_path / "scene.json").write_text(json.dumps(scene))
        return run("inspect", "scene.json", code=code).stderr

    assert inspect_finger_at(0.057, code=0) == ""
    assert "overlap" in inspect_finger_at(0.02, code=2)


def test_a_marble_rests_inside_the_cup(run, tmp_path):
    scene = {
        "objects": {"marble": {"shape": {"sphere": 0.008}, "base": "free"}},
        "obstacles": {"cup": {"file": str(find("plastic_cup/model.sdf"))}},
        "start": {"marble": {"position": [0, 0, 0.0062]}},
    }
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    report = json.loads(run("inspect", "scene.json", "--json").stdout)
    assert report["warnings"][0].startswith("settled the start of marble")
    floor = -0.0041  # The height of the inside of the bottom, in the mesh file.
    assert report["start"]["marble.z"] == pytest.approx(floor + 0.008, abs=0.001)
