import json
import os
import pickle
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import trimesh
from scipy.spatial.transform import Rotation

import dexplan
import ray_cluster
from dexplan import _core
from dexplan.dataset import generate, load_episode

ROOT = Path(__file__).parents[2]
RANGES = {
    "start": {"box": {"yaw": [-0.2, 0.2]}, "pusher": {"x": [-0.3, 0.3], "y": [-0.3, 0.1]}},
    "goal": {"box": {"x": [-0.2, 0.2], "y": [0.7, 0.9]}},
    "mass_factor": {"box": [0.5, 2]},
    "friction_factor": {"pusher": [0.8, 1.2]},
    "stiffness_factor": {"pusher": 2},
}


@pytest.fixture
def scene_file(pushing, tmp_path):
    file = tmp_path / "scene.yaml"
    file.write_text(json.dumps(pushing | {"dataset": RANGES}))
    return file


def contents(folder):
    return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


def shard_count(folder):
    return len(list(folder.glob("episodes/*.parquet")))


def wait_until(condition, driver):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert driver.poll() is None, "the run ended too soon"
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


def processes(text):
    """The parent of each process whose command line has the text."""
    parents = {}
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            if text in (entry / "cmdline").read_bytes():
                parents[int(entry.name)] = int(
                    (entry / "stat").read_text().rsplit(")")[-1].split()[1]
                )
        except OSError:
            continue
    return parents


def test_episodes_are_drawn_from_the_ranges_and_verify(run, scene_file, tmp_path):
    result = run("dataset", scene_file, "-o", "out", "--episodes", 12, "--shard-size", 5, "--json")
    summary = json.loads(result.stdout)
    episodes = pd.read_parquet(tmp_path / "out/episodes")
    steps = pd.read_parquet(tmp_path / "out/steps")
    assert list(episodes.episode) == list(range(12))
    assert (summary["episodes"], summary["solved"]) == (12, episodes.solved.sum()) == (12, 12)
    for column, (lower, upper) in {
        "start.box.yaw": (-0.2, 0.2),
        "start.pusher.y": (-0.3, 0),  # The rest of its range is inside the box.
        "goal.box.y": (0.7, 0.9),
        "mass_factor.box": (0.5, 2),
    }.items():
        assert episodes[column].between(lower, upper).all()
        assert episodes[column].nunique() == 12
    assert "goal.box.yaw" not in episodes
    assert list(steps.groupby("episode").size()) == list(episodes.steps)
    for index in episodes.episode:
        plan = load_episode(tmp_path / "out", index)
        assert dexplan.verify(plan.scene, plan)

    # A free pusher is in balance: its spring's force is that of its contacts, which is also what
    # moves the box, by force = mass * displacement / time_step^2.
    following = steps.shift(-1)
    mass = 5 * steps.episode.map(episodes["mass_factor.box"])
    for row in steps.index[steps.kind == "contact"]:
        on_pusher = sum(
            (c["force"][1] if c["link_a"].startswith("pusher") else -c["force"][1])
            for c in steps.contacts[row]
        )
        spring = 200 * (steps["command.pusher.y"][row] - following["state.pusher.y"][row])
        moved = following["state.box.y"][row] - steps["state.box.y"][row]
        assert -on_pusher == pytest.approx(spring, abs=0.01)
        assert -on_pusher == pytest.approx(mass[row] * moved / 0.1**2, abs=0.01)
    assert steps.contacts.map(len).max() > 0


def test_a_roadmap_turns_the_cube_between_drawn_orientations(run, tmp_path):
    built = json.loads(run("roadmap", "allegro_cube", "-o", "map", "--tasks=6", "--json").stdout)
    assert built["symmetries"] == 24
    run("dataset", "allegro_cube", "-o", "out", "--episodes=4", "--roadmap=map", "--workers=1")
    episodes = pd.read_parquet(tmp_path / "out/episodes")
    assert episodes.solved.all()
    for end in ("start", "goal"):
        turns = Rotation.from_quat(
            episodes[[f"{end}.cube.q{axis}" for axis in "xyzw"]].values.copy()
        )
        np.testing.assert_allclose(turns.as_matrix(), turns.as_matrix().round(), atol=1e-9)
        assert len(np.unique(turns.as_matrix().round() + 0, axis=0)) > 1
    refused = run("plan", "allegro_ball", "-o", "plan.json", "--roadmap=map", code=2)
    assert "made for a scene that differs" in refused.stderr


