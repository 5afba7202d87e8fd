"""Opens a dataset of demonstrations with LeRobot's own loader, offline, and checks what it gives.

    python3.12 -m venv lerobot-env && lerobot-env/bin/pip install 'lerobot[dataset]'
    lerobot-env/bin/python scripts/check_lerobot.py FOLDER

FOLDER was written by `dexplan dataset --lerobot`. Every frame's numbers must be those of its
Parquet tables, and its images those that decoding the episode's video from start to end gives. The
statistics must be those of the frames. It needs no dexplan.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path

import av
import numpy as np
import pandas as pd


def decode(file: Path) -> np.ndarray:
    with av.open(file) as video:
        return np.stack([frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)])


def check(folder: Path, stride: int) -> None:
    from lerobot.datasets.lerobot_dataset import LeRobotDataset

    settings = json.loads((folder / "dataset.json").read_text())
    steps, period = pd.read_parquet(folder / "steps"), 1 / settings["rate"]
    options = {"root": folder / "lerobot", "video_backend": "pyav", "return_uint8": True}
    dataset = LeRobotDataset("local/dexplan", delta_timestamps={"action": [0, period]}, **options)
    assert (len(dataset), dataset.num_episodes) == (len(steps), steps.episode.nunique())
    vectors = {key: np.stack(steps[key]).astype(np.float32) for key in settings["vectors"]}
    colours: dict[str, list[np.ndarray]] = {camera: [] for camera in settings["cameras"]}
    checked = 0
    for number, (episode, rows) in enumerate(steps.groupby("episode")):
        videos = {name: decode(folder / f"videos/{name}/{episode:07}.mp4") for name in colours}
        for camera, frames in videos.items():
            assert len(frames) == len(rows), f"episode {episode} has {len(frames)} images"
            colours[camera].append(frames.mean((1, 2)) / 255)
        last = rows.index[-1]
        for index in [*rows.index[:-1:stride], last]:
            item, step = dataset[int(index)], steps.step[index]
            expected = {key: values[index] for key, values in vectors.items()}
            expected |= {"index": index, "episode_index": number, "frame_index": step}
            expected |= {"next.success": steps.success[index], "next.done": index == last}
            expected["timestamp"] = np.float32(steps.time[index])
            expected["action"] = vectors["action"][[index, min(index + 1, last)]]
            expected["action_is_pad"] = [False, index == last]
            for camera, frames in videos.items():
                expected[f"observation.images.{camera}"] = frames[step].transpose(2, 0, 1)
            for key, value in expected.items():
                same = np.array_equal(np.squeeze(item[key].numpy()), np.squeeze(value))
                assert same, f"{key} differs at step {step} of episode {episode}"
            assert [item["task"]] == list(dataset.meta.episodes[number]["tasks"])
            checked += 1
    for key, values in vectors.items():
        for name in ("min", "max", "mean", "std"):
            actual = getattr(values.astype(float), name)(axis=0)
            np.testing.assert_allclose(dataset.meta.stats[key][name], actual, atol=1e-6)
    for camera, means in colours.items():
        stated = dataset.meta.stats[f"observation.images.{camera}"]["mean"].ravel()
        np.testing.assert_allclose(stated, np.vstack(means).mean(0), atol=0.02)
    print(
        f"{checked} of {len(dataset)} frames checked, in {dataset.num_episodes} episodes: all agree"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--stride", type=int, default=1, help="check one frame in so many")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        # Set before LeRobot is imported. It would ask the Hub for any file that it cannot find.
        switches = ("HF_HUB_OFFLINE", "HF_DATASETS_OFFLINE", "HF_HUB_DISABLE_TELEMETRY")
        os.environ |= dict.fromkeys(switches, "1") | {"HF_HOME": cache}
        check(arguments.folder, arguments.stride)


if __name__ == "__main__":
    main()
