"""What demonstrations are recorded from."""

import json
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Protocol

from numpy.typing import ArrayLike

from .._errors import InputError


class Source(Protocol):
    """An environment, together with the policy that acts in it.

    It may also have any of these:

    - `render(camera, width, height)`, which returns RGB bytes of shape (height, width, 3).
    - `names`: for "action" and for each observation, the names of its entries.
    - `diagnosis`: why act() gave up.
    - `close()`.
    """

    @property
    def rate(self) -> int:
        """[Hz] Steps in a second of the environment's time."""

    @property
    def max_steps(self) -> int:
        """An episode that has not succeeded by then has failed."""

    @property
    def action_bounds(self) -> tuple[ArrayLike, ArrayLike]:
        """The least and the greatest of each entry of an action. They may be infinite."""

    def reset(self, seed: int) -> None:
        """Begin an episode that depends on nothing but the seed, or raise InputError."""

    def observe(self) -> Mapping[str, ArrayLike]:
        """Vectors by name. LeRobot's policies read "state" and "environment_state"."""

    def act(self) -> ArrayLike | None:
        """The policy's action for the present state, or None if it gives up."""

    def step(self, action: ArrayLike) -> bool:
        """Carry out an action, and say whether the episode has succeeded, which ends it."""


Factory = Callable[[], Source]
MEMBERS = ("rate", "max_steps", "action_bounds", "reset", "observe", "act", "step")


@contextmanager
def blamed(doing: str) -> Iterator[None]:
    """A source is the user's code. Its faults would else kill worker after worker."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"{doing} raised {type(error).__name__}: {error}"
        raise InputError(cause, "mend the source", place.filename, place.lineno or 0) from error


def _find(name: str) -> Factory:
    module, _, function = name.partition(":")
    if not all(part.isidentifier() for part in [*module.split("."), function]):
        raise InputError(f"{name!r} names no function", "give MODULE:FUNCTION, as in my_env:make")
    try:
        found: Factory | None = getattr(import_module(module), function, None)
    except ModuleNotFoundError as error:
        fix = "install it or add its folder to PYTHONPATH, on every machine"
        raise InputError(f"cannot import {module}: {error}", fix) from None
    if not callable(found):
        fix = "name one that takes no arguments and returns a source"
        raise InputError(f"{module} has no function {function!r}", fix)
    return found


def make_source(factory: Factory | str) -> Source:
    source = (_find(factory) if isinstance(factory, str) else factory)()
    if missing := [member for member in MEMBERS if not hasattr(source, member)]:
        cause = f"the source, a {type(source).__name__}, lacks {', '.join(missing)}"
        raise InputError(cause, "give it the members of dexplan.dataset.Source")
    return source


def close_source(source: Source) -> None:
    if close := getattr(source, "close", None):
        close()


def name_of(factory: object) -> str:
    """The same in each run, to tell whether a folder was begun with this source."""
    if isinstance(factory, str):
        return factory
    if isinstance(factory, partial):
        arguments = json.dumps([factory.args, factory.keywords], default=name_of)
        return f"{name_of(factory.func)} with {arguments}"
    if hasattr(factory, "__qualname__"):
        return f"{factory.__module__}:{factory.__qualname__}"
    text = repr(factory)
    return name_of(type(factory)) if " at 0x" in text else text