def test_format_1_stays_readable():
    plan = load_episode(ROOT / "tests/data/dataset_format_1", 1)
    assert dexplan.verify(plan.scene, plan)


def test_failures_are_recorded_with_their_reason(run, hopeless, tmp_path):
    (tmp_path / "scene.yaml").write_text(json.dumps(hopeless | {"dataset": {}}))
    run("dataset", "scene.yaml", "-o", "out", "--episodes", 2, "--max-iterations", 40, code=1)
    episodes = pd.read_parquet(tmp_path / "out/episodes")
    assert list(episodes.status) == ["iteration_limit"] * 2
    assert list(episodes.iterations) == [40, 40]
    assert episodes.reason.str.contains("out of reach").all()
    assert pd.read_parquet(tmp_path / "out/steps").empty
    with pytest.raises(dexplan.InputError, match="episode 1 failed"):
        load_episode(tmp_path / "out", 1)


def test_a_replay_keeps_only_what_succeeds_there(tmp_path):
    scene = dexplan.load_scene("planar_pushing")
    for name, simulator in {"all": None, "kept": "mujoco"}.items():
        generate(scene, tmp_path / name, 4, replay=simulator, workers=1)
    plans = [load_episode(tmp_path / "all", index) for index in range(4)]
    replays = [dexplan.replay(plan, "mujoco") for plan in plans]
    episodes = pd.read_parquet(tmp_path / "kept/episodes")
    assert list(episodes.status) == ["solved" if r.success else "replay_failed" for r in replays]
    assert list(episodes.replay_angle_error) == [r.angle_error for r in replays]
    kept = pd.read_parquet(tmp_path / "kept/steps").episode
    assert set(kept) == set(episodes.episode[episodes.solved])


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"gaol": {}}, "'goal'"),
        ({"goal": {"pusher": {"x": [0, 1]}}}, "'pusher' is not a model that can be named"),
        ({"start": {"box": {"yew": [0, 1]}}}, "'yaw'"),
        ({"start": {"box": {"x": [1, 0]}}}, "runs backward"),
        ({"mass_factor": {"box": [0, 1]}}, "out of range"),
        ({"start": {"pusher": {"y": [0.4, 0.6]}}}, "no valid start and goal"),
    ],
)
def test_bad_ranges_are_refused_before_anything_is_written(pushing, tmp_path, ranges, message):
    with pytest.raises(dexplan.InputError, match=message):
        generate(dexplan.Scene.from_dict(pushing | {"dataset": ranges}), tmp_path / "out", 1)
    assert not (tmp_path / "out").exists()


def test_resuming_mends_and_extends_but_refuses_other_settings(run, scene_file, tmp_path):
    scene = dexplan.load_scene(scene_file)
    options = {"shard_size": 4, "workers": 1}
    generate(scene, tmp_path / "whole", 14, shard_size=4, workers=2)
    generate(scene, tmp_path / "out", 10, **options)
    damaged = tmp_path / "out/steps/0000001.parquet"
    damaged.write_bytes(damaged.read_bytes()[:100])
    assert generate(scene, tmp_path / "out", 14, **options).resumed == 4
    assert generate(scene, tmp_path / "out", 3, **options).episodes == 14

    with pytest.raises(dexplan.InputError, match="seed was 1, and is now 2"):
        generate(scene, tmp_path / "out", 14, seed=2, **options)
    scene_file.write_text(scene_file.read_text().replace('"mass": 5', '"mass": 6'))
    result = run("dataset", scene_file, "-o", "out", "--episodes", 14, "--shard-size", 4, code=2)
    assert "models or dynamics have changed" in result.stderr
    assert "not empty" in run("dataset", scene_file, "-o", ".", "--episodes", 1, code=2).stderr
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")


