"""Where a place in the stored input lies in the output, which is upright and may be enlarged."""

import math
from dataclasses import dataclass
from typing import Any

from redcli.files.picture import UNCHANGED, Samples, Window, Zoom

_FLIPS_ROWS, _FLIPS_COLUMNS = (3, 4, 7, 8), (2, 3, 6, 7)


def swaps_sides(orientation: Any) -> bool:
    return orientation in (5, 6, 7, 8)


def turned(samples: Samples, orientation: Any) -> Samples:
    """A view of stored samples as a viewer shows them, given EXIF's code for the orientation."""
    if swaps_sides(orientation):
        samples = samples.swapaxes(0, 1)
    if orientation in _FLIPS_ROWS:
        samples = samples[::-1]
    return samples[:, ::-1] if orientation in _FLIPS_COLUMNS else samples


def centred_index(index: float, enlargement: float, first: int = 0) -> float:
    """A coordinate after enlarging, where the first pixel's centre is at `first`."""
    return (index - first + 0.5) * enlargement + first - 0.5


def zoom_of(enlargement: float, old: tuple[int, ...], new: tuple[int, ...]) -> Zoom:
    """At a whole factor the pixels' grids nest. At any other it is the frames' edges that meet."""
    factor = max(enlargement, 1 / enlargement)
    if math.isclose(factor, round(factor), rel_tol=1e-12):
        return Zoom(enlargement, enlargement)
    return Zoom(new[1] / old[1], new[0] / old[0])


@dataclass(frozen=True)
class Change:
    """`size` is the output's (rows, cols), and `orientation` the turn that made it upright.

    Of an output that is cropped, `size` is that before the `part` is cut from it.
    """

    size: tuple[int, int]
    orientation: int = 1
    zoom: Zoom = UNCHANGED
    part: Window | None = None

    @property
    def written(self) -> tuple[int, int]:
        return (self.part.rows, self.part.cols) if self.part else self.size

    @property
    def turned(self) -> bool:
        return self.orientation != 1

    @property
    def swaps_sides(self) -> bool:
        return swaps_sides(self.orientation)

    @property
    def moves_pixels(self) -> bool:
        return self.turned or self.zoom != UNCHANGED or self.part is not None

    def share(self, x: float, y: float) -> tuple[float, float]:
        """For a place given as shares of the width and the height."""
        x, y = (y, x) if self.swaps_sides else (x, y)
        return (
            1 - x if self.orientation in _FLIPS_COLUMNS else x,
            1 - y if self.orientation in _FLIPS_ROWS else y,
        )

    def pixel(self, x: float, y: float) -> tuple[float, float]:
        """For a place given as a column and a row."""
        rows, cols = self.size
        across, down = (rows, cols) if self.swaps_sides else (cols, rows)
        wider, taller = self.zoom[:: -1 if self.swaps_sides else 1]
        x, y = self.share((x + 0.5) * wider / across, (y + 0.5) * taller / down)
        top, left = self.part[:2] if self.part else (0, 0)
        return x * cols - 0.5 - left, y * rows - 0.5 - top
