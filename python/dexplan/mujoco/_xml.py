"""MJCF's words for MuJoCo's numbers."""

from functools import cache
from typing import Any
from xml.sax.saxutils import quoteattr

import numpy as np


def _attribute(value: Any) -> str:
    if isinstance(value, str):
        return quoteattr(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return '"true"' if value else '"false"'
    return f'"{" ".join(map(repr, value)) if isinstance(value, list) else repr(value)}"'


def element(tag: str, children: list[str] | None = None, /, **attributes: Any) -> str:
    """An element, with every digit of its numbers. An attribute that is None is left out."""
    given = [f" {key}={_attribute(v)}" for key, v in attributes.items() if v is not None]
    if not children:
        return f"<{tag}{''.join(given)}/>"
    return "\n".join([f"<{tag}{''.join(given)}>", *children, f"</{tag}>"])


def nonzero(value: Any) -> Any:
    """None for a number that is 0, as its attribute is by default."""
    return value or None


def limits(prefix: str, limited: Any, ends: Any) -> dict[str, Any]:
    """Such as ctrllimited and ctrlrange."""
    return {f"{prefix}limited": True, f"{prefix}range": ends} if limited else {}


@cache
def keywords(enum: Any) -> dict[int, str]:
    """Such as {6: "box"} for mjtGeom. The numbers differ from one version to the next."""
    members = enum.__members__.items()
    return {int(value): name.split("_", 1)[1].lower() for name, value in members if "_" in name}
