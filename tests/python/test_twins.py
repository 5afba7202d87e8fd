"""Both twins against closed forms, and against the scene that they copy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dexplan
from dexplan._core import Internals, _testing
from dexplan._replay import make_twin
from dexplan._twin import World

G = 9.81
IDLE_ROBOT = {"shape": {"sphere": 0.1}, "base": ["x"], "mass": 1, "stiffness": 100}
IDLE_ROBOT |= {"pose": {"position": [0, 0, 5]}}
INERTIAL = """<inertial><origin xyz="{}"/><mass value="1"/>
<inertia ixx="0.01" iyy="0.02" izz="0.025" ixy="0" ixz="0" iyz="0"/></inertial>"""
BALL = '<collision><origin xyz="{}"/><geometry><sphere radius="0.02"/></geometry></collision>'


@pytest.fixture(params=["mujoco", "drake"])
def simulator(request):
    return request.param


def scene_of(objects, robot=IDLE_ROBOT, gravity=(0, 0, -G), **more):
    dynamics = {"gravity": list(gravity), "time_step": 0.1, "inertia_scale": 2}
    fields = {"format": 1, "robots": {"robot": robot}, "objects": objects}
    fields |= {"dynamics": dynamics | {"contact_margin": 0.05}}
    fields |= {"tolerance": {"position": 0.01, "angle": 0.05}, "goal": {}}
    return dexplan.Scene.from_dict(fields | more)


def twin_of(scene, simulator):
    return make_twin(World(scene, scene.start), simulator)


def run(twin, seconds, velocity=0.0):
    for _ in range(round(100 * seconds)):
        twin.advance(twin.u + 0.01 * np.asarray(velocity), 10)
    return twin.q


def on_a_slope(shape, height, slope, friction=0.2):
    """Gravity leans toward +x. The table's friction is 0.8."""
    body = {"shape": shape, "mass": 2, "base": "free", "friction": friction}
    table = {"shape": {"box": [4, 4, 0.2]}, "pose": {"position": [0, 0, -0.1]}, "friction": 0.8}
    return scene_of(
        {"body": body},
        gravity=(float(G * np.sin(slope)), 0, float(-G * np.cos(slope))),
        obstacles={"table": table},
        start={"body": {"position": [0, 0, height]}},
    )


@pytest.fixture
def far_ball():
    return {"ball": {"shape": {"sphere": 0.1}, "mass": 1, "base": "free"}}


def test_a_free_object_falls_undamped(simulator, far_ball):
    q = run(twin_of(scene_of(far_ball), simulator), 1)
    assert q[2] == pytest.approx(-G / 2, rel=2e-3)


def test_a_joint_is_critically_damped_and_bears_its_own_weight(simulator, far_ball):
    scene = scene_of(far_ball, IDLE_ROBOT | {"base": ["z"], "mass": 4})
    twin = twin_of(scene, simulator)
    assert run(twin, 0.1)[-1] == pytest.approx(0, abs=1e-9)
    assert twin.peak_effort[0] == pytest.approx(4 * G)
    twin.place(Internals.displace(scene, scene.start, {"robot.z": 0.1}))
    omega = np.sqrt(100 / 4)
    for t in (0.2, 0.4, 0.6):
        assert run(twin, 0.2)[-1] == pytest.approx(0.1 * (1 + omega * t) / np.exp(omega * t), 0.01)


@pytest.mark.parametrize("base", [["x", "y", "yaw"], "free"])
def test_steady_pushing_stretches_the_spring_by_the_drag(simulator, base):
    ball = {"shape": {"sphere": 0.1}, "mass": 3, "base": base}
    robot = IDLE_ROBOT | {"pose": {"position": [-0.2, 0, 0]}}
    twin = twin_of(scene_of({"ball": ball}, robot, gravity=(0, 0, 0)), simulator)
    q = run(twin, 5, velocity=0.1)
    force = 2 * 3 / 0.1 * 0.1  # ε m / h times the speed.
    assert twin.u[0] - q[-1] == pytest.approx(force / 100, rel=0.01)
    assert q[0] == pytest.approx(q[-1], abs=1e-4)
    assert twin.peak_effort[0] == pytest.approx(force, rel=0.01)


