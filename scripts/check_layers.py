"""Check that each folder of src/ includes and calls only those above it.

Usage: check_layers.py BUILD_FOLDER
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

SOURCES = Path(__file__).resolve().parents[1] / "src"
LAYERS = [
    *("base", "smoothing", "geometry", "cone", "spec", "model", "dynamics", "task", "compile"),
    *("trajectory", "grasp", "trajopt", "horizon", "planning", "control", "dataset", "io"),
]


def is_below(used: str, user: str) -> bool:
    return LAYERS.index(used) > LAYERS.index(user)


def wrong_includes() -> Iterator[str]:
    for file in sorted([*SOURCES.rglob("*.h"), *SOURCES.rglob("*.cc")]):
        path = file.relative_to(SOURCES)
        for number, line in enumerate(file.read_text().splitlines(), 1):
            if not (found := re.match(r'\s*#\s*include\s*["<]([\w.]+)/', line)):
                continue
            if found[1] == ".." or (found[1] in LAYERS and is_below(found[1], path.parts[0])):
                yield f"src/{path}:{number}: {path.parts[0]} may not include {found[1]}/"


def layer_of(unit: Path) -> str | None:
    """None for a unit that is generated from data."""
    if not unit.resolve().is_relative_to(SOURCES):
        united = re.search(r'^#include "(.*\.cc)"', unit.read_text(), re.MULTILINE)
        return layer_of(Path(united[1])) if united else None
    return unit.resolve().relative_to(SOURCES).parts[0]


def library_objects(build: Path) -> Iterator[tuple[str, Path]]:
    for entry in json.loads((build / "compile_commands.json").read_text()):
        output = re.search(r" -o (\S*dexplan_core\.dir/\S+)", entry["command"])
        if output and (layer := layer_of(Path(entry["file"]))):
            yield layer, Path(entry["directory"]) / output[1]


def wrong_calls(build: Path) -> Iterator[str]:
    """Public headers may be included anywhere, so only the objects show who calls into them."""
    definer: dict[str, str] = {}
    uses: set[tuple[str, str]] = set()
    for layer, file in library_objects(build):
        listing = subprocess.check_output(["nm", "--extern-only", "--demangle", file], text=True)
        for kind, symbol in re.findall(r"^[0-9a-f ]+ ([BDRTU]) (.*)", listing, re.MULTILINE):
            if kind == "U":
                uses.add((layer, symbol))
            else:
                definer[symbol] = layer
    for layer in sorted(set(LAYERS) - set(definer.values())):
        yield f"{build} has no object of {layer}"
    for layer, symbol in sorted(uses):
        if symbol in definer and is_below(definer[symbol], layer):
            yield f"{layer} may not call {symbol}, which is in {definer[symbol]}"


def main(build: Path) -> int:
    unknown = sorted({entry.name for entry in SOURCES.iterdir()} - set(LAYERS))
    faults = [f"src/{name} has no place in LAYERS" for name in unknown]
    faults = faults or [*wrong_includes(), *wrong_calls(build)]
    print("\n".join(faults) or f"Each of {len(LAYERS)} layers uses only those above it.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
