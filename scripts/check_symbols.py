"""Check that the shared library exports all of the public API, and nothing else.

Usage: check_symbols.py SHARED_LIBRARY STATIC_LIBRARY
"""

import re
import subprocess
import sys
from pathlib import Path

HEADERS = Path(__file__).resolve().parents[1] / "include/dexplan"
# A program needs these to catch the error.
OF_THE_ERROR = {
    f"{part} for dexplan::InputError" for part in ("typeinfo", "typeinfo name", "vtable")
}


def symbols(library: str, kinds: str, *options: str) -> set[str]:
    command = ["nm", "--defined-only", "--demangle", *options, library]
    listing = subprocess.check_output(command, text=True)
    return set(re.findall(rf"^[0-9a-f]+ {kinds} (.*)", listing, re.MULTILINE))


def public_functions(defined: set[str]) -> set[str]:
    """Those whose name the headers declare, and whose class and parameters are public types."""
    code = re.sub(r"//.*", "", "\n".join(file.read_text() for file in HEADERS.glob("*.h")))
    types = set(re.findall(r"\b(?:class|struct) (\w+)", code)) - {"Impl"}
    free = set(re.findall(r"^\w[^(\n]* (\w+)\(", code, re.MULTILINE))

    def is_public(symbol: str) -> bool:
        name, _, parameters = re.sub(r"\[abi:\w+\]", "", symbol).partition("(")
        match name.split("::"):
            case ["dexplan", function]:
                declared = function in free
            case ["dexplan", owner, method]:
                declared = owner in types and f"{method}(" in code
            case _:
                declared = False
        return declared and set(re.findall(r"dexplan::(\w+)", parameters)) <= types

    return set(filter(is_public, defined))


def main(shared: str, static: str) -> int:
    exported = symbols(shared, r"\w", "--dynamic")
    public = public_functions(symbols(static, "T")) | OF_THE_ERROR
    for symbol in sorted(exported ^ public):
        fault = "public, but hidden" if symbol in public else "exported, but not public"
        print(f"{fault}: {symbol}")
    print(f"cmake/public_symbols.map exports {len(exported)} symbols; {len(public)} are public")
    return 0 if exported == public else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