def test_drag_has_the_shape_of_the_mass_matrix(simulator, tmp_path):
    """So a lopsided object sinks without turning, toward the speed g h / ε."""
    file = tmp_path / "lopsided.urdf"
    link = INERTIAL.format("0 0.2 0") + BALL.format("0 0 0")
    file.write_text(f'<robot name="r"><link name="a">{link}</link></robot>')
    scene = scene_of({"it": {"file": str(file), "base": ["x", "yaw"]}}, gravity=(G, 0, 0))
    x, yaw, _ = run(twin_of(scene, simulator), 1)
    assert x == pytest.approx(G / 20 * (1 - 1 / 20), rel=0.01)
    assert yaw == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("friction", [0.2, 0])
def test_a_box_slides_by_the_harmonic_mean_of_the_frictions(simulator, friction):
    scene = on_a_slope({"box": [0.2, 0.2, 0.04]}, 0.02, 0.5, friction)
    mean = 2 * friction * 0.8 / (friction + 0.8)
    twin = twin_of(scene, simulator)
    positions = [run(twin, 0.2)[0] for _ in range(3)]
    acceleration = np.diff(positions, 2)[0] / 0.2**2
    assert acceleration == pytest.approx(G * (np.sin(0.5) - mean * np.cos(0.5)), rel=0.01)


def test_a_box_inside_its_friction_cone_neither_creeps_nor_sinks(simulator):
    q = run(twin_of(on_a_slope({"box": [0.2, 0.2, 0.04]}, 0.02, np.arctan(0.25)), simulator), 1)
    assert_allclose(q[:7], [0, 0, 0.02, 1, 0, 0, 0], atol=2e-4)


def test_a_ball_rolls_at_five_sevenths(simulator):
    q = run(twin_of(on_a_slope({"sphere": 0.05}, 0.05, 0.1), simulator), 0.5)
    distance = 5 / 7 * G * np.sin(0.1) * 0.5**2 / 2
    assert q[0] == pytest.approx(distance, rel=0.01)
    assert 2 * np.arctan2(q[5], q[3]) == pytest.approx(distance / 0.05, rel=0.01)


def test_a_mimic_joint_follows_and_a_limit_holds(simulator, far_ball, tmp_path):
    def finger(name, axis, mimic=""):
        return f"""<link name="{name}">{INERTIAL.format("0 0 0")}{BALL.format(axis)}</link>
        <joint name="{name}" type="prismatic"><parent link="palm"/><child link="{name}"/>{mimic}
        <axis xyz="{axis}"/><limit lower="-0.1" upper="0.1" effort="10" velocity="1"/></joint>"""

    file = tmp_path / "gripper.urdf"
    mimic = '<mimic joint="left" multiplier="-0.5" offset="0.01"/>'
    fingers = finger("left", "1 0 0") + finger("right", "0 0 1", mimic)
    file.write_text(f'<robot name="r"><link name="palm"/>{fingers}</robot>')
    twin = twin_of(scene_of(far_ball, {"file": str(file), "stiffness": 400}), simulator)
    run(twin, 0.5, velocity=0.3)
    assert run(twin, 0.5)[-1] == pytest.approx(0.1, abs=3e-4)
    assert geom_positions(twin)["robot.right"][2] == pytest.approx(1 - 0.05 + 0.01, abs=3e-4)


def test_a_ball_lies_inside_a_concave_mesh(simulator, far_ball, tmp_path):
    import trimesh

    outline = [(0, 0), (0.3, 0), (0.3, 0.3), (0.25, 0.3), (0.25, 0.05), (0, 0.05), (0, 0)]
    trimesh.creation.revolve(outline, sections=6).export(tmp_path / "cup.stl")
    cup = {"file": str(tmp_path / "cup.stl")}
    scene = scene_of(far_ball, obstacles={"cup": cup}, start={"ball": {"position": [0, 0, 0.2]}})
    twin = twin_of(scene, simulator)
    assert run(twin, 0.6)[2] == pytest.approx(0.15, abs=0.01)  # Its hull would hold it at 0.4.
    twin.save(tmp_path / f"twin{twin.SUFFIXES[0]}")
    assert count_saved_geoms(tmp_path / f"twin{twin.SUFFIXES[0]}") == len(twin.world.geoms) > 4


