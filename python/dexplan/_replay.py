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

from ._core import Internals, Plan, PlanSampler, Policy, Scene, parse_plan, scene_format
from ._deadline import deadline
from ._errors import InputError
from ._twin import TIME_STEP, Array, Twin, World

SIMULATORS = {"drake": (1, 40), "mujoco": (4, 2)}  # With the oldest version that serves.
PERIOD = 0.01  # [s] Of the commands, and of the record.
SETTLING = 1.0  # [s] From the last command to the verdict.
REPLAN_DELAY = 1.0  # [s] That the twin runs on while a replan is taken to be under way.
POSITION_NOISE = 0.001  # [m] The deviation of a reading's noise, and of its bias.
ANGLE_NOISE = 0.01  # [rad] Likewise.
LATENCY = 0.04  # [s] Of the readings in a hard replay.
LONGEST = 3600.0  # [s] Of a plan.
MANY = 10**6  # The most that a policy takes, of threads, seconds or plans.
FALLEN = 3.0  # [m] From its plan, past which an object is given up.

Knocks = Mapping[float, Mapping[str, float]]
Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class _Settings:
    """The arguments of replay() that say what kind of trial it is."""

    simulator: str
    feedback: bool
    perturb: bool
    clamp_effort: bool
    uncompensated: bool
    bias: bool
    latency: float
    strict: bool
    seed: int

    def __str__(self) -> str:
        errors = ["noise"] * (self.perturb or self.bias) + ["bias"] * self.bias
        errors += [f"{1e3 * self.latency:g} ms of latency"] * (self.latency > 0)
        sensing = f"sensing with {', '.join(errors)}" if errors else "exact sensing"
        name = {"drake": "Drake", "mujoco": "MuJoCo"}[self.simulator]
        parts = [
            f"{name} {version(self.simulator)}",
            f"feedback from {sensing}" if self.feedback else "open loop",
            "perturbed mass and friction" if self.perturb else "the scene's mass and friction",
            "clamped efforts" if self.clamp_effort else "unlimited efforts",
            "gravity uncompensated" if self.uncompensated else "gravity compensated",
            f"judged at {'' if self.strict else 'twice '}the scene's tolerance",
            f"seed {self.seed}",
        ]
        return "; ".join(parts)


