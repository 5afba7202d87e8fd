"""Xacro files, from Python and from the command line."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time

import pytest

import dexplan

pytest.importorskip("xacro")

HEAD = '<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">'
MACROS = f"""{HEAD}<xacro:macro name="finger" params="name height">
  <link name="${{name}}"><collision><origin xyz="0 0 ${{height}}"/><geometry>
  <mesh filename="$(find parts)/tip.obj"/></geometry></collision></link>
  <joint name="${{name}}" type="prismatic"><parent link="palm"/><child link="${{name}}"/>
  <limit lower="0" upper="${{2 * height}}" effort="1" velocity="1"/></joint>
</xacro:macro></robot>"""
HAND = f"""{HEAD}<xacro:include filename="$(find parts)/macros.xacro"/><link name="palm"/>
<xacro:arg name="side" default="left"/>
<xacro:finger name="$(arg side)" height="0.1"/><xacro:finger name="pöuce" height="0.3"/></robot>"""
TIP = "v 0 0 0\nv .01 0 0\nv 0 .01 0\nv 0 0 .01\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


@pytest.fixture
def hand(tmp_path):
    folder = tmp_path / "a b; $HOME"
    (folder / "parts").mkdir(parents=True)
    (folder / "parts/macros.xacro").write_text(MACROS)
    (folder / "parts/tip.obj").write_text(TIP)
    (folder / "hand.urdf.xacro").write_text(HAND)
    return folder / "hand.urdf.xacro"


def load(path, **more):
    return dexplan.Scene.from_dict({"robots": {"h": {"file": path}}} | more)


def test_python_expands_it(hand):
    scene = load(hand)
    assert scene.commands == ["h.left", "h.pöuce"]
    with pytest.raises(dexplan.InputError, match=r"from 0 to 0\.6"):
        scene.with_start([0, 0.7])


def test_the_command_expands_it(hand, run):
    listed = json.loads(run("inspect", hand, "--json").stdout)["commands"]
    assert [name.rsplit(".", 1)[1] for name in listed] == ["left", "pöuce"]


def test_a_package_is_sought_as_any_other_is(hand, tmp_path, monkeypatch):
    shutil.move(hand.parent / "parts", tmp_path / "elsewhere/deep/parts")
    with pytest.raises(dexplan.InputError, match=r"\$\(find parts\)(?s:.*)ROS_PACKAGE_PATH"):
        load(hand)
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "elsewhere"))
    assert len(load(hand).commands) == 2


def test_xacros_own_complaint_is_passed_on(hand):
    hand.write_text(HAND.replace("0.3", "${hieght}"))
    with pytest.raises(dexplan.InputError, match="'hieght' is not defined") as raised:
        load(hand)
    assert raised.value.file == str(hand)


def test_ctrl_c_ends_an_endless_expansion(hand):
    hand.write_text(
        f'{HEAD}<xacro:property name="n" value="1"/>${{python.sum(python.range(10**14))}}</robot>'
    )
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        load(hand)
    assert time.monotonic() - began < 10


def test_without_the_helper_xacro_on_path_serves_or_the_fix_is_given(command, tmp_path):
    alone = shutil.copy(command, tmp_path)
    (tmp_path / "bin").mkdir()
    (tmp_path / "r.xacro").write_text(
        f'{HEAD}\n<xacro:property name="n" value="it"/><link name="${{n}}"/></robot>'
    )

    def inspect():
        environment = os.environ | {"PATH": str(tmp_path / "bin")}
        arguments = [alone, "inspect", tmp_path / "r.xacro"]
        return subprocess.run(arguments, env=environment, capture_output=True, text=True)

    refused = inspect()
    assert refused.returncode == 2
    assert "r.xacro:2: <xacro:property> is Xacro" in refused.stderr
    assert "expand it first" in refused.stderr
    (tmp_path / "bin/xacro").write_text(f"#!{sys.executable}\nimport xacro\nxacro.main()\n")
    (tmp_path / "bin/xacro").chmod(0o755)
    assert inspect().returncode == 0