def count_saved_geoms(path):
    if path.suffix == ".xml":
        import mujoco

        return mujoco.MjModel.from_xml_path(str(path)).ngeom
    from pydrake.planning import RobotDiagramBuilder

    builder = RobotDiagramBuilder()
    builder.parser().AddModels(str(path))
    return builder.Build().plant().num_collision_geometries()


def drake_geoms(twin):
    """Each collision geometry's place among the scene's."""
    inspector = twin.scene_graph.model_inspector()
    bodies = map(
        twin.plant.get_body, twin.plant.GetBodyIndices(twin.plant.GetModelInstanceByName("twin"))
    )
    ids = [i for body in bodies for i in twin.plant.GetCollisionGeometriesForBody(body)]
    return {i: int(inspector.GetName(i).rsplit(".", 1)[1]) for i in ids}


def geom_positions(twin):
    """Of each link's last shape, by the simulator's own kinematics."""
    geoms = twin.world.geoms
    if hasattr(twin, "data"):
        twin.place(twin.q)
        return {g.link: twin.data.geom(f"{g.link}.{i}").xpos for i, g in enumerate(geoms)}
    query = twin.plant.get_geometry_query_input_port().Eval(twin.context)
    ordered = sorted(drake_geoms(twin).items(), key=lambda item: item[1])
    return {geoms[index].link: query.GetPoseInWorld(i).translation() for i, index in ordered}


@pytest.mark.parametrize("name", ["allegro_door", "allegro_plate", "iiwa_bimanual"])
def test_shapes_are_where_the_scene_has_them(simulator, name, tmp_path):
    scene = dexplan.load_scene(name)
    twin = twin_of(scene, simulator)
    q = Internals.displace(scene, scene.start, np.linspace(-0.3, 0.3, len(scene.displacements)))
    twin.place(q)
    assert_allclose(twin.q, q, atol=1e-15)
    positions = geom_positions(twin)
    # A sphere's centre is one radius behind its point of contact.
    last = {geom.link: geom for geom in twin.world.geoms}
    counts = {link: sum(geom.link == link for geom in twin.world.geoms) for link in last}
    checked = set()
    for a, b, distance, point, normal, _ in _testing.contacts(scene, q, 10.0):
        for (link, index), side in ((a, 1), (b, -1)):
            if index == counts[link] - 1 and last[link].shape == "sphere":
                centre = point + side * (distance / 2 + last[link].radius) * normal
                assert_allclose(positions[link], centre, atol=1e-9)
                checked.add(link)
    assert len(checked) >= 6
    twin.save(tmp_path / f"twin{twin.SUFFIXES[0]}")
    assert count_saved_geoms(tmp_path / f"twin{twin.SUFFIXES[0]}") == len(twin.world.geoms)


@pytest.mark.parametrize("name", ["allegro_door", "allegro_ball", "planar_hand"])
def test_drake_collides_the_scenes_pairs_and_no_others(name):
    twin = twin_of(dexplan.load_scene(name), "drake")
    index = drake_geoms(twin)
    candidates = twin.scene_graph.model_inspector().GetCollisionCandidates()
    found = {frozenset((index[a], index[b])) for a, b in candidates}
    assert found == set(map(frozenset, twin.world.pairs))


def test_perturbation_spans_a_fifth_either_way():
    scene = dexplan.load_scene("planar_pushing")
    worlds = [World(scene, scene.start, np.random.default_rng(seed)) for seed in range(200)]
    box = next(geom for geom in World(scene, scene.start).geoms if geom.link.startswith("box"))
    masses = [world.bodies[box.body].mass / 5 for world in worlds]
    frictions = [g.friction / 0.5 for world in worlds for g in world.geoms if g.link == box.link]
    for shares in (masses, frictions):
        assert 0.8 <= min(shares) < 0.82
        assert 1.18 < max(shares) <= 1.2


