"""Goals beyond a point: their distances against closed forms, and plans that meet them."""

import json
import math
import pickle

import mujoco
import numpy as np
import pytest
import yaml

import dexplan
import dexplan.mujoco


def boxes(*parts):
    """URDF collision elements, from sizes and centres."""
    return "".join(
        f'<collision><origin xyz="{centre}"/><geometry><box size="{size}"/></geometry></collision>'
        for size, centre in parts
    )


def joint(name, kind, parent, child, xyz="0 0 0", axis="0 0 1", limit=1):
    return f"""<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>
      <origin xyz="{xyz}"/><axis xyz="{axis}"/>
      <limit lower="{-limit}" upper="{limit}" effort="100" velocity="1"/></joint>"""


# 0.2 m square and 0.06 m high inside, over a floor that is 0.01 m thick.
BIN = boxes(
    ("0.22 0.22 0.01", "0 0 0.005"),
    *(("0.01 0.22 0.06", f"{x} 0 0.04") for x in (-0.105, 0.105)),
    *(("0.22 0.01 0.06", f"0 {y} 0.04") for y in (-0.105, 0.105)),
)
FILES = {
    "bin": f'<link name="tub">{BIN}</link>',
    "rack": '<link name="boards">'
    + boxes(*(("0.2 0.2 0.02", f"0 0 {z}") for z in (0.19, 0.49)))
    + "</link>",
    "valve": f'<link name="pipe"/><link name="wheel">{boxes(("0.2 0.02 0.02", "0 0 0"))}</link>'
    + '<link name="tip"/>'
    + joint("stem", "continuous", "pipe", "wheel")
    + joint("weld", "fixed", "wheel", "tip", "0.1 0 0"),
    "hand": f'<link name="palm">{boxes(("0.02 0.1 0.01", "0 0 0.075"))}</link>'
    + "".join(
        f'<link name="{side}">'
        + boxes(("0.02 0.006 0.02", f"0 {y} 0"), ("0.01 0.004 0.06", f"0 {3 * y} 0.038"))
        + "</link>"
        for side, y in (("left", 0.003), ("right", -0.003))
    )
    + joint("grip", "prismatic", "palm", "left", axis="0 1 0").replace(
        '"-1" upper="1"', '"0" upper="0.04"'
    )
    + joint("other", "prismatic", "palm", "right", axis="0 -1 0").replace(
        "</joint>", '<mimic joint="grip"/></joint>'
    ),
}
CUBE = {"shape": {"box": [0.04] * 3}, "mass": 0.1, "base": "free"}


@pytest.fixture
def make(tmp_path):
    """make(goal, start): a gripper that floats over two cubes, a bin, a rack and a valve."""
    for name, text in FILES.items():
        (tmp_path / f"{name}.urdf").write_text(f'<robot name="{name}">{text}</robot>')

    def make_scene(goal, **start):
        spec = {
            "robots": {"hand": {"file": "hand.urdf", "base": ["x", "y", "z", "yaw"]}},
            "objects": {
                "red": CUBE,
                "blue": CUBE,
                "valve": {"file": "valve.urdf", "mass": 0.2, "pose": {"position": [-1, 0, 0.1]}},
            },
            "obstacles": {
                "table": {"shape": {"box": [3, 3, 0.1]}, "pose": {"position": [0, 0, -0.05]}},
                "bin": {"file": "bin.urdf", "pose": {"position": [0.5, 0, 0]}},
                "rack": {"file": "rack.urdf", "pose": {"position": [0, 1, 0]}},
            },
            "start": {
                "hand": {"z": 0.25, "grip": 0.04},
                "red": {"position": [0, 0, 0.02]},
                "blue": {"position": [0, -0.3, 0.02], "rpy_deg": [0, 0, 90]},
                **start,
            },
            "goal": goal,
            "tolerance": {"position": 0.01, "angle": 0.1},
        }
        return dexplan.Scene.from_dict(spec, tmp_path)

    return make_scene


