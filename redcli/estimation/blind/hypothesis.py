"""A candidate for a picture's blur."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Psf, Shape
from redcli.estimation.blind import kernels, poses
from redcli.operators.psf_field import PsfField


@dataclass(frozen=True)
class Hypothesis:
    """One PSF or, with a camera's `path`, one for each place. The default is no blur."""

    name: str = "none"
    """`free-form`, `varying`, or the nearest spec, such as `gaussian:1.8`."""
    psf: Psf = field(default_factory=kernels.point)
    complexity: float = 0.0
    """In steps: a shape of a few numbers takes one, any shape two, and a field over three."""
    scale: float = 1.0
    """How much the picture was shrunk to find it. It says nothing of finer detail."""
    path: Array | None = None
    streaked: bool = False
    """Whether it was read from the streaks of lamps."""
    finish: Callable[[], "Hypothesis"] | None = None
    """Fits it more closely, which is only worth the time if it is chosen."""
    linear: bool = False
    """Whether it is scored in linear light."""

    def field(self, size: Shape) -> PsfField | None:
        """None if one PSF holds everywhere."""
        rolls = self.path is not None and self.path[:, 0].any()
        return poses.field_of(self.path, size) if self.path is not None and rolls else None

    def kernels(self, scale: float, places: Array) -> Array:
        """As they are at these places of a shrunken picture, or one for all."""
        if self.path is None:
            return kernels.shrunk(self.psf, scale)
        drawn = poses.psfs(self.path / scale, places)
        return np.asarray(ndimage.gaussian_filter(drawn, kernels.SOFTNESS, axes=(1, 2)).clip(0))
