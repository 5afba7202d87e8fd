"""The two tables of a dataset: one row for each episode, and one for each knot."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .._core import Episodes, Plan

KINDS = ["contact", "transit", "hold"]
Array = NDArray[Any]


@dataclass
class Tables:
    """The rows of some consecutive episodes."""

    episodes: pa.Table
    steps: pa.Table
    videos: dict[tuple[str, int], bytes] = field(default_factory=dict)  # By camera and episode.

    @staticmethod
    def join(parts: Sequence["Tables"]) -> "Tables":
        # In one piece each, so that a file's bytes do not depend on how its work was split.
        return Tables(
            pa.concat_tables(part.episodes for part in parts).combine_chunks(),
            pa.concat_tables(part.steps for part in parts).combine_chunks(),
            {key: video for part in parts for key, video in part.videos.items()},
        )


def prefixed(prefix: str, names: Sequence[str]) -> list[str]:
    return [f"{prefix}.{name}" for name in names]


def episode_table(tasks: Episodes, rows: list[dict[str, Any]]) -> pa.Table:
    """A column that a row leaves out is null there."""
    numbers = [
        *("duration", "position_error", "angle_error"),
        *("replay_position_error", "replay_angle_error"),
        *prefixed("start", tasks.scene.coordinates),
        *prefixed("goal", tasks.goal_names),
        *tasks.factor_names,
    ]
    fields = {
        "episode": pa.int64(),
        "solved": pa.bool_(),
        **dict.fromkeys(["status", "reason"], pa.string()),
        **dict.fromkeys(["seed", "iterations", "steps"], pa.int64()),
        **dict.fromkeys(numbers, pa.float64()),
    }
    return pa.Table.from_pylist(rows, pa.schema(fields))


def knots_of(tasks: Episodes, index: int, plan: Plan) -> dict[str, Array]:
    """Each knot with the command that leaves it. The last holds the last command."""
    scene = plan.scene
    robots = slice(-len(scene.commands), None)
    segments = plan.segments
    q = plan.q if segments else scene.start[None]
    commands = [s.u if s.kind == "contact" else s.q[1:, robots] for s in segments]
    u = np.vstack([*commands, commands[-1][-1] if segments else q[0, robots]])
    counts = [*map(len, commands), 1]
    kind = np.repeat([*(KINDS.index(s.kind) for s in segments), KINDS.index("hold")], counts)

    stepped = np.flatnonzero(kind != KINDS.index("transit"))
    contacts = Episodes.loaded_contacts(scene, q[stepped], u[stepped])
    goal = scene.goal
    return {
        "episode": np.full(len(q), index),
        "step": np.arange(len(q)),
        "time": plan.t if segments else np.zeros(1),
        "segment": np.repeat(np.arange(len(counts)), counts),
        "kind": kind,
        "state": q,
        "command": u,
        "goal": np.tile([goal[name] for name in tasks.goal_names], (len(q), 1)),
        "contact_count": np.bincount(stepped[contacts[:, 0].astype(int)], minlength=len(q)),
        "contacts": contacts[:, 1:],
    }


def _contact_column(counts: Array, contacts: Array, links: list[str]) -> pa.Array:
    """`contacts` has a row for each: two links' indices, the point, the normal and the force."""
    names = pa.array(links, pa.string())
    pairs = [names.take(contacts[:, i].astype(int)) for i in (0, 1)]
    vectors = [
        pa.FixedSizeListArray.from_arrays(contacts[:, i : i + 3].ravel(), 3) for i in (2, 5, 8)
    ]
    items = pa.StructArray.from_arrays(
        pairs + vectors, ["link_a", "link_b", "point", "normal", "force"]
    )
    return pa.ListArray.from_arrays(np.append(0, np.cumsum(counts)).astype(np.int32), items)


def step_table(tasks: Episodes, knots: list[dict[str, Array]]) -> pa.Table:
    def stack(key: str, *width: int, dtype: type = np.int64) -> Array:
        return np.concatenate([np.empty((0, *width), dtype), *(part[key] for part in knots)])

    columns = {
        "episode": stack("episode"),
        "step": stack("step"),
        "time": stack("time", dtype=float),
        "segment": stack("segment"),
        "kind": pa.array(KINDS).take(stack("kind")),
    }
    scene = tasks.scene
    groups = {"state": scene.coordinates, "command": scene.commands, "goal": tasks.goal_names}
    for key, names in groups.items():
        values = stack(key, len(names), dtype=float).T.copy()
        columns |= zip(prefixed(key, names), values, strict=True)
    columns["contacts"] = _contact_column(
        stack("contact_count"), stack("contacts", 11, dtype=float), tasks.link_names
    )
    return pa.table(columns)