def standing_still(scene, *changes):
    """A plan whose knots are the start, and the start with each of some changes."""
    knots = [scene.start.tolist(), *(scene.configuration(c).tolist() for c in changes)]
    segment = {"kind": "transit", "t": list(range(len(knots))), "q": knots}
    fields = {"format": 2, "coordinates": scene.coordinates, "commands": scene.commands}
    return dexplan.parse_plan(json.dumps(fields | {"segments": [segment]}), scene)


def worst(scene, *changes):
    return {
        rule.rule: rule.worst
        for rule in dexplan.verify(scene, standing_still(scene, *changes)).rules
    }


def end_of(scene):
    plan = dexplan.plan(scene, threads=1, time_limit=200)
    assert plan.solved, plan.diagnosis
    return plan, scene.by_name(plan.q[-1])


@pytest.mark.parametrize(
    ("aim", "position", "angle"),
    [
        ({"x": [-0.1, 0.1]}, 0, 0),
        ({"x": [0.3, 0.35], "y": [-0.5, -0.4]}, 0.5, 0),
        ({"on": "table"}, 0, 0),
        ({"on": "blue"}, math.hypot(0.28, 0.04), 0),
        ({"on": "rack"}, math.hypot(0.9, 0.2), 0),
        ({"in": "bin"}, math.hypot(0.4, 0.01), 0),
        ({"in": "bin.tub"}, math.hypot(0.4, 0.01), 0),
        ({"relative_to": "blue", "position": [0.3, 0, 0]}, 0, 0),
        ({"relative_to": "blue", "x": [0, 0.1], "rpy_deg": [0, 0, 0]}, 0.2, math.pi / 2),
        ({"relative_to": "hand", "z": -0.03}, 0.2, 0),
        ({"x": 0.05, "tolerance": {"position": 0.1}}, 0.005, 0),
    ],
    ids=str,
)
def test_a_cubes_distance_from_its_goal(make, aim, position, angle):
    found = worst(make({"red": aim}))
    assert (found["goal_position"], found["goal_angle"]) == pytest.approx(
        (position, angle), abs=1e-4
    )


@pytest.mark.parametrize(
    ("aim", "position", "angle"),
    [
        ({"stem": 4 * math.pi + 0.3}, 0, 0.3),
        ({"stem": {"turns": 2}}, 0, 4 * math.pi),
        ({"stem": {"turns": [-2, -1]}}, 0, 2 * math.pi),
        ({"stem": [2 * math.pi + 0.5, 2 * math.pi + 1]}, 0, 0.5),
        ({"frame": "tip", "position": [-1, 0.1, 0.1]}, 0.1 * math.sqrt(2), 0),
    ],
    ids=str,
)
def test_a_valves_distance_from_its_goal(make, aim, position, angle):
    found = worst(make({"valve": aim}))
    assert (found["goal_position"], found["goal_angle"]) == pytest.approx(
        (position, angle), abs=1e-4
    )


def test_a_frames_goal_is_turned_into_its_joints(make):
    scene = make({"valve": {"frame": "tip", "position": [-1 + 0.06, 0.08, 0.1]}})
    assert scene.goal == pytest.approx({"valve.stem": math.atan2(0.08, 0.06)}, abs=1e-6)


def test_every_board_of_a_rack_is_a_surface_but_a_bins_rim_is_none(make):
    top = {"position": [0, 1, 0.52]}
    assert worst(make({"red": {"on": "rack"}}, red=top))["goal_position"] < 1e-4
    rim = {"position": [0.605, 0, 0.09]}
    assert worst(make({"red": {"on": "bin"}}, red=rim))["goal_position"] >= 0.06
    assert worst(make({"red": {"in": "bin"}}, red=rim))["goal_position"] >= 0.02


