"""How the package behaves when the interpreter exits, is interrupted or runs out of memory."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import dexplan


def python(script, **environment):
    environment["PYTHONPATH"] = str(Path(dexplan.__file__).parents[1])
    result = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


@pytest.mark.parametrize(
    "call",
    [
        "simulator.step({}, {})",
        "simulator.step_batch(scene.start, np.zeros((50, 2)))",
        "dexplan.load_scene('allegro_ball')",
        "dexplan.plan(scene)",
        "dexplan.plan(scene, progress=lambda _: time.sleep(0.01))",
        "dexplan.plan(scene, contact_sampler=lambda q, seed: time.sleep(0.001))",
        "dexplan.verify(scene, plan)",
        "plan.to_json()",
        "scene.to_html()",
    ],
)
def test_a_daemon_thread_does_not_abort_the_exit(call):
    script = f"""
import threading, time, numpy as np, dexplan
scene = dexplan.load_scene("planar_pushing")
simulator, plan = dexplan.Simulator(scene), dexplan.plan(scene)
begun = threading.Semaphore(0)
def work():
    begun.release()
    while True:
        {call}
for _ in range(3):
    threading.Thread(target=work, daemon=True).start()
    begun.acquire()
time.sleep(0.1)
print("done")
"""
    assert python(script) == "done\n"


def test_ctrl_c_reaches_loading(tmp_path):
    import trimesh

    for k in range(40):
        trimesh.creation.torus(0.3 + k / 1000, 0.05).export(tmp_path / f"{k}.stl")
    script = f"""
import os, signal, threading, time, dexplan
rings = {{str(k): {{"file": f"{{k}}.stl"}} for k in range(40)}}
threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    dexplan.Scene.from_dict({{"obstacles": rings}}, {str(tmp_path)!r})
except KeyboardInterrupt:
    print("interrupted")
"""
    assert python(script, XDG_CACHE_HOME=str(tmp_path / "cache")) == "interrupted\n"
    # Each mesh that was decomposed has left a file.
    assert sum(path.is_file() for path in (tmp_path / "cache").rglob("*")) < 40


def test_running_out_of_memory_is_a_memory_error(tmp_path):
    with open(tmp_path / "huge.stl", "wb") as file:
        file.truncate(120 << 20)
    script = f"""
import resource, dexplan
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (60 << 20),) * 2)
try:
    dexplan.Scene.from_dict({{"obstacles": {{"o": {{"file": {str(tmp_path / "huge.stl")!r}}}}}}})
except MemoryError:
    print(dexplan.load_scene("planar_pushing").name)
"""
    assert python(script) == "planar_pushing\n"
