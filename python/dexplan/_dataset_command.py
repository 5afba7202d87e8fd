"""The dexplan-dataset script, which `dexplan dataset` runs."""

import argparse
import json
import os
import shutil
import signal
import sys
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._core import Episodes, load_roadmap, load_scene, load_scene_in_format, parse_numbers
from ._errors import InputError

if TYPE_CHECKING:
    from .dataset import Summary

# The options that only some kinds of dataset take.
OF_SEARCHES = ["ranges", "max_iterations"]
OF_PLANS = [*OF_SEARCHES, "style", "roadmap", "replay", "feedback", "perturb"]
OF_WORLDS = [*OF_SEARCHES, "goal", "tolerance", "keyframe", "rate", "duration", "max_force"]
OF_RECORDINGS = ["noise", "noise_time", "camera", "image_size", "keep_failures", "lerobot", "task"]


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def size(text: str) -> tuple[int, int]:
    width, height = text.split("x")
    return int(width), int(height)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dexplan dataset",
        description="Plan many episodes in a scene, or with --goal or --source record many runs in "
        "closed loop, and write them as Parquet. "
        "The same command again resumes a run that was cut short.",
        epilog="Exit codes: 0 done; 1 cut short, or none solved; 2 bad input, or a full disk.",
        argument_default=argparse.SUPPRESS,
    )
    add = parser.add_argument
    add(
        "scene",
        metavar="SCENE",
        nargs="?",
        help="a scene's file or name; with --goal, an MJCF file",
    )
    add("-o", "--output", metavar="FOLDER", required=True, help="new, empty, or to be resumed")
    add("--episodes", metavar="N", type=int, required=True, help="failures included")
    add("--seed", metavar="N", type=int, help="1 by default")
    add("--ranges", metavar="FILE", help="take the `dataset` section from this file")
    add("--style", choices=["direct", "varied"], help="of the plans; direct by default")
    add("--max-iterations", metavar="N", type=int, help="each episode's budget; 2000 by default")
    add("--roadmap", metavar="FILE", help="reuse the motions that `dexplan roadmap` kept")
    add("--replay", choices=["drake", "mujoco"], help="keep only the plans that succeed there")
    add("--feedback", action="store_true", help="replay with the controller")
    add("--perturb", action="store_true", help="replay with other mass and friction, and noise")
    add("--shard-size", metavar="N", type=int, help="episodes in each file; 100 by default")
    add("--workers", metavar="N", type=int, help="cores to keep busy; all by default")
    add("--ray", metavar="ADDRESS", help="run on this Ray cluster: HOST:PORT, or auto")
    add("--json", action="store_true", default=False, help="print the result as one JSON object")
    add = parser.add_argument_group("demonstrations").add_argument
    add("--goal", metavar="YAML", help="record runs to this goal, as `dexplan run` makes them")
    add("--tolerance", metavar="YAML", help="such as '{position: 0.01, angle: 0.1}'")
    add("--keyframe", metavar="NAME", help="the start; by default 'home', or else the first")
    add("--rate", metavar="HZ", type=int, help="of actions and frames; 50 by default")
    add("--duration", metavar="S", type=float, help="an episode's limit; 60 by default")
    add("--max-force", metavar="N", type=float, help="the policy's; 25 by default")
    add("--source", metavar="MODULE:FUNCTION", help="record your own environment, with no SCENE")
    add("--noise", metavar="X[,X...]", type=numbers, help="deviation of the noise on actions")
    add("--noise-time", metavar="S", type=float, help="its correlation time; 0.2 by default")
    add("--camera", metavar="NAME", action="append", help="keep its video; may be repeated")
    add("--image-size", metavar="WxH", type=size, help="320x240 by default")
    add("--keep-failures", action="store_true", help="keep the steps of failed episodes too")
    add("--lerobot", action="store_true", help="write FOLDER/lerobot too, in LeRobot's format")
    add("--task", metavar="TEXT", help="the instruction that LeRobot gives with each frame")
    return parser


