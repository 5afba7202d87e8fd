"""Loading MJCF robots cold

Each MJCF file of the corpus that has actuators and that MuJoCo loads. dexplan's time is that of the
whole `dexplan inspect` process, with an empty cache. MuJoCo's is that of `from_xml_path`, with its
own cache of assets cleared. Each is the least of three runs. The aim is at most 1 s, or three
times MuJoCo's time.
"""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import mujoco

from harness import Bench, fastest, print_table


def load_in_mujoco(path: Path) -> mujoco.MjModel:
    mujoco.mj_clearCache(mujoco.mj_getCache())
    return mujoco.MjModel.from_xml_path(str(path))


def inspect_cold(command: Path, path: Path) -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"XDG_CACHE_HOME": cache}
        subprocess.run([command, "inspect", path], env=environment, capture_output=True, check=True)


def is_robot(path: Path) -> bool:
    try:
        return bool(load_in_mujoco(path).nu > 0)
    except ValueError:
        return False


def run(bench: Bench) -> None:
    if "DEXPLAN_CORPUS" not in os.environ:
        print("Skipped: DEXPLAN_CORPUS does not name the folder of model files.\n")
        return
    corpus = Path(os.environ["DEXPLAN_CORPUS"])
    rows = []
    for path in filter(is_robot, sorted(corpus.rglob("*.xml"))):
        ours = fastest(partial(inspect_cold, bench.command, path), bench.size(3, 1))
        theirs = fastest(partial(load_in_mujoco, path), bench.size(3, 1))
        met = "yes" if ours <= max(1, 3 * theirs) else "no"
        rows.append((path.relative_to(corpus), f"{ours:.3f}", f"{theirs:.3f}", met))
    print_table(("file", "dexplan (s)", "MuJoCo (s)", "within the aim"), rows)
