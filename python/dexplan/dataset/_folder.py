"""A dataset's folder: its settings, and shards that are either whole or absent."""

import errno
import fcntl
import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .._core import newest_format
from .._errors import InputError
from ._tables import Tables

SETTINGS = "dataset.json"
UNFINISHED = (".unfinished", ".unfinished-2")  # Readers of Parquet folders pass over hidden files.


def shard_path(folder: Path, table: str, shard: int) -> Path:
    return folder / table / f"{shard:07}.parquet"


def video_path(folder: Path, camera: str, episode: int) -> Path:
    return folder / "videos" / camera / f"{episode:07}.mp4"


def read_settings(folder: Path) -> dict[str, Any]:
    file = folder / SETTINGS
    try:
        settings = json.loads(file.read_bytes())
        found = settings["format"]
    except OSError as error:
        cause = f"cannot read the file: {error.strerror}"
        raise InputError(cause, "give the folder of a dataset", str(file)) from None
    except (ValueError, KeyError, TypeError):
        fix = "restore it, or choose another folder"
        raise InputError("these are not a dataset's settings", fix, str(file)) from None
    if type(found) is not int or not 1 <= found <= newest_format:
        fix = f"this version of dexplan reads formats 1 to {newest_format}"
        raise InputError(f"the dataset has format {found!r}", fix, str(file))
    return dict(settings)


def stored_format(folder: Path) -> int | None:
    """That of the dataset in a folder, and so of its scene; None if there is no dataset yet."""
    return int(read_settings(folder)["format"]) if os.path.exists(folder / SETTINGS) else None


def differences(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key in {**old, **new}:
        was, now = old.get(key), new.get(key)
        # The scene's file may move, and a later version, with more options, may finish the work.
        if was == now or key in ("scene", "dexplan") or (prefix == "planner." and key not in old):
            continue
        if isinstance(was, dict) and isinstance(now, dict):
            yield from differences(was, now, f"{prefix}{key}.")
        elif key == "fingerprint":
            yield "the scene's models or dynamics have changed"
        else:
            yield f"{prefix}{key} was {json.dumps(was)}, and is now {json.dumps(now)}"


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        fix = "choose a folder that you can write to"
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            fix = "free some space and run the same command again; the finished shards are intact"
        raise InputError(f"cannot write: {error.strerror}", fix, str(path)) from None


class Folder:
    """Open for writing, by this process alone."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path, self.settings = path, settings

    def __enter__(self) -> "Folder":
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY)
            try:
                self._claim()
            except BaseException:
                os.close(self._lock)
                raise
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._lock)

    def _claim(self) -> None:
        name = str(self.path)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            fix = "wait for it to end, or choose another folder"
            raise InputError("another run is writing this dataset", fix, name) from None
        except OSError:
            pass  # Some network file systems have no locks.
        if (self.path / SETTINGS).exists():
            stored = read_settings(self.path)
            if (kind := stored.get("kind", "plans")) != self.settings.get("kind", "plans"):
                raise InputError(f"this is a dataset of {kind}", "choose another folder", name)
            if changes := list(differences(stored, self.settings)):
                cause = f"this dataset was made with other settings: {'; '.join(changes[:5])}"
                raise InputError(cause, f"use those in its {SETTINGS}, or another folder", name)
        elif any(entry not in (*UNFINISHED, "lost+found") for entry in os.listdir(self.path)):
            fix = "choose a new or empty folder"
            raise InputError("this folder is not a dataset, and is not empty", fix, name)
        else:
            text = json.dumps(self.settings, indent=2) + "\n"
            self._write({self.path / SETTINGS: text.encode()})
        self._remove_drafts()
        for table in ("episodes", "steps"):
            (self.path / table).mkdir(exist_ok=True)

    def _remove_drafts(self) -> None:
        for name in UNFINISHED:
            with suppress(OSError):
                (self.path / name).unlink()

    def _write(self, files: dict[Path, bytes | pa.Buffer]) -> None:
        """No file takes its name until all are on the disk."""
        drafts = {path: self.path / name for path, name in zip(files, UNFINISHED, strict=False)}
        try:
            for path, draft in drafts.items():
                with writing(path), draft.open("wb") as file:
                    file.write(files[path])
                    file.flush()
                    os.fsync(file.fileno())
            for path, draft in drafts.items():
                with writing(path):
                    draft.replace(path)
        finally:
            self._remove_drafts()

    def write(self, shard: int, tables: Tables) -> None:
        for (camera, episode), video in tables.videos.items():
            file = video_path(self.path, camera, episode)
            with writing(file):
                file.parent.mkdir(parents=True, exist_ok=True)
            self._write({file: video})
        metadata = {"dexplan": json.dumps(self.settings)}
        files = {}
        for name, table in (("steps", tables.steps), ("episodes", tables.episodes)):
            sink = pa.BufferOutputStream()
            pq.write_table(table.replace_schema_metadata(metadata), sink, compression="zstd")
            files[shard_path(self.path, name, shard)] = sink.getvalue()
        self._write(files)

    def shards(self) -> Iterator[tuple[int, Counter[str]]]:
        """Each shard whose files are whole and agree, with its count of each status."""
        sizes = {camera: f"video_bytes.{camera}" for camera in self.settings.get("cameras", [])}
        for file in (self.path / "episodes").glob("*.parquet"):
            try:
                shard = int(file.stem)
                columns = ["episode", "status", "steps", *sizes.values()]
                episodes = pq.ParquetFile(file).read(columns).to_pydict()
                steps = pq.read_metadata(shard_path(self.path, "steps", shard)).num_rows
                has_videos = all(
                    not size or video_path(self.path, camera, episode).stat().st_size == size
                    for camera, column in sizes.items()
                    for episode, size in zip(episodes["episode"], episodes[column], strict=True)
                )
            except (OSError, ValueError):
                continue
            if has_videos and steps == sum(episodes["steps"]):
                yield shard, Counter(episodes["status"])