class ProgressLine:
    """Redrawn on a terminal; elsewhere, a new line now and then."""

    def __init__(self) -> None:
        self.terminal = sys.stderr.isatty()
        self.interval = 0.1 if self.terminal else 10  # [s]
        self.due = self.interval

    def __call__(self, state: "Summary") -> None:
        if state.seconds < self.due:
            return
        self.due = state.seconds + self.interval
        line = f"{state.episodes} of {state.episodes + state.remaining} episodes"
        line += f"  {state.solved} solved"
        if state.seconds_left is not None:
            line += f"  {timedelta(seconds=round(state.seconds_left))} left"
        if self.terminal:
            line = f"\r{line[: shutil.get_terminal_size().columns - 1]}\033[K"
        print(line, end="" if self.terminal else "\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.terminal:
            print("\r\033[K", end="", file=sys.stderr, flush=True)


def check_kind(options: dict[str, Any]) -> None:
    if ("scene" in options) == ("source" in options):
        fix = "give a scene to plan in, an MJCF file with --goal, or --source alone"
        raise InputError("one of SCENE and --source is needed, and only one", fix)
    if "source" in options:
        kind, fix, taken = "--source", "leave it out: the source decides", OF_RECORDINGS
    elif "goal" in options:
        kind, fix, taken = "--goal", "leave it out: it is for plans", OF_WORLDS + OF_RECORDINGS
    else:
        kind, fix, taken = "plans", "to record runs, give an MJCF file and --goal", OF_PLANS
    for name in OF_PLANS + OF_WORLDS + OF_RECORDINGS:
        if name in options and name not in taken:
            raise InputError(f"--{name.replace('_', '-')} does not go with {kind}", fix)


def plan_episodes(folder: str, options: dict[str, Any]) -> "Summary":
    from .dataset import generate
    from .dataset._folder import stored_format

    name, known_as = options.pop("scene"), stored_format(Path(folder))
    scene = load_scene_in_format(name, known_as) if known_as else load_scene(name)
    if "roadmap" in options:
        options["roadmap"] = load_roadmap(options["roadmap"], scene)
    if not Episodes(scene, options.get("ranges")).has_section:
        print("note: with no `dataset` section, goals come from the workspace", file=sys.stderr)
    return generate(scene, folder, **options)


def record_episodes(folder: str, options: dict[str, Any]) -> "Summary":
    from .dataset import World, record

    if "source" in options:
        sys.path.append(os.getcwd())
    else:
        own = {name: options.pop(name) for name in OF_WORLDS if name in options}
        for name in own.keys() & {"goal", "tolerance"}:
            own[name] = parse_numbers(own[name], f"--{name}")
        options["source"] = World(options.pop("scene"), **own)
        if "ranges" not in own and "noise" not in options:
            print("note: with no --ranges, episodes differ only in their plans", file=sys.stderr)
    return record(folder=folder, cameras=options.pop("camera", ()), **options)


def run(arguments: argparse.Namespace) -> int:
    if find_spec("pyarrow") is None:
        raise InputError("PyArrow is not installed", "pip install 'dexplan[dataset]'")
    options = dict(vars(arguments))
    folder = options.pop("output")
    del options["json"]
    check_kind(options)
    make = record_episodes if options.keys() & {"goal", "source"} else plan_episodes
    line = ProgressLine()
    try:
        summary = make(folder, options | {"progress": line})
    finally:
        line.close()

    if arguments.json:
        keys = ("episodes", "solved", "statuses", "resumed", "seconds")
        print(json.dumps({key: getattr(summary, key) for key in keys}))
    else:
        counts = ", ".join(f"{count} {status}" for status, count in summary.statuses.most_common())
        made = f"{summary.episodes - summary.resumed} made in {summary.seconds:.1f} s"
        print(f"{summary.episodes} episodes in {folder} ({made}): {counts}")
    return 0 if summary.solved else 1


def main() -> int:
    arguments = make_parser().parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    resume = "the finished shards are kept, and the same command resumes"
    try:
        return run(arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        if arguments.json:
            place = {"file": error.file, "line": error.line}
            print(json.dumps({"error": error.cause, **place, "fix": error.fix}))
        return 2
    except MemoryError:
        print(f"error: out of memory\n  fix: use fewer --workers; {resume}", file=sys.stderr)
    except RuntimeError as error:
        print(f"error: {error}\n  {resume}", file=sys.stderr)
    except KeyboardInterrupt:
        print(f"interrupted: {resume}", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main())
