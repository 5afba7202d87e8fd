"""A dict as a scene: written as text for the one scene reader, with errors placed by key."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from ._core import Scene, parse_scene
from ._errors import InputError


def scene_from_dict(spec: Mapping[str, object], directory: Path) -> Scene:
    if not isinstance(spec, Mapping):
        raise TypeError(f"a scene must be a mapping, not {type(spec).__name__}")
    return read_dict(spec, partial(parse_scene, directory=directory), name="scene")


def with_goal(scene: Scene, goal: object) -> Scene:
    if not isinstance(goal, Mapping | list | tuple):
        raise TypeError(f"a goal must be a mapping, a list or text, not {type(goal).__name__}")
    return read_dict(goal, scene.with_goal, name="goal")


def read_dict(spec: object, parse: Callable[[str], Scene], name: str) -> Scene:
    """Errors are placed as in name['goal']['box'], or as in goal['box'] if there is no name."""
    keys, lines = zip(*_lines(spec, name, ""), strict=True)
    try:
        return parse("\n".join(lines).removesuffix(","))
    except InputError as error:
        if error.file or not 0 < error.line <= len(keys):
            raise
        key = keys[error.line - 1]
        raise InputError(f"{key}: {error.cause}" if key else error.cause, error.fix) from None


def _lines(value: object, key: str, label: str) -> Iterator[tuple[str, str]]:
    """Yield each line of YAML's flow style, after the key that it holds."""
    if isinstance(value, Mapping):
        yield key, label + "{"
        for given, item in value.items():
            name = "on" if given is True else given  # As YAML 1.1 reads that key.
            inner = f"{key}[{name!r}]" if key else str(name)
            yield from _lines(item, inner, f"  {_flow(str(name), key)}: ")
        yield key, "},"
    elif isinstance(value, list | tuple) and any(isinstance(item, Mapping) for item in value):
        yield key, label + "["
        for index, item in enumerate(value):
            yield from _lines(item, f"{key}[{index}]", "  ")
        yield key, "],"
    else:
        yield key, f"{label}{_flow(value, key)},"


def _flow(value: object, key: str) -> str:
    def plain(item: object) -> object:
        if isinstance(item, np.ndarray | np.generic):
            return item.tolist()
        if isinstance(item, os.PathLike):
            return os.fspath(item)
        raise InputError(
            f"{key} holds a {type(item).__name__}", "use numbers, text, paths, lists and dicts"
        )

    return json.dumps(value, ensure_ascii=False, default=plain)