def mjcf_scene(tmp_path, bodies, sections="", gravity=(0, 0, -G)):
    """A world in format 2, with a robot that is out of the way unless `bodies` has joint "x"."""
    if 'name="x"' not in bodies:
        bodies += '<body pos="0 0 5"><joint name="x" type="slide"/><geom size="0.1"/></body>'
    servo = '<actuator><position joint="x" kp="400"/></actuator>'
    text = f'<compiler angle="radian"/><worldbody>{bodies}</worldbody>{servo}{sections}'
    (tmp_path / "world.xml").write_text(f"<mujoco>{text}</mujoco>")
    dynamics = {"gravity": list(map(float, gravity)), "time_step": 0.1, "inertia_scale": 2}
    return dexplan.Scene.from_dict({"world": {"file": "world.xml"}, "dynamics": dynamics}, tmp_path)


WEIGHT = '<body><joint name="it" type="slide" {}/><geom size="0.1" mass="1"/></body>'


def lift_of(tmp_path, simulator, link, limit=100, **options):
    """A twin of one link on a vertical servo, whose stiffness is 400 N/m."""
    servo = f'<position joint="x" kp="400" forcerange="-{limit} {limit}"/>'
    text = f"<worldbody>{link}{WEIGHT.format('')}</worldbody><actuator>{servo}</actuator>"
    (tmp_path / "lift.xml").write_text(f"<mujoco>{text}</mujoco>")
    scene = dexplan.Scene.from_dict({"world": {"file": "lift.xml"}}, tmp_path)
    return make_twin(World(scene, scene.start, **options), simulator)


LINK = '<body pos="5 0 0" {}><joint name="x" type="slide"/><geom size="0.1" mass="{}"/></body>'


@pytest.mark.parametrize("lifted", [0, 0.25])
def test_an_uncompensated_servo_sags(simulator, tmp_path, lifted):
    twin = lift_of(tmp_path, simulator, LINK.format(f'gravcomp="{lifted}"', 2), compensate=False)
    assert run(twin, 1)[-1] == pytest.approx(-(1 - lifted) * 2 * G / 400, rel=1e-3)


@pytest.mark.parametrize("compensate", [False, True])
def test_a_clamped_servo_drops_what_is_too_heavy(simulator, tmp_path, compensate):
    twin = lift_of(
        tmp_path, simulator, LINK.format("", 2), 15, clamp_effort=True, compensate=compensate
    )
    run(twin, 0.5)
    acceleration = np.diff([run(twin, 0.2)[-1] for _ in range(3)], 2)[0] / 0.2**2
    assert acceleration == pytest.approx(15 / 2 - G, rel=0.04)


def test_a_clamped_servo_does_not_make_a_light_link_chatter(simulator, tmp_path):
    twin = lift_of(tmp_path, simulator, LINK.format("", 1e-5), 1, clamp_effort=True)
    twin.advance(twin.u + 0.05, 1)
    run(twin, 0.1)
    for _ in range(4):
        twin.advance(twin.u, 1)
        assert twin.q[-1] == pytest.approx(0.05, abs=1e-6)


def test_a_link_with_no_mass_gets_inertia_but_no_weight(simulator, tmp_path):
    (tmp_path / "bare.urdf").write_text(
        '<robot name="bare"><link name="a"><collision><geometry><sphere radius="0.1"/>'
        "</geometry></collision></link></robot>"
    )
    robot = {"file": str(tmp_path / "bare.urdf"), "base": ["z"], "stiffness": 100}
    scene = scene_of(
        {"ball": {"shape": {"sphere": 0.1}, "base": ["x"], "pose": {"position": [5, 0, 0]}}}, robot
    )
    world = World(scene, scene.start, compensate=False)
    assert world.bodies[-1].mass == pytest.approx(1000 * 4 / 3 * np.pi * 0.1**3)
    assert run(make_twin(world, simulator), 0.3)[-1] == pytest.approx(0, abs=1e-9)


