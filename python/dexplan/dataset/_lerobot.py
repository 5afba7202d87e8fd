"""A dataset of demonstrations in LeRobot's format v3.0, as LeRobot 0.7 reads it.

LeRobot numbers episodes and frames with no gaps, which only the finished shards can decide. So
this is a pass over them at the end. Each becomes one file of frames and one of episodes.
"""

import json
import os
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ._folder import Folder, shard_path, video_path, writing
from ._recording import vector_column
from ._statistics import VectorStatistics, image_statistics
from ._tables import Array
from ._video import CODEC, PIXEL_FORMAT

FILES_PER_CHUNK = 1000
FILE = "chunk-{chunk_index:03d}/file-{file_index:03d}"
DATA, EPISODES = f"data/{FILE}.parquet", f"meta/episodes/{FILE}.parquet"
VIDEO = f"videos/{{video_key}}/{FILE}.mp4"
SCALARS = {
    **dict.fromkeys(["next.success", "next.done"], "bool"),
    "timestamp": "float32",
    **dict.fromkeys(["frame_index", "episode_index", "index", "task_index"], "int64"),
}


def _place(number: int) -> dict[str, int]:
    return {"chunk_index": number // FILES_PER_CHUNK, "file_index": number % FILES_PER_CHUNK}


def _under(prefix: str, values: dict[str, Any]) -> dict[str, Any]:
    return {f"{prefix}/{key}": value for key, value in values.items()}


def _tasks(task: str) -> pa.Table:
    """LeRobot reads it with pandas, and needs the text to be the index."""
    columns = [
        {"name": name, "field_name": name, "pandas_type": kind, "numpy_type": held_as}
        for name, kind, held_as in [("task_index", "int64", "int64"), ("task", "unicode", "object")]
    ]
    layout = {"index_columns": ["task"], "column_indexes": [], "columns": columns}
    return pa.table({"task_index": [0], "task": [task]}, metadata={"pandas": json.dumps(layout)})


class _Writer:
    def __init__(self, folder: Folder, root: Path, task: str, frames: int) -> None:
        self.source, self.root, self.task = folder.path, root, task
        self.rate, self.vectors = folder.settings["rate"], folder.settings["vectors"]
        self.image_size = folder.settings["image_size"]
        self.cameras = {f"observation.images.{name}": name for name in folder.settings["cameras"]}
        self.episodes = self.frames = self.files = 0
        self.statistics = {key: VectorStatistics(frames) for key in [*self.vectors, *SCALARS]}
        self.histograms = {key: np.zeros(3 * 256, np.int64) for key in self.cameras}

    def path(self, pattern: str, **fields: object) -> Path:
        path = self.root / pattern.format(**fields)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def add_shard(self, shard: int) -> None:
        steps, episodes = (
            pq.ParquetFile(shard_path(self.source, table, shard)).read(use_threads=False)
            for table in ("steps", "episodes")
        )
        if not len(steps):
            return
        place, first, tables, rows = _place(self.files), 0, [], []
        for episode in episodes.to_pylist():
            if count := episode["steps"]:
                columns = self.columns(steps.slice(first, count))
                tables.append(self.table(columns))
                rows.append(self.add_episode(episode, columns))
                first += count
        with pq.ParquetWriter(self.path(DATA, **place), tables[0].schema) as writer:
            for table in tables:  # A row group each, as LeRobot has them.
                writer.write_table(table)
        pq.write_table(pa.Table.from_pylist(rows), self.path(EPISODES, **place))
        self.files += 1

    def columns(self, steps: pa.Table) -> dict[str, Array]:
        """Each with a row for every frame of one episode."""
        frame = np.arange(len(steps))
        columns = {key: steps[key].combine_chunks().flatten().to_numpy() for key in self.vectors}
        columns |= {
            "next.success": steps["success"].to_numpy(),
            "next.done": frame == frame[-1],
            "timestamp": frame / self.rate,
            "frame_index": frame,
            "episode_index": np.full_like(frame, self.episodes),
            "index": self.frames + frame,
            "task_index": np.zeros_like(frame),
        }
        return {
            key: values.astype(SCALARS.get(key, "float32")).reshape(len(frame), -1)
            for key, values in columns.items()
        }

    @staticmethod
    def table(columns: dict[str, Array]) -> pa.Table:
        """To LeRobot, a vector of one entry is a scalar."""
        return pa.table(
            {k: vector_column(v) if v.shape[1] > 1 else v.ravel() for k, v in columns.items()}
        )

    def add_episode(self, episode: dict[str, Any], columns: dict[str, Array]) -> dict[str, Any]:
        """Link its videos, count it, and return its row."""
        length = episode["steps"]
        row = {
            "episode_index": self.episodes,
            "tasks": [self.task],
            "length": length,
            "dataset_from_index": self.frames,
            "dataset_to_index": self.frames + length,
            **_under("data", _place(self.files)),
            **_under("meta/episodes", _place(self.files)),
        }
        for key, values in columns.items():
            own = VectorStatistics()
            for statistics in (own, self.statistics[key]):
                statistics.add(values)
            row |= _under(f"stats/{key}", own.result())
        for key, camera in self.cameras.items():
            video = video_path(self.source, camera, episode["episode"])
            link = self.path(VIDEO, video_key=key, **_place(self.episodes))
            try:
                os.link(video, link)
            except OSError:  # Some file systems have no hard links.
                shutil.copyfile(video, link)
            span = {"from_timestamp": 0.0, "to_timestamp": length / self.rate}
            row |= _under(f"videos/{key}", _place(self.episodes) | span)
            histogram = np.array(episode[f"histogram.{camera}"])
            self.histograms[key] += histogram
            row |= _under(f"stats/{key}", image_statistics(histogram, length))
        self.episodes += 1
        self.frames += length
        return row

    def features(self) -> dict[str, Any]:
        features = {
            key: {"dtype": "float32", "shape": [len(names)], "names": names}
            for key, names in self.vectors.items()
        }
        for key in self.cameras:
            width, height = self.image_size
            video = {"height": height, "width": width, "channels": 3, "fps": self.rate}
            video |= {"codec": CODEC, "pix_fmt": PIXEL_FORMAT}
            info = {f"video.{name}": value for name, value in video.items()}
            features[key] = {
                "dtype": "video",
                "shape": [height, width, 3],
                "names": ["height", "width", "channels"],
                "info": info | {"has_audio": False, "is_depth_map": False},
            }
        return features | {k: {"dtype": v, "shape": [1], "names": None} for k, v in SCALARS.items()}

    def finish(self) -> None:
        info = {
            "codebase_version": "v3.0",
            "robot_type": None,
            "fps": self.rate,
            "total_episodes": self.episodes,
            "total_frames": self.frames,
            "total_tasks": 1,
            "chunks_size": FILES_PER_CHUNK,
            "splits": {"train": f"0:{self.episodes}"},
            "data_path": DATA,
            "video_path": VIDEO if self.cameras else None,
            "features": self.features(),
        }
        statistics = {key: value.result() for key, value in self.statistics.items()}
        statistics |= {key: image_statistics(h, self.frames) for key, h in self.histograms.items()}
        pq.write_table(_tasks(self.task), self.path("meta/tasks.parquet"))
        for name, content in {"info": info, "stats": statistics}.items():
            self.path(f"meta/{name}.json").write_text(json.dumps(content, indent=2) + "\n")


def write_lerobot(folder: Folder, task: str) -> None:
    """Replace the folder `lerobot`, which is whole or absent. With no steps, there is none."""
    shards = sorted(shard for shard, _ in folder.shards())
    frames = sum(pq.read_metadata(shard_path(folder.path, "steps", s)).num_rows for s in shards)
    if not frames:
        return
    final, draft, old = (folder.path / name for name in ("lerobot", ".lerobot", ".lerobot-old"))

    def remove_drafts() -> None:
        for path in (draft, old):
            shutil.rmtree(path, ignore_errors=True)

    remove_drafts()
    try:
        with writing(final):
            writer = _Writer(folder, draft, task, frames)
            for shard in shards:
                writer.add_shard(shard)
            writer.finish()
            if final.exists():
                final.rename(old)
            draft.rename(final)
    finally:
        remove_drafts()
