"""Whether a picture shows sources on a sky, whose light may be measured."""

from collections.abc import Callable
from dataclasses import dataclass

from redcli.arrays import Array
from redcli.estimation.star_psf import StarReading, read_stars
from redcli.estimation.stars import WIDEST_SAMPLE, find_stars, has_shadows

_TRIAL_SIDE = 384  # Most photographs show what they are in so much.


@dataclass(frozen=True)
class Sky:
    stars: StarReading | None = None
    """The blur that they show, if it is a field of stars or beads."""


def read_sky(middle: Callable[[int], Array], ceiling: float | None, has_units: bool) -> Sky | None:
    """`middle(side)` is the luma of that much of the picture.

    Stars on a ground with no shadows make a sky. In a file with units, either is enough.
    """
    if not has_units and has_shadows(middle(_TRIAL_SIDE)):
        return None
    luma = middle(WIDEST_SAMPLE)
    if (shadows := has_shadows(luma)) and not has_units:
        return None
    if (stars := find_stars(luma)) and stars.is_field:
        return Sky(read_stars(stars, ceiling))
    return Sky() if has_units and not shadows else None
