"""The dexplan-run script, which `dexplan run` runs."""

import argparse
import json
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._core import Internals, parse_numbers
from ._deadline import deadline
from ._errors import InputError

if TYPE_CHECKING:
    import mujoco


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dexplan run",
        description="Bring a MuJoCo world to a goal with its own actuators, in simulation.",
        epilog="Exit codes: 0 the goal was reached; 1 it was not; 2 bad input.",
    )
    add = parser.add_argument
    add("world", metavar="WORLD", type=Path, help="an MJCF file")
    add("--goal", metavar="YAML", required=True, help="such as '{cube: {x: 0.4}, drawer: 0.1}'")
    add("--tolerance", metavar="YAML", default="", help="such as '{position: 0.01, angle: 0.1}'")
    add("--keyframe", metavar="NAME", help="the start; by default 'home', or else the first")
    add("--period", metavar="S", type=float, default=0.02, help="between commands; 0.02 by default")
    add("--seed", metavar="N", type=int, default=1, help="of the searches")
    add("--threads", metavar="N", type=int, default=0, help="of each search; all cores by default")
    add("--duration", metavar="S", type=float, default=120, help="simulated; 120 by default")
    add("--time-limit", metavar="S", type=float, default=120, help="real, in all; 120 by default")
    add("-o", "--output", metavar="PAGE", type=Path, help="a page (.html) of what happened")
    add("--quiet", action="store_true", help="show no progress")
    add("--json", action="store_true", help="print the result as one JSON object")
    return parser


def check(arguments: argparse.Namespace) -> None:
    for name in ("period", "duration", "time_limit"):
        if not 0 < (value := getattr(arguments, name)) < math.inf:
            cause = f"--{name.replace('_', '-')} is {value}"
            raise InputError(cause, "give a finite number of seconds above 0")
    for name in ("seed", "threads"):
        if not 0 <= (value := getattr(arguments, name)) < 2**31:
            raise InputError(f"--{name} is {value}", f"give a number from 0 to {2**31 - 1}")
    if output := arguments.output:
        if output.suffix.lower() != ".html":
            raise InputError("a run has no such format", "end the name with .html", str(output))
        Internals.check_writable(output)


def load(world: Path, keyframe: str | None) -> "tuple[mujoco.MjModel, mujoco.MjData]":
    try:
        import mujoco
    except ImportError:
        raise InputError("MuJoCo is not installed", "pip install 'dexplan[mujoco]'") from None
    if not world.is_file():
        raise InputError("there is no such file", "give the path of an MJCF file", str(world))
    try:
        model = mujoco.MjModel.from_xml_path(str(world))
    except ValueError as error:
        cause = f"MuJoCo cannot load it: {' '.join(str(error).split())}"
        raise InputError(cause, "give an MJCF file that MuJoCo compiles", str(world)) from None
    data, names = mujoco.MjData(model), [model.key(k).name for k in range(model.nkey)]
    if keyframe is not None and keyframe not in names:
        fix = f"use one of: {', '.join(names)}" if any(names) else "leave out --keyframe"
        raise InputError(f"there is no keyframe {keyframe!r}", fix, str(world))
    if names:
        name = "home" if keyframe is None else keyframe
        mujoco.mj_resetDataKeyframe(model, data, names.index(name) if name in names else 0)
    return model, data


def describe(summary: dict[str, Any]) -> str:
    verdict = "success" if summary["success"] else f"FAILED ({summary['outcome']})"
    plans = f"{summary['plans']} plan{'' if summary['plans'] == 1 else 's'}"
    return (
        f"{verdict}: {1e3 * summary['position_error']:.1f} mm and {summary['angle_error']:.3f} rad"
        f" from the goal after {summary['duration']:.1f} s and {plans}"
        + (f"; {summary['diagnosis']}" if summary["diagnosis"] else "")
    )


def run(arguments: argparse.Namespace) -> int:
    check(arguments)
    with deadline(arguments.time_limit) as is_late:
        try:
            return run_until(is_late, arguments)
        except RuntimeError:
            if not is_late():
                raise
    failure = {
        "success": False,
        "outcome": "out_of_time",
        "diagnosis": "the world was still loading",
    }
    print(
        json.dumps(failure) if arguments.json else f"FAILED (out_of_time): {failure['diagnosis']}"
    )
    return 1


def run_until(is_late: Callable[[], bool], arguments: argparse.Namespace) -> int:
    goal = parse_numbers(arguments.goal, "--goal")
    tolerance = parse_numbers(arguments.tolerance, "--tolerance")
    model, data = load(arguments.world, arguments.keyframe)

    import mujoco

    from .mujoco import Policy
    from .mujoco._run import simulate

    steps = max(1, round(arguments.period / model.opt.timestep))
    period = steps * model.opt.timestep
    policy = Policy(
        model,
        data,
        goal,  # type: ignore[arg-type]
        tolerance,  # type: ignore[arg-type]
        period=period,
        seed=arguments.seed,
        threads=arguments.threads,
        time_limit=arguments.time_limit / 4,
    )

    def progress(seconds: float, doing: str) -> None:
        if not arguments.quiet:
            print(f"{seconds:7.2f} s  {doing}", file=sys.stderr, flush=True)

    result = simulate(
        model,
        data,
        policy,
        steps_per_period=steps,
        duration=arguments.duration,
        is_late=is_late,
        progress=progress,
    )
    position_error, angle_error = result.goal_error()
    summary = {
        "success": result.outcome == "succeeded",
        "outcome": result.outcome,
        "position_error": position_error,
        "angle_error": angle_error,
        "duration": result.t[-1],
        "plans": policy.command.plans if policy.command else 0,
        "diagnosis": policy.diagnosis,
        "events": result.events,
    }
    if arguments.output:
        settings = (
            f"{arguments.world.name} in MuJoCo {mujoco.__version__}, with its own actuators, a step"
            f" of {1e3 * model.opt.timestep:g} ms, a command every {1e3 * period:g} ms, exact"
            f" sensing and seed {arguments.seed}"
        )
        Internals.write(arguments.output, result.to_html(f"{describe(summary)}. {settings}."))
    print(json.dumps(summary) if arguments.json else describe(summary))
    return 0 if summary["success"] else 1


def main() -> int:
    arguments = make_parser().parse_args()
    try:
        return run(arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        if arguments.json:
            fields = {"error": error.cause, "file": error.file, "line": error.line}
            print(json.dumps(fields | {"fix": error.fix}))
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
