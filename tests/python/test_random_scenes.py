"""No false `solved`: MuJoCo checks the plans for small random scenes, densely in time.

DEXPLAN_RANDOM_SCENES sets how many scenes are drawn. One that fails is left in the test's folder.
"""

import json
import os
from dataclasses import replace

import pytest

import dexplan
from dense_check import DenseCheck
from random_scenes import Link, RandomScene, Solid, draw_scene, floor, slides

SCENES = int(os.environ.get("DEXPLAN_RANDOM_SCENES", 120))
BATCH = 12
ITERATIONS = 60
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def attempts(scene, seed):
    search = {"seed": seed, "threads": 1, "search": {"max_iterations": ITERATIONS}}
    first = dexplan.plan(scene, **search)
    yield "plan", first
    yield "optimize", dexplan.optimize(scene, seed=seed, threads=1, iterations=10).plan
    if first.solved:
        yield "plan without refining", dexplan.plan(scene, refine=False, **search)
        roadmap = dexplan.build_roadmap(scene, tasks=2, max_iterations=20, seed=seed, threads=1)
        yield "roadmap", dexplan.plan(scene, roadmap=roadmap, **search)


@pytest.mark.parametrize("first", range(0, SCENES, BATCH))
def test_solved_plans_hold_in_mujoco(first, tmp_path):
    faults, checked = [], 0
    for seed in range(first, first + BATCH):
        folder = tmp_path / str(seed)
        folder.mkdir()
        drawn = draw_scene(seed)
        try:
            scene = dexplan.load_scene(drawn.write(folder))
        except dexplan.InputError as error:
            if "goal" in error.cause:  # It may have been drawn inside a wall.
                continue
            raise
        for way, plan in attempts(scene, seed):
            if plan.solved:
                checked += 1
                plan.save(folder / f"{way}.json")
                faults += [f"{folder}, {way}: {f}" for f in DenseCheck(drawn, plan).faults(folder)]
    assert not faults, "\n".join(faults)
    assert checked > 0


def test_the_check_finds_each_kind_of_fault(tmp_path):
    links = slides("x", [-0.2], Solid([0.01]))
    lift = Link("lift", "slide_x", "z", (0, 0.3), 0.05, links[0].solid, effort=0.2, speed=0.01)
    wall = Solid([0.001, 0.1, 0.2], (-0.1, 0, 0.2))
    links = [replace(links[0], solid=None), lift]
    goal, obstacles = {"x": 0.3}, floor()
    drawn = RandomScene(links, Solid([0.01]), "free", {"z": 0.01}, goal, [wall], obstacles)
    scene = dexplan.load_scene(drawn.write(tmp_path))
    hanging = [0.1, 0, 0.1, 1, 0, 0, 0]
    transit = {"kind": "transit", "t": [0, 1], "q": [[*hanging, -0.2, 0.05], [*hanging, 0, 0.1]]}
    names = {"coordinates": scene.coordinates, "commands": scene.commands}
    plan = dexplan.parse_plan(json.dumps({"format": 2, **names, "segments": [transit]}), scene)
    faults = DenseCheck(drawn, plan).faults(tmp_path)
    kinds = ["inside", "let go", "lift needs", "over its speed", "from the goal"]
    assert [kind in fault for kind, fault in zip(kinds, faults, strict=True)] == [True] * 5