def test_stages_count_only_in_their_order(make):
    scene = make([{"hand": {"x": 0.2}}, {"hand": {"x": -0.2}}, {"hand": {"x": 0}}])
    right, left, middle = ({"hand.x": x} for x in (0.2, -0.2, 0))
    assert worst(scene, right, left, middle)["stages"] == 0
    assert worst(scene, left, right, middle)["stages"] == pytest.approx(0.2 / 0.01)


def test_two_cubes_go_in_a_bin(make):
    _, end = end_of(make({"red": {"in": "bin"}, "blue": {"in": "bin"}}))
    for cube in ("red", "blue"):
        assert abs(end[f"{cube}.x"] - 0.5) <= 0.08
        assert abs(end[f"{cube}.y"]) <= 0.08
        assert end[f"{cube}.z"] == pytest.approx(0.03, abs=1e-3)


def test_a_cube_goes_on_another_that_must_move_first(make):
    _, end = end_of(make({"red": {"on": "blue"}, "blue": {"x": [0.15, 0.25], "on": "table"}}))
    assert 0.15 <= end["blue.x"] <= 0.25
    assert math.dist((end["red.x"], end["red.y"]), (end["blue.x"], end["blue.y"])) < 0.02
    assert end["red.z"] == pytest.approx(0.06, abs=1e-3)


def test_a_cube_goes_beside_another_in_that_ones_frame(make):
    _, end = end_of(make({"red": {"relative_to": "blue", "position": [0, 0.15, 0]}}))
    assert (end["red.x"], end["red.y"]) == pytest.approx((-0.15, -0.3), abs=0.01)


def test_a_plan_visits_its_stages_and_records_them(make, run, tmp_path):
    empty = make({})
    empty.save(tmp_path / "empty.yaml")
    stages = [{"red": {"in": "bin"}}, {"red": {"position": [0, 0, 0.02]}}]
    plan, end = end_of(dexplan.load_scene(tmp_path / "empty.yaml").with_goal(stages))
    assert plan["red.x"].max() > 0.4
    assert abs(end["red.x"]) < 0.01
    plan.save(tmp_path / "plan.json")
    assert "stages" in run("verify", "plan.json").stdout
    run("view", "plan.json", "-o", "plan.html")
    fields = json.loads((tmp_path / "plan.json").read_text())
    assert fields["full_goal"].count("bin") == 1
    fields["full_goal"] = fields["full_goal"].replace("in: bin", "on: rack")
    (tmp_path / "plan.json").write_text(json.dumps(fields))
    run("verify", "plan.json", code=1)


def test_a_plan_may_end_with_the_cube_still_held(make):
    goal = {"red": {"position": [0.2, 0, 0.02]}}
    assert end_of(make(goal))[1]["hand.grip"] > 0.022
    assert end_of(make(goal | {"let_go": False}))[1]["hand.grip"] == pytest.approx(0.02, abs=1e-3)


def test_a_finger_turns_a_wheel_round_more_than_once(make, tmp_path):
    make({})
    spec = {
        "robots": {"finger": {"shape": {"sphere": 0.015}, "base": ["x", "y"]}},
        "objects": {"valve": {"file": "valve.urdf", "mass": 0.2}},
        "start": {"finger": {"x": 0.08, "y": -0.05}},
        "goal": {"valve": {"stem": {"turns": 1.25}}},
    }
    _, end = end_of(dexplan.Scene.from_dict(spec, tmp_path))
    assert end["valve.stem"] == pytest.approx(2.5 * math.pi, abs=0.05)


def test_a_push_ends_inside_a_range(pushing):
    pushing |= {"format": 2, "goal": {"box": {"y": [0.8, 2], "x": [-0.3, 0.3]}}}
    _, end = end_of(dexplan.Scene.from_dict(pushing))
    assert 0.795 < end["box.y"] < 1.2


def test_half_the_speed_takes_about_twice_as_long(make):
    scene = make({"red": {"position": [0.2, 0, 0.02]}})
    usual, slow = (dexplan.plan(scene, time_limit=200, speed=speed) for speed in (1, 0.5))
    assert slow.solved
    assert slow.t[-1] / usual.t[-1] == pytest.approx(2, rel=0.15)
    with pytest.raises(dexplan.InputError, match="speed"):
        dexplan.plan(scene, speed=0)


