"""Small inputs that are easy to get wrong. Each folder of tests/cases gives its right result in
expected.txt, and has the function of its name here."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

CASES = Path(__file__).parents[1] / "cases"
CHECKS = {}


class Case:
    """Runs the command in a case's folder, and writes elsewhere."""

    def __init__(self, run, folder, output):
        self.folder, self.output, self.plan_file = folder, output, output / "plan.json"
        self._run = run

    def run(self, *arguments, code=0):
        return self._run(*arguments, code=code, cwd=self.folder, timeout=200)

    def inspect(self, file):
        return json.loads(self.run("inspect", file, "--json").stdout)

    def total(self, file, key):
        return sum(model[key] for model in self.inspect(file)["models"].values())

    def plan(self, scene, *options, code=0):
        arguments = ["-o", self.plan_file, "--threads", 1, "--json", *options]
        return json.loads(self.run("plan", scene, *arguments, code=code).stdout)

    def fail_to_plan(self):
        report = self.plan("scene.yaml", "--time-limit", 3, code=1)
        assert report["status"] != "solved"
        return report

    def trajectory(self, *options):
        self.run("export", self.plan_file, "-o", self.output / "motion.yaml", *options)
        return (self.output / "motion.yaml").read_text()


def check(function):
    CHECKS[function.__name__] = function


def near(value):
    return pytest.approx(value, rel=1e-4, abs=1e-4)


def mentions(sentences, *words):
    return any(all(word in sentence for word in words) for sentence in sentences)


@pytest.mark.parametrize("name", sorted(folder.name for folder in CASES.iterdir()))
def test_case(name, run, tmp_path):
    print((CASES / name / "expected.txt").read_text())
    CHECKS[name](Case(run, CASES / name, tmp_path))


# Files and meshes


@check
def backslash_mjcf(case):
    assert case.total("m.xml", "mass") == near(0.064)


@check
def drake_vtk(case):
    assert case.total("r.urdf", "shapes") == 1


@check
def empty_stl_frame_link(case):
    assert case.total("robot.urdf", "shapes") == 1
    assert mentions(case.inspect("robot.urdf")["warnings"], "tool")


@check
def mesh_name_case(case):
    assert case.total("robot.urdf", "shapes") == 1


@check
def mjcf_fitted_primitive(case):
    assert case.total("m.xml", "mass") == near(0.5236)


@check
def mjcf_msh(case):
    assert case.total("m.xml", "shapes") == 1
    assert case.total("m.xml", "mass") == near(0.064)


@check
def onshape_bare_package(case):
    assert case.total("robot.urdf", "shapes") == 1


@check
def sdf_auto_inertia(case):
    assert case.total("s.yaml", "mass") == near(7.8)


@check
def start_tag_degrees(case):
    assert "s.yaml:5: the YAML tag '!degrees'" in case.run("inspect", "s.yaml", code=2).stderr


@check
def urdf_declared_gbk(case):
    assert case.inspect("r.urdf")["coordinates"] == ["r.\u5173\u82821"]


@check
def urdf_mujoco_meshdir(case):
    assert case.total("r.urdf", "shapes") == 1


@check
def urdf_typo_collision(case):
    assert mentions([case.run("inspect", "r.urdf", code=2).stderr], "r.urdf:3", "<colision>")


# Joints and actuators


@check
def mimic_range_cut_silently(case):
    report = case.inspect("r.urdf")
    assert report["joints"]["r.j"]["upper"] == near(0.05)
    assert mentions(report["notes"], "limit", "0.05")


@check
def mjcf_actuator_on_follower(case):
    report = case.inspect("m.xml")
    assert report["commands"] == ["m.left"]
    assert [report["joints"]["m.left"][end] for end in ("lower", "upper")] == near([0.01, 0.04])


@check
def mjcf_closed_linkage(case):
    report = case.inspect("s.yaml")
    assert report["coordinates"] == ["m.drive"]
    assert report["links"]["m.pad"]["position"] == near([0.023971, 0, 0.043879])
    assert report["links"]["m.pad"]["rotation"][0] == near([1, 0, 0])


@check
def mjcf_mocap_weld(case):
    assert case.inspect("m.xml")["coordinates"] == ["m.j0", "m.j1"]


@check
def mjcf_motor_ctrlrange(case):
    assert case.inspect("m.xml")["joints"]["m.j0"]["max_effort"] == near(20)


@check
def mjcf_passive(case):
    assert case.inspect("m.xml")["commands"] == ["m.j0"]


@check
def zero_limits(case):
    assert mentions(case.inspect("robot.urdf")["warnings"], "j1")


# Tasks that have no valid plan


@check
def beyond_ctrlrange(case):
    case.fail_to_plan()


@check
def hangs_in_the_air(case):
    case.fail_to_plan()


@check
def through_a_shelf(case):
    case.fail_to_plan()


@check
def through_a_wall_in_one_step(case):
    assert json.loads(case.run("verify", "plan.json", "--json", code=1).stdout)["valid"] is False


@check
def through_own_link(case):
    case.fail_to_plan()


@check
def through_own_wall(case):
    case.fail_to_plan()


@check
def too_heavy(case):
    diagnosis = case.fail_to_plan()["diagnosis"]
    assert "slider.x" in diagnosis
    assert any(word in diagnosis for word in ("effort", "force", "torque"))


# Exports and processes


@check
def export_locked_joint(case):
    case.plan("s.yaml")
    trajectory = yaml.safe_load(case.trajectory())
    assert trajectory["joint_names"] == ["sx", "sy", "wrist"]
    assert {point["positions"][2] for point in trajectory["points"]} == {0.3}


@check
def export_rate_speed(case):
    for seed in range(1, 5):
        case.plan("s.yaml", "--seed", seed)
        case.run("verify", case.plan_file)
        points = re.findall(
            r"positions: (.*)", case.trajectory("--rate", 500)
        )  # Too long for PyYAML.
        positions = json.loads(f"[{','.join(points)}]")
        assert 500 * np.abs(np.diff(positions, axis=0)).max() <= 0.0201, f"seed {seed}"


@check
def daemon_thread_at_exit(case):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    arguments = [sys.executable, case.folder / "daemon.py"]
    result = subprocess.run(arguments, env=environment, capture_output=True, text=True, timeout=200)
    assert (result.returncode, result.stderr) == (0, "")


@check
def ten_pushes(case):
    assert case.plan("scene.yaml", "--time-limit", 150)["status"] == "solved"
    end = json.loads(case.plan_file.read_text())["segments"][-1]["q"][-1]
    assert end[0:70:7] == pytest.approx([0.1] * 6 + [0.5] * 4, abs=0.02)


@check
def planar_finger_free_block(case):
    assert case.plan("scene.yaml")["status"] == "solved"
    end = json.loads(case.plan_file.read_text())["segments"][-1]["q"][-1]
    assert end[:3] == pytest.approx([0.05, 0, 0.025], abs=0.017)


@check
def time_limit_with_many_objects(case):
    # The default search solves it before the limit. This one ends only at the limit.
    endless = ["--preset", "paper", "--set", "stop_at_goal=false", "--set", "max_iterations=0"]
    assert case.plan("scene.yaml", "--time-limit", 1, *endless, code=1)["status"] == "time_limit"
    assert case.plan_file.exists()
