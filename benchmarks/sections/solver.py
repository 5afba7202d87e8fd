"""One exact solve of allegro_ball, on one core

Every solver gets the same full programs. They take five turns each, since the machine's speed
drifts, and the fastest counts. The other solvers are timed by their own clocks, which leave Python
out; Clarabel's does not tell set-up from solve. ECOS and Clarabel keep their default tolerances,
and SCS is at 1e-7. The error is the largest entry of the difference from Clarabel's answer at
1e-14, in metres or radians.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import dexplan
import references
from harness import Bench, print_table
from insides import testing
from references import Array, Program
from steps import about_the_start, from_searches

OTHERS: dict[str, Callable[[Program], references.Answer]] = {
    "ECOS": references.solve_with_ecos,
    # Its iterative refinement costs much time here, and gains no accuracy.
    "Clarabel": partial(references.solve_with_clarabel, iterative_refinement_enable=False),
    "SCS": references.solve_with_scs,
}
Timing = tuple[str, float, float, Array]  # The solver, its time with and without set-up, and x.


def time_others(programs: list[Program]) -> Iterator[Timing]:
    for name, solve in OTHERS.items():
        answers = [solve(program) for program in programs]
        whole, bare = np.mean([(answer.seconds, answer.solve_seconds) for answer in answers], 0)
        yield name, whole, bare, np.array([answer.x for answer in answers])


def time_ours(scene: dexplan.Scene, q: Array, u: Array) -> Iterator[Timing]:
    """The programs are repeated, so that a turn lasts about as long as another solver's."""
    count = len(q)
    q, u = np.tile(q, (20, 1)), np.tile(u, (20, 1))
    for batched in (False, True):
        for instructions in testing.instruction_sets():
            _, x, seconds, _ = testing.solve(scene, q, u, instructions, batched)
            name = f"dexplan, {instructions}{', batched' if batched else ''}"
            yield name, seconds / len(q), seconds / len(q), x[:count]


def compare(title: str, scene: dexplan.Scene, q: Array, u: Array) -> None:
    programs = [Program.of_step(scene, *step) for step in zip(q, u, strict=True)]
    precise = [references.solve_precisely(program) for program in programs]
    solved = [answer.solved for answer in precise]
    expected = np.array([answer.x for answer in precise])[solved]
    turns = [[*time_others(programs), *time_ours(scene, q, u)] for _ in range(5)]
    timings = [min(runs, key=lambda run: run[1]) for runs in zip(*turns, strict=True)]
    ecos = timings[0][1]
    fastest_other = min(bare for _, _, bare, _ in timings[: len(OTHERS)])
    rows = []
    for name, whole, bare, x in timings:
        errors = np.percentile(np.abs(x[solved] - expected).max(axis=1), [50, 99])
        times = f"{1e6 * whole:.1f}", f"{1e6 * bare:.1f}"
        ratios = f"{ecos / whole:.1f}", f"{fastest_other / bare:.1f}"
        rows.append([name, *times, *ratios, *(f"{error:.0e}" for error in errors)])
    cones = np.mean([program.cones for program in programs])
    print(f"{len(q)} {title}, with {cones:.0f} cones on average:\n")
    header = ["solver", "µs", "µs less set-up", "× ECOS", "× best other, less set-up"]
    print_table([*header, "median error", "99% error"], rows)


def run(bench: Bench) -> None:
    scene = dexplan.load_scene("allegro_ball")
    count = bench.size(512, 64)
    compare("steps from the start, σ = 0.1 rad", scene, *about_the_start(scene, count))
    compare("steps that searches took", scene, *from_searches(scene, count))
