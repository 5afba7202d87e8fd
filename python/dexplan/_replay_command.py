"""The dexplan-replay script, which `dexplan replay` runs."""

import argparse
import json
import math
import sys
import time
from pathlib import Path
from typing import Any

from ._core import Internals, Plan, bundled_scenes, load_plan, load_scene
from ._errors import InputError
from ._replay import SIMULATORS, Replay, replay


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dexplan replay",
        description="Execute a plan in a twin of its scene that has inertia.",
        epilog="Exit codes: 0 the objects reached the goal; 1 they did not; 2 bad input.",
    )
    add = parser.add_argument
    add("plan", metavar="PLAN", type=Path, help="a plan file")
    add("--simulator", required=True, choices=SIMULATORS)
    add("--feedback", action="store_true", help="follow it with the controller, and replan if lost")
    add("--perturb", action="store_true", help="vary mass and friction by 20%%, and add pose noise")
    add("--hard", action="store_true", help="all of the next five, with a latency of 0.04 s")
    add("--clamp-effort", action="store_true", help="let no joint exert more than its limit")
    add("--uncompensated", action="store_true", help="let the servos bear the robots' weight")
    add("--bias", action="store_true", help="add a bias and noise of 1 mm and 0.01 rad to poses")
    add("--latency", metavar="S", type=float, help="of the poses that the controller sees")
    add("--strict", action="store_true", help="judge at the scene's tolerance, not twice that")
    add("--seed", metavar="N", type=int, default=1, help="of the perturbation and the replans")
    add("--scene", help="use this scene, not the one that the plan names")
    add("--max-replans", metavar="N", type=int, default=10, help="10 by default")
    add("--time-limit", metavar="S", type=float, default=30, help="of each replan; 30 by default")
    add("--timeout", metavar="S", type=float, default=600, help="real, in all; 600 by default")
    add("--threads", metavar="N", type=int, default=0, help="of each replan; all cores by default")
    add("--save-twin", metavar="FILE", type=Path, help="MuJoCo's .xml; Drake's .dmd.yaml or .urdf")
    add("-o", "--output", metavar="FILE", type=Path, help="the motion, as a page (.html) or .json")
    add("--quiet", action="store_true", help="show no progress")
    add("--json", action="store_true", help="print the result as one JSON object")
    return parser


def check_outputs(arguments: argparse.Namespace) -> None:
    if arguments.output and arguments.output.suffix.lower() not in (".html", ".json"):
        fix = "end the name with .html or .json"
        raise InputError("a replay has no such format", fix, str(arguments.output))
    for path in filter(None, (arguments.output, arguments.save_twin)):
        if path.exists() and arguments.plan.exists() and path.samefile(arguments.plan):
            raise InputError("the output would replace the plan", "give it another name", str(path))
        Internals.check_writable(path)


def load(file: Path, scene_name: str | None) -> Plan:
    plan = load_plan(file, load_scene(scene_name) if scene_name else None)
    named = Internals.scene_name(plan)
    if not (scene_name or named in bundled_scenes() or Path(named).is_file()):
        cause = f"its scene {named!r} was not found" if named else "the plan names no scene"
        raise InputError(cause, "give the scene with --scene", str(file))
    if Internals.has_changed(plan.scene, plan):
        changed = f"the models or dynamics of {plan.scene.name} have changed since {file} was made"
        print(f"warning: {changed}", file=sys.stderr)
    return plan


def summarise(result: Replay) -> dict[str, Any]:
    efforts = zip(result.scene.commands, result.peak_effort, result.effort_limit, strict=True)
    return {
        "success": result.success,
        "position_error": result.position_error,
        "angle_error": result.angle_error,
        "replans": result.replans,
        "timed_out": result.timed_out,
        "settings": result.settings,
        "duration": result.t[-1],
        "efforts": {
            name: {"peak": peak, "limit": limit if 0 < limit < math.inf else None}
            for name, peak, limit in efforts
        },
    }


def describe(result: Replay) -> str:
    summary = summarise(result)
    lines = [result.verdict(), result.settings, ""]
    width = max(map(len, ["joint", *summary["efforts"]]))
    lines.append(f"{'joint':<{width}}  peak effort      limit")
    for name, effort in summary["efforts"].items():
        peak, limit = effort["peak"], effort["limit"]
        verdict = "none" if limit is None else f"{limit:.4g}"
        over = "  OVER" if limit is not None and peak > limit else ""
        lines.append(f"{name:<{width}}  {peak:>11.4g} {verdict:>10}{over}")
    return "\n".join(lines)


class ProgressLines:
    """Prints each change in what the robots are doing, and a line now and then meanwhile."""

    QUIET = 2.0  # [s] Of real time, at most.

    def __init__(self) -> None:
        self.doing, self.printed = "", 0.0

    def __call__(self, seconds: float, doing: str) -> None:
        if doing != self.doing or time.monotonic() > self.printed + self.QUIET:
            self.doing, self.printed = doing, time.monotonic()
            print(f"{seconds:7.2f} s  {doing}", file=sys.stderr, flush=True)


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments)
    options = ["feedback", "perturb", "hard", "clamp_effort", "uncompensated", "bias", "latency"]
    options += ["strict", "seed", "max_replans", "time_limit", "timeout", "threads", "save_twin"]
    plan = load(arguments.plan, arguments.scene)
    result = replay(
        plan,
        arguments.simulator,
        progress=None if arguments.quiet else ProgressLines(),
        **{name: getattr(arguments, name) for name in options},
    )
    if output := arguments.output:
        is_page = output.suffix.lower() == ".html"
        Internals.write(output, result.to_html() if is_page else result.as_plan().to_json())
    print(json.dumps(summarise(result)) if arguments.json else describe(result))
    return 0 if result.success else 1


def main() -> int:
    arguments = make_parser().parse_args()
    try:
        return run(arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        if arguments.json:
            fields = {
                "error": error.cause,
                "file": error.file,
                "line": error.line,
                "fix": error.fix,
            }
            print(json.dumps(fields))
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
