"""The extension's private hooks for tests and benchmarks, which have no type stubs.

Only a checkout's build has them: `make python`.
"""

from importlib import import_module

testing = import_module("dexplan._core._testing")
