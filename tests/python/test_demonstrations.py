import json
import shutil
from functools import partial
from pathlib import Path

import imageio.v2 as imageio
import mujoco
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import dexplan
import gantry
import test_dataset
from dexplan.dataset import World, generate, load_episode, record
from point_source import Endless, Point, picture
from test_dataset import contents

HERE = Path(__file__).parent
ABOVE = '<camera name="from/above" pos="0 0 1" fovy="45"/>'
RANGES = {
    "start": {"cube": {"x": [0, 0.15], "y": [-0.15, -0.1], "yaw": [0.3, 0.7]}, "z": [0, 0.05]},
    "goal": {"cube": {"x": [0.1, 0.25]}},
}


@pytest.fixture
def world_file(tmp_path):
    text = gantry.world_text(furniture=ABOVE).replace(
        'solref="0.005 1"/>', 'rgba="1 0 0 1" solref="0.005 1"/>', 1
    )
    (tmp_path / "world.xml").write_text(text)
    return tmp_path / "world.xml"


def tables(folder):
    return pd.read_parquet(folder / "episodes"), pd.read_parquet(folder / "steps")


def frames(file):
    with imageio.get_reader(file, "ffmpeg") as video:
        return np.array(list(video.iter_data()))


def red_spot(frame):
    """Its column and row."""
    red = frame[..., 0].astype(int) - frame[..., 2]
    return np.argwhere(red > red.max() / 2).mean(0)[::-1]


def test_the_recorded_actions_repeat_the_run_in_mujoco(run, world_file, tmp_path, monkeypatch):
    monkeypatch.setenv("MUJOCO_GL", "osmesa")
    (tmp_path / "ranges.yaml").write_text(json.dumps({"dataset": RANGES}))
    options = ["--ranges=ranges.yaml", "--rate=30", "--noise=0.0005,0.0005,0,0.01,0"]
    options += ["--goal", json.dumps(gantry.GOAL), "--tolerance", json.dumps(gantry.TOLERANCE)]
    video = ["--camera=from/above", "--image-size=160x120"]
    run("dataset", world_file, "-o", "out", "--episodes=2", "--workers=1", *options, *video)
    run("dataset", world_file, "-o", "blind", "--episodes=2", "--workers=2", *options)
    episodes, steps = tables(tmp_path / "out")
    assert episodes.solved.all()
    pd.testing.assert_frame_equal(steps, tables(tmp_path / "blind")[1])

    names = json.loads((tmp_path / "out/dataset.json").read_text())["vectors"]
    assert names["action"] == ["x", "y", "z", "yaw", "jaw"]
    assert names["observation.environment_state"][-2:] == ["cube.qz", "goal.cube.x"]
    model = mujoco.MjModel.from_xml_path(str(world_file))
    model.opt.timestep = 1 / 30 / 17
    for episode, rows in steps.groupby("episode"):
        robot, rest = (np.stack(rows[f"observation.{k}"]) for k in ("state", "environment_state"))
        assert 0 < rest[0, 0] < 0.15
        assert 0 < robot[0, 2] < 0.05
        assert 0.3 < Rotation.from_quat(rest[0, [4, 5, 6, 3]]).as_rotvec()[2] < 0.7
        data = mujoco.MjData(model)
        data.qpos = [*robot[0], *rest[0, :7]]
        for step, action in enumerate(rows.action):
            np.testing.assert_allclose(data.qpos, [*robot[step], *rest[step, :7]], atol=1e-6)
            data.ctrl = action
            mujoco.mj_step(model, data, 17)
        assert np.linalg.norm(data.joint("free").qpos[:3] - [rest[0, 7], 0.1, 0.02]) < 0.01
        assert list(rows.success) == [False] * (len(rows) - 1) + [True]
        assert data.time == pytest.approx(episodes.duration[episode])

        images = frames(tmp_path / f"out/videos/from_above/{episode:07}.mp4")
        assert images.shape == (len(rows), 120, 160, 3)
        pixels_per_metre = 60 / np.tan(np.radians(22.5)) / 0.96
        expected = [79.5, 59.5] + rest[0, :2] * [1, -1] * pixels_per_metre
        np.testing.assert_allclose(red_spot(images[0]), expected, atol=1.5)


def test_a_world_that_cannot_be_done_fails_with_a_reason(world_file, tmp_path):
    for name, options in {
        "gave_up": {"max_iterations": 5},
        "step_limit": {"duration": 0.04},
    }.items():
        record(World(world_file, {"cube": {"x": 0.9}}, **options), tmp_path / name, 1, workers=1)
        episodes, steps = tables(tmp_path / name)
        assert list(episodes.status) == [name]
        assert episodes.reason[0].startswith(("no plan was found", "no success in 2 steps"))
        assert steps.empty


def test_drawn_angles_replace_those_of_the_goal(world_file):
    goal = {"cube": {"position": [0.2, 0.1, 0.02], "rpy_deg": [90, 20, 0]}}
    world = World(world_file, goal, ranges={"goal": {"cube": {"yaw": 0.5, "y": 0}}})
    aim = world.ranges.goal(np.random.default_rng(1))[0]["cube"]
    turn = Rotation.from_quat(aim.pop("quaternion_wxyz"), scalar_first=True)
    np.testing.assert_allclose(turn.as_euler("xyz"), [np.pi / 2, np.radians(20), 0.5])
    assert aim == {"x": 0.2, "y": 0, "z": 0.02}


