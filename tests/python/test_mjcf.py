"""MJCF's actuators, linkages, copies and keyframes, against what MuJoCo does with the same file."""

import json
import shutil

import numpy as np
import pytest

from test_models import MODELS, check_link, find, mujoco_inertia

mujoco = pytest.importorskip("mujoco")


@pytest.fixture
def load(run, tmp_path):
    """load(text or path, start) gives dexplan's report, and MuJoCo's model and data."""
    shutil.copytree(MODELS, tmp_path, dirs_exist_ok=True)

    def load_both(source, start=None):
        path = source
        if isinstance(source, str):
            path = tmp_path / "m.xml"
            path.write_text(f"<mujoco>{source}</mujoco>")
        scene = {"robots": {"m": {"file": str(path)}}, "start": {"m": start or {}}}
        (tmp_path / "scene.json").write_text(json.dumps(scene))
        report = json.loads(run("inspect", "scene.json", "--json").stdout)
        model = mujoco.MjModel.from_xml_path(str(path))
        data = mujoco.MjData(model)
        mujoco.mj_forward(model, data)
        return report, model, data

    return load_both


def check_bodies(report, model, data):
    for body in map(model.body, range(1, model.nbody)):
        state = data.body(body.id)
        pose = state.xpos, state.xmat.reshape(3, 3)
        check_link(report["links"][f"m.{body.name}"], *pose, *mujoco_inertia(mujoco, body))


def hinge(defaults, actuator):
    return f"""<default>{defaults}</default>
      <worldbody><body><joint name="j" range="-90 120"/><geom size="0.1"/></body></worldbody>
      <tendon><fixed name="t"><joint joint="j" coef="-0.5"/></fixed></tendon>
      <actuator>{actuator}</actuator>"""


def torque(model, data, angle, control):
    data.qpos, data.ctrl = angle, control
    data.act = np.clip(control, *model.actuator_actrange[0]) if model.na else []
    mujoco.mj_forward(model, data)
    return data.qfrc_actuator[0]


@pytest.mark.parametrize(
    ("defaults", "actuator"),
    [
        ("", '<position joint="j" kp="4" gear="-2" ctrlrange="-1 0.5"/>'),
        ("", '<position tendon="t" kp="4" ctrlrange="-0.2 0.5"/>'),
        ("", '<intvelocity joint="j" kp="3" actrange="-0.3 0.9"/>'),
        ('<position kp="7" inheritrange="0.5"/>', '<position joint="j"/>'),
        ('<position kp="7" inheritrange="1"/>', '<position joint="j" ctrlrange="0 1"/>'),
        ('<position kp="7"/>', '<general joint="j" gainprm="3" ctrlrange="-1 2"/>'),
        ('<general gainprm="5" biasprm="1 -2" ctrlrange="-1 1"/>', '<position joint="j"/>'),
        (
            "",
            '<general joint="j" biastype="affine" gainprm="0.01" biasprm="-1 -2"'
            ' ctrlrange="0 255"/>',
        ),
    ],
)
def test_a_servo_holds_what_it_holds_in_mujoco(load, defaults, actuator):
    report, model, data = load(hinge(defaults, actuator))
    joint = report["joints"]["m.j"]
    stiffness = torque(model, data, 0, 0) - torque(model, data, 1, 0)
    held = sorted(torque(model, data, 0, control) / stiffness for control in (-1e3, 1e3))
    assert joint["stiffness"] == pytest.approx(stiffness)
    assert [joint["command_lower"], joint["command_upper"]] == pytest.approx(held)


@pytest.mark.parametrize(
    ("defaults", "actuator"),
    [
        ("", '<motor joint="j" gear="10" ctrlrange="-2 2"/>'),
        ("", '<motor tendon="t" ctrlrange="-4 4" forcerange="-3 3"/>'),
        ("", '<motor joint="j" ctrlrange="-1 1" ctrllimited="false" forcerange="-3 3"/>'),
        ('<position kp="7" ctrlrange="-2 2"/>', '<motor joint="j"/>'),
        ('<motor forcerange="-6 6"/>', '<velocity joint="j" kv="2" gear="2"/>'),
        ("", '<general joint="j" gainprm="4" ctrlrange="-2 2"/>'),
    ],
)
def test_the_limit_on_effort_is_the_most_that_mujoco_exerts(load, defaults, actuator):
    report, model, data = load(hinge(defaults, actuator))
    most = abs(torque(model, data, 0, 1e3))
    assert report["joints"]["m.j"]["max_effort"] == pytest.approx(most)


@pytest.mark.parametrize("to_bounds", ["false", "true"])
@pytest.mark.parametrize("shape", ["sphere", "capsule", "cylinder", "ellipsoid", "box"])
def test_a_fitted_primitive_is_mujocos(load, shape, to_bounds):
    check_bodies(
        *load(f"""<compiler fitaabb="{to_bounds}"/>
          <asset><mesh file="spike.msh" scale="3 1 2"/></asset>
          <worldbody><body name="b">
            <geom type="{shape}" mesh="spike" pos="0.1 0 0" euler="10 20 30" fitscale="0.8"/>
          </body></worldbody>""")
    )


def test_replicas_are_named_placed_and_driven_as_in_mujoco(load):
    report, model, data = load("""<worldbody>
        <replicate count="10" offset="1 0 0.1" euler="10 20 30" sep="-">
          <replicate count="2" offset="0 0.3 0">
            <body name="a" pos="0 0.1 0"><joint name="j"/><geom size="0.01"/></body>
          </replicate>
        </replicate>
      </worldbody>
      <actuator><position joint="j" kp="3"/></actuator>""")
    check_bodies(report, model, data)
    assert report["commands"] == [f"m.{model.joint(j).name}" for j in range(model.njnt)]
    assert {joint["stiffness"] for joint in report["joints"].values()} == {3}


