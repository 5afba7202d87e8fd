"""Fixtures that run the dexplan command: build/dexplan, or the one that DEXPLAN_COMMAND names."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session", autouse=True)
def heed_ctrl_c():
    """A job in the background ignores it, and so would all that the tests start."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def command():
    return Path(os.environ.get("DEXPLAN_COMMAND", ROOT / "build/dexplan")).absolute()


@pytest.fixture
def run(command, tmp_path):
    """run(*arguments, code=0) runs the command in the test's folder and checks its exit code."""

    def run_command(*arguments, code=0, cwd=tmp_path, **options):
        result = subprocess.run(
            [command, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, **options
        )
        assert result.returncode == code, result.stdout + result.stderr
        return result

    return run_command


@pytest.fixture
def pushing():
    """A scene, as a dict, that is solved at once."""
    return {
        "format": 1,
        "robots": {"pusher": {"shape": {"sphere": 0.1}, "base": ["x", "y"], "stiffness": 100}},
        "objects": {"box": {"shape": {"box": [1, 1, 1]}, "mass": 5, "base": ["x", "y", "yaw"]}},
        "dynamics": {
            "gravity": [0, 0, 0],
            "time_step": 0.1,
            "inertia_scale": 1,
            "contact_margin": 1,
        },
        "start": {"pusher": {"y": -0.1}, "box": {"y": 0.5}},
        "goal": {"box": {"x": 0, "y": 0.8}},
        "tolerance": {"position": 0.02, "angle": 0.05},
    }


@pytest.fixture
def hopeless(pushing):
    """A scene that no search solves: the pusher's rail runs beside the box."""
    pushing["robots"]["pusher"] |= {"base": ["x"], "pose": {"position": [0, -0.5, 0]}}
    del pushing["start"]["pusher"]
    return pushing


@pytest.fixture(scope="module")
def browser():
    """Debian's Chromium, drawing in software."""
    chromium = shutil.which("chromium")
    assert chromium, "these tests need Chromium: run scripts/install_packages.sh test"
    with sync_playwright() as playwright:
        flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        yield playwright.chromium.launch(executable_path=chromium, args=flags)
