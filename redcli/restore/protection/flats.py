"""The flat colours of screenshots and drawings, which must come out exactly as they went in."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Mask
from redcli.operators.morphology import per_pixel, seeded
from redcli.restore.stages import Stage, TileState

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig

_LEAST_AREA = 9  # Pixels a side: more than a JPEG's block, whose flatness is a fault.


def flat_areas(image: Image) -> Mask | None:
    """The pixels that equal all their neighbours, within a wide area of one colour."""
    planes, flat = np.atleast_3d(image), np.ones(image.shape[:2], bool)
    for lines, marks in ((planes, flat), (planes.swapaxes(0, 1), flat.T)):
        same = lines[1:, :, 0] == lines[:-1, :, 0]
        for channel in range(1, lines.shape[2]):
            same &= lines[1:, :, channel] == lines[:-1, :, channel]
        marks[1:] &= same
        marks[:-1] &= same
    if np.count_nonzero(flat) < _LEAST_AREA**2:
        return None
    wide = ndimage.minimum_filter(flat, _LEAST_AREA)
    return seeded(flat, wide) if wide.any() else None


class FlatAreas(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        profile = config.noise_profile
        coded = config.lossy or (profile is not None and profile.is_compression)
        return config.method.protected and not coded

    def before(self, tile: TileState) -> None:
        scale = tile.task.model.scale

        def with_flat_areas(restored: Image) -> Image:
            if (flat := flat_areas(tile.shot)) is None:
                return restored
            flat, colours = (x.repeat(scale, 0).repeat(scale, 1) for x in (flat, tile.shot))
            return np.where(per_pixel(flat, restored), colours, restored)

        tile.finishes.append(with_flat_areas)
