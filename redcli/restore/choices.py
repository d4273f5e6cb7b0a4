"""The values that a setting may have, and the checks of them. Light enough for `--help`."""

import math
import numbers
import operator
import re
from typing import Any

from redcli.errors import RedError

GRIDS = ("center", "corner")
BOUNDARIES = ("open", "periodic", "reflect")
PRIORS = ("laplacian", "squared")
COLORS = ("all", "luma")
BAYER_PATTERNS = ("RGGB", "BGGR", "GRBG", "GBRG")
NO_MOSAIC = "NONE"
MAX_SCALE = 32
VOXEL_RANGE = (5.0, 100_000.0)
"""Nanometres. Less is a size in micrometres, given by mistake."""

Crop = tuple[int, int, int, int]
"""Its left column, top row, width and height."""


def require_one_of(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise RedError(f"{name} is one of {', '.join(choices)}, not {value!r}")


def require_within(
    name: str, value: Any, low: float, high: float = math.inf, whole: bool = False
) -> None:
    kind = numbers.Integral if whole else numbers.Real
    if value is not None and not (
        isinstance(value, kind) and low <= float(value) <= high and math.isfinite(value)
    ):
        limits = f"from {low:g} to {high:g}" if high < math.inf else f"from {low:g} up"
        raise RedError(f"{name} is a {'whole ' if whole else ''}number {limits}, not {value!r}")


def parse_voxel(given: Any) -> tuple[float, ...]:
    """`XY,Z`, or `XY` alone, as text or numbers."""
    if given is None:
        return ()
    try:
        items = given.split(",") if isinstance(given, str) else given
        sides = (float(items),) if isinstance(items, numbers.Real) else tuple(map(float, items))
    except (TypeError, ValueError):
        sides = ()
    least, most = VOXEL_RANGE
    if len(sides) not in (1, 2) or not all(least <= side <= most for side in sides):
        raise RedError(
            f"voxel {given!r} is not XY,Z in nanometres from {least:g} to {most:g}, such as 100,250"
        )
    return sides


def parse_crop(given: Any) -> Crop | None:
    """`X,Y,W,H`, as text or whole numbers."""
    if given is None:
        return None
    try:
        items = map(int, given.split(",")) if isinstance(given, str) else given
        x, y, width, height = map(operator.index, items)
    except (TypeError, ValueError):
        x = y = width = height = 0
    if min(x, y) < 0 or min(width, height) < 1:
        raise RedError(f"crop {given!r} is not X,Y,W,H in whole pixels, such as 800,600,400,300")
    return x, y, width, height


def parse_axes(given: Any) -> str | None:
    if given is None:
        return None
    axes = str(given).strip().upper()
    if not re.fullmatch("[TZC]*(YXC?)?", axes) or not 0 < len(axes) == len(set(axes)):
        raise RedError(f"axes {given!r} are not T, Z and C in the file's order, such as TZYX")
    return axes
