"""An episode of a dataset as a plan again."""

import json
import os
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from .._core import Episodes, Plan, Scene, in_format, load_scene_in_format, parse_plan
from .._errors import InputError
from ._folder import read_settings, shard_path
from ._tables import prefixed


def _segments(scene: Scene, steps: pa.Table) -> list[dict[str, Any]]:
    q = np.column_stack([steps[name] for name in prefixed("state", scene.coordinates)])
    u = np.column_stack([steps[name] for name in prefixed("command", scene.commands)])
    t, kinds = steps["time"].to_pylist(), steps["kind"].to_pylist()
    firsts = np.unique(steps["segment"], return_index=True)[1]
    segments = []
    for first, last in pairwise(firsts):
        knots = slice(first, last + 1)
        segments.append({"kind": kinds[first], "t": t[knots], "q": q[knots].tolist()})
        if kinds[first] == "contact":
            segments[-1]["u"] = u[first:last].tolist()
    return segments


def load_episode(folder: str | os.PathLike[str], index: int, scene: Scene | None = None) -> Plan:
    """Read a solved episode as a plan, to verify, view, export or replay.

    Args:
        folder: The dataset.
        index: The episode's.
        scene: The one that the dataset was made in, if its file has moved.

    Returns:
        The plan. Its `scene` has the episode's start, goal and physical parameters.

    Raises:
        InputError: If the episode is absent or failed, or the scene has changed.
    """
    path = Path(folder)
    settings = read_settings(path)
    if "kind" in settings:
        cause = f"this is a dataset of {settings['kind']}, which holds no plans"
        raise InputError(cause, "read its `steps` folder as Parquet", str(path))
    scene = scene or load_scene_in_format(settings["scene"], settings["format"])
    tasks = Episodes(in_format(scene, settings["format"]), None)
    if tasks.settings["fingerprint"] != settings["fingerprint"]:
        cause = f"the models or dynamics of {tasks.scene.name} have changed since it was made"
        raise InputError(cause, "give the scene as it was then", str(path))

    def rows_of(table: str) -> pa.Table | None:
        file = shard_path(path, table, index // settings["shard_size"])
        return pq.read_table(file, filters=[("episode", "=", index)]) if file.exists() else None

    if not (found := rows_of("episodes")):
        raise InputError(f"it has no episode {index}", "see its table of episodes", str(path))
    row = found.to_pylist()[0]
    if not row["solved"]:
        raise InputError(f"episode {index} failed: {row['reason']}", "take a solved one", str(path))
    own = tasks.restore(
        {name: value for name, value in row.items() if name.split(".")[0].endswith("_factor")},
        [row[name] for name in prefixed("start", tasks.scene.coordinates)],
        {name[5:]: value for name, value in row.items() if name.startswith("goal.")},
    )
    fields = {
        "format": settings["format"],
        **{key: row[key] for key in ("status", "seed", "position_error", "angle_error")},
        "scene": own.name,
        "goal": own.goal,
        "tolerance": dict(zip(("position", "angle"), settings["tolerance"], strict=True)),
        "coordinates": own.coordinates,
        "commands": own.commands,
        "segments": _segments(own, rows_of("steps")),
    }
    return parse_plan(json.dumps(fields), own)
