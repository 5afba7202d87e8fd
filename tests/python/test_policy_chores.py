"""Real robots' chores, by the verdict of the judge.py in the folder that DEXPLAN_CHORES names."""

import importlib
import os
import sys

import pytest

import dexplan.mujoco

if not os.environ.get("DEXPLAN_CHORES"):
    pytest.skip("set DEXPLAN_CHORES to the folder of the chores", allow_module_level=True)
sys.path.append(os.environ["DEXPLAN_CHORES"])
writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
judge, CASES = importlib.import_module("judge"), importlib.import_module("chores").CASES
sys.dont_write_bytecode = writes


@pytest.mark.parametrize(
    "case", ["panda/shelf", "panda/door", "panda/swap", "gen3/stack", "gen3/peg", "gen3/drawer"]
)
def test_the_judge_is_satisfied(case):
    result = judge.attempt(dexplan.mujoco.Policy, *CASES[case], seed=1, perturb=True, slack=1)
    assert result["verdict"] == "done"