def test_a_goal_survives_saving_pickling_and_a_new_start(make, tmp_path):
    scene = make({}).with_goal("{red: {in: bin}}")
    scene.save(tmp_path / "saved.yaml")
    copies = [dexplan.load_scene(tmp_path / "saved.yaml"), pickle.loads(pickle.dumps(scene))]
    copies.append(make(yaml.safe_load("{red: {on: bin}}")))
    for copy in copies:
        moved = copy.with_start({"red.x": 0.3})
        assert worst(moved)["goal_position"] == pytest.approx(math.hypot(0.1, 0.01), abs=1e-4)
    assert worst(scene.with_goal({"red.x": 0.1}))["goal_position"] == pytest.approx(0.1)


def test_a_mujoco_world_takes_goals_by_its_own_names():
    model = mujoco.MjModel.from_xml_string("""<mujoco><worldbody>
      <geom type="box" size="1 1 .05" pos="0 0 -.05"/>
      <body name="stand" pos=".5 0 .05"><geom type="box" size=".1 .1 .05"/></body>
      <body name="cube" pos="0 0 .02"><freejoint/><geom type="box" size=".02 .02 .02"/>
        <site name="corner" pos=".02 .02 .02"/></body>
      <body name="wheel" pos="0 .5 .1"><joint name="stem"/><geom size=".03"/></body>
      <body pos="0 0 .5"><joint name="lift" type="slide"/><geom size=".01"/></body>
      </worldbody><actuator><position joint="lift" kp="1000"/></actuator></mujoco>""")

    def errors(goal):
        found = worst(dexplan.mujoco.load_scene(model, mujoco.MjData(model), goal))
        return pytest.approx((found["goal_position"], found["goal_angle"]), abs=1e-4)

    assert errors({"cube": {"on": "stand"}}) == (math.hypot(0.4, 0.1), 0)
    assert errors({"cube": {"frame": "corner", "x": 0.32}}) == (0.3, 0)
    assert errors({"stem": {"turns": 1}}) == (0, 2 * math.pi)
    assert errors([{"stem": 1}, {"stem": np.array([0.5, 0.6])}]) == (0, 0.5)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"red": {"on": "tabel"}}, r"\['on'\].*no model, link or site(.|\n)*'table'"),
        ({"red": {"in": "table"}}, "has no hollow"),
        ({"red": {"on": "red"}}, "part of the object itself"),
        ({"red": {"on": "blue"}, "blue": {"on": "red"}}, "in a circle"),
        ({"red": {"on": "tip"}}, "no collision shapes"),
        ({"red": {"x": [1, 0]}}, "runs backward"),
        ({"red": {"x": [0, 1], "position": [0, 0, 0.02]}}, "twice"),
        ({"red": {"x": {"turns": 1}}}, "no hinge"),
        ({"red": {"relative_to": "blue"}}, "gives no pose"),
        ({"red": {"onto": "blue"}}, "on, in, frame and relative_to"),
        ({"valve": {"frame": "pipe", "x": 0}}, "cannot move"),
        ({"hand": {"on": "table"}}, "not an object"),
        ({"hand": {"grip": [0.1, 0.2]}}, "outside its limits"),
        ([{"red": {"x": 0.1}, "let_go": False}, {"red": {"x": 0}}], r"\[0\].*end of the plan"),
        ([{}, {"red": {"x": 0}}], "names nothing"),
    ],
    ids=str,
)
def test_a_bad_goal_is_explained(make, goal, message):
    with pytest.raises(dexplan.InputError, match=message):
        make(goal)


def test_format_1_takes_only_values(pushing):
    with pytest.raises(dexplan.InputError, match="format: 2"):
        dexplan.Scene.from_dict(pushing | {"goal": {"box": {"y": [0.7, 0.8]}}})