def test_noise_has_its_deviation_and_its_correlation(tmp_path):
    options = {"noise": [0.1, 0.3], "noise_time": 0.1, "keep_failures": True}
    record(Endless, tmp_path, 1, workers=1, **options)
    steps = tables(tmp_path)[1]
    noise = np.stack(steps.action - steps.intended_action)
    np.testing.assert_allclose(noise.std(0), [0.1, 0.3], rtol=0.05)
    two_steps_on = (noise[2:] * noise[:-2]).mean(0) / noise.var(0)
    np.testing.assert_allclose(two_steps_on, np.exp(-1), atol=0.04)
    assert not steps.success.any()


OPTIONS = {"noise": 0.2, "cameras": ["top"], "image_size": (64, 48), "shard_size": 4, "workers": 1}
OPTIONS |= {"lerobot": True, "task": 'Go "home", {now}'}


@pytest.fixture(scope="module")
def points(tmp_path_factory):
    folder = tmp_path_factory.mktemp("points")
    record(Point, folder, 14, **OPTIONS | {"workers": 2})
    return folder


def test_steps_hold_what_was_seen_and_then_sent(points):
    episodes, steps = tables(points)
    assert set(episodes.status) == {"solved", "step_limit"}
    assert set(steps.episode) == set(episodes.episode[episodes.solved])
    assert episodes.seed.is_unique
    assert np.abs(np.stack(steps.action)).max() == 1
    for episode, rows in steps.groupby("episode"):
        point = Point()
        point.reset(episodes.seed[episode])
        images = frames(points / f"videos/top/{episode:07}.mp4")
        for (_, row), image in zip(rows.iterrows(), images, strict=True):
            np.testing.assert_array_equal(row["observation.state"], point.position)
            np.testing.assert_array_equal(row.intended_action, point.act().clip(-1, 1))
            drawn = picture(point.position, 64, 48)
            np.testing.assert_allclose(red_spot(image), red_spot(drawn), atol=0.9)
            assert point.step(row.action) == row.success


def test_lerobots_files_number_the_kept_episodes_without_gaps(points):
    """scripts/check_lerobot.py has LeRobot itself read them."""
    root, steps = points / "lerobot", tables(points)[1]
    info, stats = (json.loads((root / f"meta/{k}.json").read_text()) for k in ("info", "stats"))
    data, episodes = (pd.read_parquet(root / name) for name in ("data", "meta/episodes"))
    assert list(pd.read_parquet(root / "meta/tasks.parquet").index) == [OPTIONS["task"]]
    assert (info["total_episodes"], info["total_frames"]) == (steps.episode.nunique(), len(steps))
    assert list(data["index"]) == list(range(len(steps)))
    assert set(info["features"]) == set(stats) == {*data, "observation.images.top"}
    assert data["observation.distance"].dtype == np.float32
    images = []
    for number, (episode, ours) in enumerate(steps.groupby("episode")):
        row = episodes.iloc[number]
        theirs = data[row.dataset_from_index : row.dataset_to_index]
        assert set(theirs.episode_index) == {row.episode_index} == {number}
        np.testing.assert_array_equal(np.stack(theirs.action), np.stack(ours.action))
        key = "observation.images.top"
        place = {k: row[f"videos/{key}/{k}"] for k in ("chunk_index", "file_index")}
        video = root / info["video_path"].format(video_key=key, **place)
        assert video.read_bytes() == (points / f"videos/top/{episode:07}.mp4").read_bytes()
        images += [picture(state, 64, 48)[::4, ::4] / 255 for state in ours["observation.state"]]
    samples = {"action": np.stack(steps.action), key: np.reshape(images, (-1, 3))}
    for key, values in samples.items():
        expected = {name: getattr(values, name)(0) for name in ("min", "max", "mean", "std")}
        for name, value in (expected | {"q90": np.quantile(values, 0.9, axis=0)}).items():
            np.testing.assert_allclose(np.ravel(stats[key][name]), value, atol=1e-9)


def test_resuming_mends_videos_and_refuses_other_settings(points, tmp_path):
    record(Point, tmp_path, 10, **OPTIONS)
    min(tmp_path.glob("videos/top/*")).write_bytes(b"cut short")
    (tmp_path / ".lerobot/data").mkdir(parents=True)
    (tmp_path / ".lerobot/data/left_by_a_kill").touch()
    assert record(Point, tmp_path, 14, **OPTIONS).resumed == 4
    with pytest.raises(dexplan.InputError, match=r"noise was \[0.2\], and is now \[0.3\]"):
        record(Point, tmp_path, 14, **OPTIONS | {"noise": 0.3})
    with pytest.raises(dexplan.InputError, match="source was"):
        record(partial(Point, pause=0), tmp_path, 14, **OPTIONS)
    with pytest.raises(dexplan.InputError, match="a dataset of demonstrations"):
        generate(dexplan.load_scene("planar_pushing_near"), tmp_path, 1)
    with pytest.raises(dexplan.InputError, match="holds no plans"):
        load_episode(tmp_path, 0)
    assert contents(tmp_path) == contents(points)


