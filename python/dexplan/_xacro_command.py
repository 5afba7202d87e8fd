"""The dexplan-xacro script, which the library runs to expand a Xacro file.

It asks the library for each package, so that `$(find pkg)` means what package://pkg does. The
library also runs this file by its path, so it imports nothing of dexplan's.
"""

import argparse
import contextlib
import sys

NEEDS_PACKAGE = 3  # Exit codes, as src/io/xacro.cc has them.
NOT_INSTALLED = 4


class UnknownPackage(BaseException):
    """Not an Exception, which xacro would wrap in one of its own."""


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dexplan xacro",
        description="Expand a Xacro file to standard output.",
        epilog="Exit codes: 0 done; 2 bad input; 3 give --package for the name that was printed; "
        "4 the xacro package is not installed.",
    )
    parser.add_argument("file", metavar="FILE")
    parser.add_argument(
        "--package",
        nargs=2,
        metavar=("NAME", "FOLDER"),
        action="append",
        default=[],
        help="what $(find NAME) stands for",
    )
    return parser


def main() -> int:
    arguments = make_parser().parse_args()
    try:
        import xacro
        from xacro import substitution_args
    except ImportError:
        print("xacro is not installed: pip install 'dexplan[xacro]'", file=sys.stderr)
        return NOT_INSTALLED
    packages: dict[str, str] = dict(arguments.package)

    def find(name: str) -> str:
        if name not in packages:
            raise UnknownPackage(name)
        return packages[name]

    # Its own needs ROS, and it has no other way to be told where packages are.
    substitution_args._eval_find = find
    getattr(substitution_args, "_eval_dict", {})["find"] = find
    try:
        with contextlib.redirect_stdout(sys.stderr):
            document = xacro.process_file(arguments.file)
    except UnknownPackage as unknown:
        print(unknown)
        return NEEDS_PACKAGE
    except Exception as error:
        files = getattr(xacro, "filestack", None) or [arguments.file]
        place = "" if files[-1] == arguments.file else f" (in {files[-1]})"
        print(f"{error}{place}", file=sys.stderr)
        return 2
    sys.stdout.buffer.write(document.toprettyxml(indent="  ", encoding="utf-8"))
    return 0


if __name__ == "__main__":
    sys.exit(main())