def test_an_objects_spring_bears_its_weight(simulator, tmp_path):
    scene = mjcf_scene(tmp_path, WEIGHT.format('stiffness="100" springref="0.3"'))
    assert run(twin_of(scene, simulator), 2)[0] == pytest.approx(0.3 - G / 100, abs=1e-4)


@pytest.mark.parametrize("friction", [4, 12])
def test_an_objects_joint_has_dry_friction_in_mujoco(tmp_path, friction):
    scene = mjcf_scene(tmp_path, WEIGHT.format(f'frictionloss="{friction}"'))
    twin = twin_of(scene, "mujoco")
    speed = run(twin, 0.5)[0] - run(twin, 1)[0]
    assert speed == pytest.approx(max(G - friction, 0) / 20, abs=1e-3)
    with pytest.raises(dexplan.InputError, match=r"dry friction(?s:.*)in mujoco"):
        twin_of(scene, "drake")


def test_a_passive_joint_sags_and_the_driven_one_bears_it(simulator, tmp_path):
    passive = WEIGHT.format('stiffness="100"').replace("<body>", '<body pos="1 0 0">')
    lift = f'<body><joint name="x" type="slide"/><geom size="0.1" mass="2"/>{passive}</body>'
    scene = mjcf_scene(tmp_path, lift)
    assert scene.commands == ["world.x"]
    assert_allclose(run(twin_of(scene, simulator), 3), [-G / 100, 0], atol=1e-4)


def curved(tmp_path, polycoef):
    finger = (
        '<body pos="0 {} 0"><joint name="{}" range="-1 1"/><geom size=".1" pos=".2 0 0"/></body>'
    )
    equality = f'<equality><joint joint1="f" joint2="x" polycoef="{polycoef}"/></equality>'
    return mjcf_scene(tmp_path, finger.format(0, "x") + finger.format(1, "f"), equality)


@pytest.mark.parametrize(
    ("simulator", "bend", "atol"), [("mujoco", 0.4, 1e-4), ("drake", 1e-3, 1e-3)]
)
def test_a_joint_follows_a_curve(tmp_path, simulator, bend, atol):
    twin = twin_of(curved(tmp_path, f"0 0.3 {bend} 0 {-bend / 2}"), simulator)
    run(twin, 0.5, velocity=1.6)
    assert run(twin, 1)[0] == pytest.approx(0.8, abs=1e-3)
    x, y, _ = geom_positions(twin)["world.body2"]
    angle = 0.3 * 0.8 + bend * (0.8**2 - 0.8**4 / 2)
    assert np.arctan2(y - 1, x) == pytest.approx(angle, abs=atol)


def test_drake_refuses_a_curve_that_no_line_fits(tmp_path):
    with pytest.raises(dexplan.InputError, match=r"follows world\.x along a curve(?s:.*)mujoco"):
        twin_of(curved(tmp_path, "0 0.3 0.4 0 0"), "drake")


def boxes_on_a_slope(tmp_path, frictions):
    box = """<body pos="0 {} 0.02"><freejoint/>
      <geom type="box" size="0.1 0.1 0.02" friction="{}"/></body>"""
    bodies = '<geom type="box" size="3 3 0.1" pos="0 0 -0.1" friction="0.1"/>'
    bodies += "".join(box.format(k / 2, friction) for k, friction in enumerate(frictions))
    return mjcf_scene(tmp_path, bodies, gravity=(G * np.sin(0.5), 0, -G * np.cos(0.5)))


def test_mjcf_shapes_slide_by_the_larger_friction(simulator, tmp_path):
    twin = twin_of(boxes_on_a_slope(tmp_path, [0.4]), simulator)
    acceleration = np.diff([run(twin, 0.2)[0] for _ in range(3)], 2)[0] / 0.2**2
    assert acceleration == pytest.approx(G * (np.sin(0.5) - 0.4 * np.cos(0.5)), rel=0.02)


def test_drake_refuses_friction_that_no_harmonic_means_give(tmp_path):
    with pytest.raises(dexplan.InputError, match="only by the harmonic mean"):
        twin_of(boxes_on_a_slope(tmp_path, [0.1, 0.2, 0.9]), "drake")