def test_a_world_may_move_but_not_change(world_file, tmp_path):
    def resume(file):
        return record(World(file, gantry.GOAL, duration=0.02), tmp_path / "out", 1, workers=1)

    resume(world_file)
    assert resume(shutil.copy(world_file, tmp_path / "moved.xml")).resumed == 1
    world_file.write_text(world_file.read_text().replace('mass="1"', 'mass="2"'))
    with pytest.raises(dexplan.InputError, match="models or dynamics have changed"):
        resume(world_file)


@pytest.mark.parametrize(
    ("fault", "status"), [("refuses", "no_task"), ("gives_up", "gave_up"), ("nan", "not_finite")]
)
def test_an_episode_that_goes_wrong_is_a_status(tmp_path, fault, status):
    summary = record(partial(Point, fault), tmp_path, 12, workers=1, lerobot=True)
    assert summary.statuses[status]
    assert (tmp_path / "lerobot").exists() == (summary.solved > 0)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (partial(Point, "raises"), {}, r"point_source.py:\d+: episode 0 raised KeyError"),
        (partial(Point, "size"), {}, "vectors have the sizes"),
        (lambda: Point(), {}, "cannot be sent to workers"),
        (Point(), {}, "the source is a Point"),
        (dict, {}, "lacks rate, max_steps"),
        ("point_source", {}, "MODULE:FUNCTION"),
        ("point_source:Pint", {}, "has no function 'Pint'"),
        ("pint_source:Point", {}, "cannot import"),
        (Point, {"noise": [1, 2, 3]}, "the noise has 3 numbers"),
        (Point, {"noise": np.nan}, "the noise is nan"),
        (Point, {"image_size": (65, 48)}, "even number"),
        (Point, {"cameras": ["a/b", "a.b"]}, "the same folder"),
    ],
)
def test_a_bad_source_or_option_is_explained(tmp_path, source, options, message):
    with pytest.raises(dexplan.InputError, match=message):
        record(source, tmp_path, 1, workers=1, **options)


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"mass_factor": {}}, "cannot have 'mass_factor'"),
        ({"start": {"cub": {"x": 0}}}, "did you mean 'cube'"),
        ({"start": {"cube": {"yew": 0}}}, "did you mean 'yaw'"),
        ({"start": {"cube": {"x": [1, 0]}}}, "runs backward"),
        ({"start": {"cube": 1}}, "start.cube is 1"),
        ({"start": {"z": [0, 1]}}, "from -0.2 to 0.2"),
        ({"start": {"cube": {"z": [0, 0.015]}}}, "no valid start"),
    ],
)
def test_bad_ranges_are_refused_before_anything_is_written(world_file, tmp_path, ranges, message):
    with pytest.raises(dexplan.InputError, match=message):
        record(World(world_file, gantry.GOAL, ranges=ranges), tmp_path / "out", 1)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "one of SCENE and --source"),
        (["planar_pushing", "--lerobot"], "--lerobot does not go with plans"),
        (["--source=a:b", "--rate=10"], "--rate does not go with --source"),
        (["world.xml", "--goal={cube: {x: 0}}", "--camera=side"], "from/above, free"),
        (["world.xml", "--goal={cube: {x: 0}}", "--camera=free"], "MUJOCO_GL=osmesa"),
    ],
)
def test_the_command_explains_what_it_cannot_do(run, world_file, monkeypatch, arguments, message):
    monkeypatch.setenv("MUJOCO_GL", "disable")
    assert message in run("dataset", *arguments, "-o", "out", "--episodes=1", code=2).stderr


def test_a_renderer_that_does_not_load_is_explained(run, world_file, monkeypatch):
    monkeypatch.setenv("MUJOCO_GL", "crayon")
    result = run(
        "dataset", world_file, "--goal={cube: {x: 0}}", "-o", "out", "--episodes=1", code=2
    )
    assert "cannot start with MUJOCO_GL=crayon" in result.stderr


LONG_RUN = ["dataset", "--source=point_source:slow", "--episodes=300", "--shard-size=10"]
LONG_RUN += ["--noise=0.2", "--lerobot"]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    record("point_source:slow", folder, 300, shard_size=10, noise=0.2, lerobot=True, workers=3)
    return contents(folder)


def test_killing_loses_and_repeats_nothing(command, tmp_path, undisturbed, monkeypatch):
    monkeypatch.chdir(HERE)
    test_dataset.disturb_a_local_run([command, *LONG_RUN], tmp_path)
    assert contents(tmp_path) == undisturbed


def test_two_ray_nodes_give_the_same_files_despite_killing(
    command, tmp_path, undisturbed, monkeypatch
):
    test_dataset.disturb_a_run_on_ray([command, *LONG_RUN], tmp_path, monkeypatch)
    assert contents(tmp_path) == undisturbed
