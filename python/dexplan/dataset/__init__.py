"""Datasets of plans, and of executed runs. They need PyArrow: pip install 'dexplan[dataset]'."""

from importlib.util import find_spec

if find_spec("pyarrow") is None:
    raise ModuleNotFoundError("datasets need PyArrow: pip install 'dexplan[dataset]'")

from ._driver import Summary
from ._generate import generate
from ._load import load_episode
from ._record import record
from ._source import Source
from ._world import World

__all__ = ["Source", "Summary", "World", "generate", "load_episode", "record"]