@dataclass(frozen=True, eq=False)
class Replay:
    """What happened when a plan was executed.

    Attributes:
        success: Whether the objects were within twice the scene's tolerance of the goal, or
            within that tolerance in a strict replay, one second after the last command.
        position_error: [m] From the goal, then.
        angle_error: [rad] Likewise.
        replans: How often the controller searched for a new plan.
        peak_effort: [N or N m] The most that each joint exerted, in the order of Scene.commands.
        effort_limit: Each joint's, or infinity.
        t: [s] The time of each row of the arrays below.
        q: The twin's configuration.
        u: The robots' command.
        planned: The configuration that the plan then being followed had.
        timed_out: Whether the timeout ended the run, which is then no success.
        settings: The simulator and the kind of trial, in words.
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
    timed_out: bool = False
    settings: str = ""

    def verdict(self) -> str:
        """One line that says how it went."""
        outcome = (
            "success" if self.success else "FAILED (out of time)" if self.timed_out else "FAILED"
        )
        return (
            f"{outcome}: {1e3 * self.position_error:.1f} mm and {self.angle_error:.3f} rad from the"
            f" goal after {self.t[-1]:.1f} s and {self.replans} replan{'s' * (self.replans != 1)}"
        )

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
            "diagnosis": f"{self.verdict()}. {self.settings}.",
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


class _Sensors:
    """Reads the objects' poses with errors. The robots' encoders are taken to be exact."""

    def __init__(
        self, scene: Scene, world: World, settings: _Settings, random: np.random.Generator
    ) -> None:
        self.scene, self.random = scene, random
        self.delay = round(settings.latency / PERIOD)
        deviations = [
            (ANGLE_NOISE if dof.angular else POSITION_NOISE) * dof.of_object for dof in world.dofs
        ]
        self.noise = np.array(deviations) * (settings.perturb or settings.bias)
        self.bias = self._draw() if settings.bias else np.zeros_like(self.noise)
        self.of_objects = max(
            (
                body.iq + (7 if body.joint == "free" else 1)
                for _, body in world.moving()
                if world.is_of_object(body)
            ),
            default=0,
        )

    def _draw(self) -> Array:
        return np.asarray(self.noise * self.random.standard_normal(len(self.noise)))

    def read(self, history: list[Array]) -> Array:
        q = history[-1].copy()
        q[: self.of_objects] = history[max(len(history) - 1 - self.delay, 0)][: self.of_objects]
        return np.asarray(Internals.displace(self.scene, q, self.bias + self._draw()))


class _Run:
    """A twin, and the record of what it did."""

    def __init__(
        self,
        scene: Scene,
        twin: Twin,
        knocks: Knocks,
        is_late: Callable[[], bool],
        progress: Progress | None,
    ) -> None:
        self.scene, self.twin, self.is_late, self.progress = scene, twin, is_late, progress
        self.knocks = sorted(knocks.items())
        self.q, self.u, self.planned = [twin.q], [twin.u], [twin.q]
        self.replans = 0
        self.timed_out = False

    @property
    def time(self) -> float:
        return PERIOD * (len(self.q) - 1)

    def advance(self, doing: str, planned: Array, u: Array, velocity: Array | None = None) -> bool:
        """Runs for one period, and returns whether there is any point in going on."""
        if self.progress:
            self.progress(self.time, doing)
        while self.knocks and self.knocks[0][0] <= self.time:
            self.twin.place(Internals.displace(self.scene, self.twin.q, self.knocks.pop(0)[1]))
        self.twin.advance(u, round(PERIOD / TIME_STEP), velocity)
        self.q.append(self.twin.q)
        self.u.append(u)
        self.planned.append(planned)
        self.timed_out = self.is_late()
        fallen = Internals.separation(self.scene, self.q[-1], planned)[0] > FALLEN
        return not (self.timed_out or fallen)

    def open_loop(self, sampler: PlanSampler) -> None:
        while self.time < sampler.duration + SETTLING:
            if not self.advance("playing", *sampler.at(self.time + PERIOD)):
                return

    def closed_loop(self, policy: Policy, sensors: _Sensors) -> None:
        joints = slice(len(self.q[0]) - len(self.u[0]), None)
        ended = searching = 0  # [periods]
        while ended < round(SETTLING / PERIOD):
            velocity = (self.q[-1][joints] - self.q[-2:][0][joints]) / PERIOD
            # The world does not wait for a search. Stale states make the policy hold meanwhile.
            command = policy.update(sensors.read(self.q), velocity, math.inf if searching else 0)
            doing = "replanning" if searching else command.status
            searching = max(searching - 1, 0)
            if command.plans > self.replans:
                self.replans, searching = command.plans, round(REPLAN_DELAY / PERIOD)
            ended = ended + 1 if doing in ("succeeded", "failed") else 0
            if not self.advance(doing, command.planned, command.position, command.velocity):
                return

    def result(self, settings: _Settings) -> Replay:
        world = self.twin.world
        errors = Internals.goal_error(self.scene, self.q[-1])
        allowed = np.multiply(world.tolerance, 1 if settings.strict else 2)
        return Replay(
            self.scene,
            bool((errors <= allowed).all()) and not self.timed_out,
            *errors,
            self.replans,
            self.twin.peak_effort,
            np.array([dof.max_effort for dof in world.robot_dofs]),
            PERIOD * np.arange(len(self.q), dtype=float),
            np.array(self.q),
            np.array(self.u),
            np.array(self.planned),
            self.timed_out,
            str(settings),
        )


def replay(
    plan: Plan,
    simulator: str,
    *,
    feedback: bool = False,
    perturb: bool = False,
    hard: bool = False,
    clamp_effort: bool = False,
    uncompensated: bool = False,
    bias: bool = False,
    latency: float | None = None,
    strict: bool = False,
    seed: int = 1,
    knocks: Knocks | None = None,
    max_replans: int = 10,
    time_limit: float = 30,
    timeout: float = math.inf,
    threads: int = 0,
    save_twin: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Replay:
    """Execute a plan in a twin of its scene that has inertia.

    Args:
        plan: Solved or not. The twin starts at its first knot.
        simulator: "drake" or "mujoco".
        feedback: Follow the plan with a Policy, which replans when it is lost.
        perturb: Draw each model's mass and friction within 20% of the scene's, and add noise of
            1 mm and 0.01 rad to the objects' poses that the controller sees.
        hard: Set the next five, with a latency of 0.04 s unless another is given.
        clamp_effort: Let no joint exert more than its limit.
        uncompensated: Let the robots' servos bear their weight, rather than the twin.
        bias: Add that noise to the poses, and a fixed bias of the same deviation.
        latency: [s] Of the poses, in whole periods of 0.01 s. The controller is not told of it.
        strict: Judge at the scene's own tolerance, rather than twice that.
        seed: Of the perturbation and the replans.
        knocks: Displacements by time, as in {3.0: {"ball.rz": 0.3}}, to test a recovery.
        max_replans: After which a lost plan is a failure.
        time_limit: [s] Of each replan.
        timeout: [s] Of real time, in all.
        threads: Of each replan; 0 for all cores.
        save_twin: Where to save the twin: .xml for MuJoCo; .dmd.yaml or .urdf for Drake.
        progress: Called in each period with the twin's time [s], and what the robots are doing.

    Raises:
        InputError: If the simulator is missing, or the plan does not fit its scene.
    """
    for name, value in {"seed": seed, "max_replans": max_replans, "threads": threads}.items():
        if not 0 <= value < 2 ** (63 if name == "seed" else 31):
            raise InputError(f"{name} is {value}", "give a whole number, 0 or more and not huge")
    for name, seconds in {"time limit": time_limit, "timeout": timeout}.items():
        if not seconds > 0:
            raise InputError(f"the {name} is {seconds}", "give a number of seconds above 0")
    latency = LATENCY * hard if latency is None else latency
    if not 0 <= latency <= 1:
        raise InputError(f"the latency is {latency}", "give a number of seconds from 0 to 1")
    settings = _Settings(
        simulator,
        feedback,
        perturb,
        clamp_effort or hard,
        uncompensated or hard,
        bias or hard,
        latency,
        strict or hard,
        seed,
    )
    scene = plan.scene
    sampler = PlanSampler(scene, plan)
    if sampler.duration > LONGEST:
        raise InputError(f"the plan lasts {sampler.duration:.3g} s", "give its times in seconds")
    random = np.random.default_rng(seed)
    with deadline(timeout) as is_late:
        world = World(
            scene,
            sampler.at(0)[0],
            random if perturb else None,
            clamp_effort=settings.clamp_effort,
            compensate=not settings.uncompensated,
        )
        twin = make_twin(world, simulator)
        if save_twin is not None:
            twin.save(Path(save_twin))
        run = _Run(scene, twin, knocks or {}, is_late, progress)
        if feedback:
            policy = Policy(
                scene,
                plan,
                period=PERIOD,
                gravity_compensated=world.compensate,
                interpolated=True,
                seed=(seed + plan.seed + 1) % 2**64,
                threads=min(threads, MANY),
                time_limit=min(time_limit, MANY),
                max_plans=min(max_replans, MANY),
            )
            run.closed_loop(policy, _Sensors(scene, world, settings, random))
        else:
            run.open_loop(sampler)
    return run.result(settings)
