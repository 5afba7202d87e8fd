"""The chores and their judge, from the folder that DEXPLAN_CHORES names."""

import importlib
import os
import sys
from types import ModuleType


def chores_module(name: str) -> ModuleType:
    """One of "chores", "world" and "judge". Call it only if has_chores()."""
    if os.environ["DEXPLAN_CHORES"] not in sys.path:
        sys.path.append(os.environ["DEXPLAN_CHORES"])
    sys.dont_write_bytecode = True
    return importlib.import_module(name)


def has_chores() -> bool:
    """Says so if there are none."""
    if not os.environ.get("DEXPLAN_CHORES"):
        print("Skipped: DEXPLAN_CHORES is not set.\n")
    return bool(os.environ.get("DEXPLAN_CHORES"))
