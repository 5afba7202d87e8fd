"""Executes a plan in a second-order twin of its scene."""

import json
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

from ._core import Controller, Internals, Plan, PlanSampler, Scene, parse_plan, scene_format
from ._errors import InputError
from ._twin import TIME_STEP, Array, Twin, World

SIMULATORS = {"drake": (1, 40), "mujoco": (4, 2)}  # With the oldest version that serves.
PERIOD = 0.01  # [s] Of the commands, and of the record.
SETTLING = 1.0  # [s] From the last command to the verdict.
REPLAN_DELAY = 1.0  # [s] That the twin runs on while a replan is taken to be under way.
POSITION_NOISE = 0.001  # [m]
ANGLE_NOISE = 0.01  # [rad]
MOST_FAILED_REPLANS = 2  # In a row.
LONGEST = 3600.0  # [s] Of a plan.
FALLEN = 3.0  # [m] From its plan, past which an object is given up.

Knocks = Mapping[float, Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class Replay:
    """What happened when a plan was executed.

    Attributes:
        success: Whether the objects were within twice the scene's tolerance of the goal, one
            second after the last command.
        position_error: [m] From the goal, then.
        angle_error: [rad] Likewise.
        replans: How often the controller searched for a new plan.
        peak_effort: [N or N m] The most that each joint exerted, in the order of Scene.commands.
        effort_limit: Each joint's, or infinity. The twin does not enforce it.
        t: [s] The time of each row of the arrays below.
        q: The twin's configuration.
        u: The robots' command.
        planned: The configuration that the plan then being followed had.
    """

    scene: Scene
    success: bool
    position_error: float
    angle_error: float
    replans: int
    peak_effort: Array = field(repr=False)
    effort_limit: Array = field(repr=False)
    t: Array = field(repr=False)
    q: Array = field(repr=False)
    u: Array = field(repr=False)
    planned: Array = field(repr=False)

    def as_plan(self) -> Plan:
        """The twin's motion as an unverified plan, to save, export or view."""
        return self._to_plan(self.q)

    def to_html(self) -> str:
        """A web page that plays the twin's motion, with the plan beside it as a ghost."""
        return Internals.overlay(self.scene, self._to_plan(self.planned), self.as_plan())

    def _to_plan(self, q: Array) -> Plan:
        rows = np.unique([*range(0, len(self.t), 2), len(self.t) - 1])
        arrays = {"t": self.t[rows], "q": q[rows], "u": self.u[rows[1:]]}
        fields = {
            "format": scene_format(self.scene),
            "status": "unverified",
            "scene": self.scene.name,
            "coordinates": self.scene.coordinates,
            "commands": self.scene.commands,
            "segments": [{"kind": "contact"} | {key: a.tolist() for key, a in arrays.items()}],
        }
        return parse_plan(json.dumps(fields), self.scene)


def make_twin(world: World, simulator: str) -> Twin:
    if simulator not in SIMULATORS:
        raise InputError(f"no simulator is named {simulator!r}", "use drake or mujoco")
    install = f"pip install --upgrade 'dexplan[{simulator}]'"
    try:
        found = version(simulator)
        if tuple(map(int, found.split(".")[:2])) < SIMULATORS[simulator]:
            raise InputError(f"{simulator} {found} is too old", install)
        module = import_module(f"dexplan._twin_{simulator}")
    except (PackageNotFoundError, ModuleNotFoundError) as error:
        raise InputError(f"{simulator} is not installed", install) from error
    twin: Twin = getattr(module, f"{simulator.capitalize()}Twin")(world)
    return twin


class _Run:
    """A twin, and the record of what it did."""

    def __init__(
        self, scene: Scene, twin: Twin, random: np.random.Generator | None, knocks: Knocks
    ) -> None:
        self.scene, self.twin, self.random = scene, twin, random
        self.knocks = sorted(knocks.items())
        # The robots' encoders are taken to be exact.
        self.noise = np.array(
            [ANGLE_NOISE if dof.angular else POSITION_NOISE for dof in twin.world.dofs]
        )
        self.noise[twin.world.first_robot_dof :] = 0
        self.q, self.u, self.planned = [twin.q], [twin.u], [twin.q]
        self.replans = 0

    @property
    def time(self) -> float:
        return PERIOD * (len(self.q) - 1)

    def advance(self, u: Array, planned: Array) -> None:
        while self.knocks and self.knocks[0][0] <= self.time:
            self.twin.place(Internals.displace(self.scene, self.twin.q, self.knocks.pop(0)[1]))
        self.twin.advance(u, round(PERIOD / TIME_STEP))
        self.q.append(self.twin.q)
        self.u.append(u)
        self.planned.append(planned)

    def has_fallen(self) -> bool:
        return Internals.separation(self.scene, self.q[-1], self.planned[-1])[0] > FALLEN

    def open_loop(self, sampler: PlanSampler) -> None:
        while self.time < sampler.duration + SETTLING and not self.has_fallen():
            planned, u = sampler.at(self.time + PERIOD)
            self.advance(u, planned)

    def follow(self, controller: Controller, age: float = 0) -> str:
        q = self.q[-1]
        if self.random is not None:
            q = Internals.displace(
                self.scene, q, self.noise * self.random.standard_normal(len(self.noise))
            )
        command = controller.update(q, age)
        self.advance(command.position, command.planned)
        return command.status

    def closed_loop(self, controller: Controller, replan: Callable[[], bool], most: int) -> None:
        failures = 0
        while True:
            status, still = "tracking", 0
            while still < round(SETTLING / PERIOD):
                status = self.follow(controller)
                still = 0 if status == "tracking" else still + 1
            hopeless = failures == MOST_FAILED_REPLANS or self.has_fallen()
            if status != "lost" or self.replans == most or hopeless:
                return
            self.replans += 1
            failures = 0 if replan() else failures + 1
            # The world does not wait for a search. Stale states make the controller hold meanwhile.
            for _ in range(round(REPLAN_DELAY / PERIOD)):
                self.follow(controller, age=math.inf)

    def result(self) -> Replay:
        world = self.twin.world
        errors = Internals.goal_error(self.scene, self.q[-1])
        return Replay(
            self.scene,
            all(error <= 2 * limit for error, limit in zip(errors, world.tolerance, strict=True)),
            *errors,
            self.replans,
            self.twin.peak_effort,
            np.array([dof.max_effort for dof in world.robot_dofs]),
            PERIOD * np.arange(len(self.q), dtype=float),
            np.array(self.q),
            np.array(self.u),
            np.array(self.planned),
        )


def replay(
    plan: Plan,
    simulator: str,
    *,
    feedback: bool = False,
    perturb: bool = False,
    seed: int = 1,
    knocks: Knocks | None = None,
    max_replans: int = 10,
    time_limit: float = 30,
    threads: int = 0,
    save_twin: str | os.PathLike[str] | None = None,
) -> Replay:
    """Execute a plan in a twin of its scene that has inertia.

    Args:
        plan: Solved or not. The twin starts at its first knot.
        simulator: "drake" or "mujoco".
        feedback: Follow the plan with a Controller, and replan when it is lost.
        perturb: Draw each model's mass and friction within 20% of the scene's, and add noise of
            1 mm and 0.01 rad to the objects' poses that the controller sees.
        seed: Of the perturbation and the replans.
        knocks: Displacements by time, as in {3.0: {"ball.rz": 0.3}}, to test a recovery.
        max_replans: After which a lost plan is a failure.
        time_limit: [s] Of each replan.
        threads: Of each replan; 0 for all cores.
        save_twin: Where to save the twin: .xml for MuJoCo; .dmd.yaml or .urdf for Drake.

    Raises:
        InputError: If the simulator is missing, or the plan does not fit its scene.
    """
    for name, value in {"seed": seed, "max_replans": max_replans, "threads": threads}.items():
        if not 0 <= value < 2 ** (63 if name == "seed" else 31):
            raise InputError(f"{name} is {value}", "give a whole number, 0 or more and not huge")
    if not time_limit > 0:
        raise InputError(f"the time limit is {time_limit}", "give a number of seconds above 0")
    scene = plan.scene
    sampler = PlanSampler(scene, plan)
    if sampler.duration > LONGEST:
        raise InputError(f"the plan lasts {sampler.duration:.3g} s", "give its times in seconds")
    random = np.random.default_rng(seed) if perturb else None
    twin = make_twin(World(scene, sampler.at(0)[0], random), simulator)
    if save_twin is not None:
        twin.save(Path(save_twin))
    run = _Run(scene, twin, random, knocks or {})
    if not feedback:
        run.open_loop(sampler)
        return run.result()

    controller = Controller(scene, plan, period=PERIOD)

    def replan() -> bool:
        fresh_seed = seed + plan.seed + run.replans
        return controller.replan(
            seed=fresh_seed % 2**64, threads=threads, time_limit=time_limit
        ).solved

    run.closed_loop(controller, replan, max_replans)
    return run.result()