def test_a_failed_write_leaves_the_finished_shards(run, scene_file, tmp_path):
    arguments = ["dataset", scene_file, "-o", "out", "--shard-size", 4, "--episodes"]
    run(*arguments, 8)
    before = contents(tmp_path / "out")

    def leave_little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    result = run(*arguments, 12, code=2, preexec_fn=leave_little_room)
    assert "free some space" in result.stderr
    assert contents(tmp_path / "out") == before
    assert json.loads(run(*arguments, 12, "--json").stdout)["resumed"] == 8


def test_workers_need_none_of_the_scenes_files(tmp_path):
    shutil.copytree(ROOT / "scenes", tmp_path / "scenes")
    trimesh.creation.icosphere(1, 0.06).export(tmp_path / "scenes/ball.obj")
    file = tmp_path / "scenes/allegro_ball_near.yaml"
    file.write_text(file.read_text().replace("shape: {sphere: 0.06}", "file: ball.obj"))
    scene = dexplan.load_scene(file)
    sent = pickle.dumps(_core.Episodes(scene, None))
    shutil.rmtree(tmp_path / "scenes")
    plans = [
        dexplan.plan(one, search={"max_iterations": 16})
        for one in (scene, pickle.loads(sent).scene)
    ]
    assert len(plans[0].q) > 1
    np.testing.assert_array_equal(plans[0].q, plans[1].q)


LONG_RUN = ["dataset", "planar_pushing_near", "--episodes=300", "--shard-size=10", "--style=varied"]


def kill_a_worker_and_the_driver(long_run, folder, find_worker, *options):
    """Then resume. The command makes 300 episodes, in shards of 10."""
    arguments = [*long_run, "-o", folder, "--json", *options]
    with subprocess.Popen(arguments) as driver:
        try:
            wait_until(lambda: shard_count(folder) > 0, driver)
            os.kill(wait_until(lambda: find_worker(driver.pid), driver), signal.SIGKILL)
            # With none missing, this is past the task that the worker had.
            count = shard_count(folder) + 5
            shards = [folder / f"episodes/{shard:07}.parquet" for shard in range(count)]
            wait_until(lambda: all(shard.exists() for shard in shards), driver)
        finally:
            driver.kill()
    resumed = 10 * shard_count(folder)
    summary = json.loads(subprocess.run(arguments, stdout=subprocess.PIPE, check=True).stdout)
    assert (summary["resumed"], summary["episodes"]) == (resumed, 300)


@pytest.fixture(scope="module")
def undisturbed(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    subprocess.run([command, *LONG_RUN, "-o", folder], check=True)
    assert list(pd.read_parquet(folder / "episodes").episode) == list(range(300))
    return contents(folder)


def disturb_a_local_run(long_run, folder):
    def find_worker(driver):
        workers = processes(b"spawn_main").items()
        return next((worker for worker, parent in workers if parent == driver), None)

    kill_a_worker_and_the_driver(long_run, folder, find_worker, "--workers=2")


def disturb_a_run_on_ray(long_run, folder, monkeypatch):
    if not ray_cluster.can_isolate():
        pytest.skip("cannot make the network namespace that keeps Ray on this machine")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    ray_cluster.run_beside_cluster([sys.executable, __file__, folder, *long_run], timeout=280)


def test_killing_loses_and_repeats_nothing(command, tmp_path, undisturbed):
    disturb_a_local_run([command, *LONG_RUN], tmp_path)
    assert contents(tmp_path) == undisturbed


def test_two_ray_nodes_give_the_same_files_despite_killing(
    command, tmp_path, undisturbed, monkeypatch
):
    disturb_a_run_on_ray([command, *LONG_RUN], tmp_path, monkeypatch)
    assert contents(tmp_path) == undisturbed


def disturb_beside_the_cluster(long_run, folder):
    """Runs in the cluster's namespaces, where it sees no other processes."""

    def find_worker(_):
        busy = processes(b"ray::_run_remotely")
        both_nodes_work = len(set(busy.values())) == 2
        return min(busy) if both_nodes_work else None

    kill_a_worker_and_the_driver(long_run, folder, find_worker, f"--ray={ray_cluster.ADDRESS}")


if __name__ == "__main__":
    disturb_beside_the_cluster(sys.argv[2:], Path(sys.argv[1]))