@pytest.mark.parametrize("part", ['body="palm"', 'frame="mount"', 'body="world"', ""])
def test_an_attached_file_keeps_its_own_defaults_actuators_and_keyframes(load, part):
    report, model, data = load(
        f"""<default><geom density="1"/><position kp="1"/></default>
          <asset><model file="gripper.xml"/></asset>
          <worldbody><body name="arm" pos="0 0 1" euler="0 30 0">
            <joint name="lift"/><geom size="0.01"/>
            <frame pos="0.1 0 0"><attach model="gripper" {part} prefix="g/"/></frame>
          </body></worldbody>
          <actuator><position joint="lift"/></actuator>""",
        {"keyframe": "g/half"},
    )
    mujoco.mj_resetDataKeyframe(model, data, model.key("g/half").id)
    mujoco.mj_forward(model, data)
    for body in map(model.body, range(1, model.nbody)):
        link = report["links"][f"m.{body.name}"]
        np.testing.assert_allclose(link["position"], data.xpos[body.id], atol=1e-6)
        assert link["mass"] == pytest.approx(body.mass[0], rel=1e-5)
    assert report["commands"] == ["m.lift", "m.g/drive"]
    assert report["joints"]["m.g/drive"]["stiffness"] == 30 * 0.5**2
    assert report["joints"]["m.g/flap"]["spring"] == model.joint("g/flap").stiffness[0]


def test_a_keyframe_turns_a_ball_joint_and_a_polynomial_follower(load):
    lead = 0.7 - np.radians(10)
    follower = 0.1 + 0.5 * lead - 0.3 * lead**2 + 0.2 * lead**4
    report, model, data = load(
        f"""<worldbody>
            <body name="a"><joint name="ball" type="ball"/><geom size="0.01"/>
              <body name="b" pos="0.2 0 0"><joint name="x" ref="10"/><geom size="0.01"/>
                <body name="c" pos="0.2 0 0"><joint name="y" axis="0 1 0"/><geom size="0.01"/>
            </body></body></body>
          </worldbody>
          <equality><joint joint1="y" joint2="x" polycoef="0.1 0.5 -0.3 0 0.2"/></equality>
          <keyframe><key name="k" qpos="0.8 0.2 -0.4 0.4 0.7 {follower}"/></keyframe>""",
        {"keyframe": "k"},
    )
    mujoco.mj_resetDataKeyframe(model, data, 0)
    mujoco.mj_forward(model, data)
    np.testing.assert_allclose(data.efc_pos[: data.ne], 0, atol=1e-12)
    check_bodies(report, model, data)


def test_the_2f85s_pads_follow_mujocos_over_the_stroke(load):
    path = find("menagerie/robotiq_2f85/2f85.xml")
    _, model, data = load(path)
    angles = []
    for control in np.linspace(0, 255, 12):
        data.ctrl = control
        mujoco.mj_step(model, data, 2000)
        angles.append(data.joint("right_driver_joint").qpos[0])
        report, _, _ = load(path, {"right_driver_joint": angles[-1]})
        assert report["coordinates"] == ["m.right_driver_joint"]
        for name in ("left_pad", "right_pad"):
            ours, theirs = report["links"][f"m.{name}"], data.body(name)
            for point in ([0, 0, 0], [0, 0, 0.0375]):  # [m] The pad's root and its tip.
                here = ours["position"] + np.dot(ours["rotation"], point)
                there = theirs.xpos + theirs.xmat.reshape(3, 3) @ point
                assert np.linalg.norm(here - there) < 1e-3
    assert angles[0] < 0.01
    assert angles[-1] > 0.77  # Where the pads meet.


def test_what_moves_things_only_in_mujoco_is_listed_unless_it_is_zero(run, tmp_path):
    (tmp_path / "m.xml").write_text("""<mujoco><option viscosity="1" wind="0 0 0"/><worldbody>
        <body><joint damping="1" armature="0"/><geom size="1" adhesion="2" condim="6"/></body>
      </worldbody></mujoco>""")
    mujoco.MjModel.from_xml_path(str(tmp_path / "m.xml"))
    report = json.loads(run("inspect", "m.xml", "--json").stdout)
    (ignored,) = (note for note in report["notes"] if "ignored" in note)
    for word in ("viscosity", "damping", "adhesion", "rolling friction"):
        assert word in ignored
    assert "wind" not in ignored
    assert "armature" not in ignored
    assert report["warnings"] == []


@pytest.mark.parametrize(
    "weld",
    [
        'body1="a" body2="b" anchor="0 0.1 0"',
        'body1="a" body2="b" anchor="0 0.1 0" relpose="0.3 0 0 1 0 1 1"',
        'body1="b" body2="a" relpose="0.3 0 0.1 2 0 1 0"',
        'site1="s" site2="t"',
    ],
)
def test_a_welded_free_body_is_where_mujoco_pulls_it(load, weld):
    report, model, data = load(f"""<option gravity="0 0 0"/><worldbody>
        <body name="a" pos="0 0 1" euler="20 0 0">
          <geom size="0.01"/><site name="s" pos="0.2 0 0" euler="0 30 0"/>
        </body>
        <body name="b" pos="0.5 0 1">
          <freejoint/><geom size="0.05"/><site name="t" pos="0 0.1 0"/>
        </body>
      </worldbody><equality><weld {weld}/></equality>""")
    mujoco.mj_step(model, data, 3000)  # Its weld is soft, and closes slowly.
    link = report["links"]["m.b"]
    np.testing.assert_allclose(link["position"], data.body("b").xpos, atol=1e-4)
    np.testing.assert_allclose(np.ravel(link["rotation"]), data.body("b").xmat, atol=1e-3)
