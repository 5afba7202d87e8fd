"""The dexplan-dataset script, which `dexplan dataset` runs."""

import argparse
import json
import shutil
import signal
import sys
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ._core import Episodes, load_roadmap, load_scene, load_scene_in_format
from ._errors import InputError

if TYPE_CHECKING:
    from .dataset import Summary


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dexplan dataset",
        description="Plan many episodes in a scene, and write them as Parquet. "
        "The same command again resumes a run that was cut short.",
        epilog="Exit codes: 0 done; 1 cut short, or none solved; 2 bad input, or a full disk.",
        argument_default=argparse.SUPPRESS,
    )
    add = parser.add_argument
    add("scene", metavar="SCENE", help="a scene file, or a bundled scene's name")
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


def run(arguments: argparse.Namespace) -> int:
    if find_spec("pyarrow") is None:
        raise InputError("PyArrow is not installed", "pip install 'dexplan[dataset]'")
    from .dataset import generate
    from .dataset._folder import stored_format

    options = dict(vars(arguments))
    name, folder = options.pop("scene"), options.pop("output")
    known_as = stored_format(Path(folder))
    scene = load_scene_in_format(name, known_as) if known_as else load_scene(name)
    del options["json"]
    if "roadmap" in options:
        options["roadmap"] = load_roadmap(options["roadmap"], scene)
    if not Episodes(scene, options.get("ranges")).has_section:
        print("note: with no `dataset` section, goals come from the workspace", file=sys.stderr)
    line = ProgressLine()
    try:
        summary = generate(scene, folder, progress=line, **options)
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
