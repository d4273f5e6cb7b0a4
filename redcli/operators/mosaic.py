"""A colour sensor's mosaic: one of the three colours at each pixel."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from redcli.arrays import Image, Mask, Planes, Region, image_of
from redcli.operators.base import ForwardModel
from redcli.operators.identity import IdentityOperator

_TENT = np.outer([1, 2, 1], [1, 2, 1])[None]


def _interpolated(values: Planes, seen: Mask) -> Planes:
    sums, counts = (ndimage.convolve(x.astype(np.float32), _TENT) for x in (values * seen, seen))
    return np.where(seen, values, sums / np.maximum(counts, 1))


class Sampling(IdentityOperator):
    """`seen` is (3, rows, cols), and true for one colour of each pixel."""

    def __init__(self, seen: Mask) -> None:
        self.seen = seen

    def forward(self, x: Planes) -> Planes:
        return np.asarray(np.sum(x * self.seen, 0, keepdims=True))

    def adjoint(self, y: Planes) -> Planes:
        return np.asarray(y * self.seen)


@dataclass(frozen=True)
class Mosaic(ForwardModel):
    """`pattern` has the colours of the first two pixels of the first two rows, such as RGGB."""

    pattern: str

    def operator(self, region: Region) -> Sampling:
        cell = np.array(["RGB".index(colour) for colour in self.pattern], np.uint8).reshape(2, 2)
        colours = cell[np.ix_(*(np.arange(side.start, side.stop) % 2 for side in region))]
        return Sampling(colours == np.arange(3)[:, None, None])

    def _of(self, picture: Image) -> Sampling:
        return self.operator(tuple(slice(0, length) for length in picture.shape[:2]))

    def unknown_shape(self, observed: tuple[int, ...]) -> tuple[int, ...]:
        return *observed, 3

    def initial(self, y: Image) -> Image:
        """Bilinear in green and in each colour's difference from it. `y` starts at even pixels."""
        seen = self._of(y).seen
        green = _interpolated(y[None], seen[1:2])
        # Kept within its colour's neighbours, or a bright star would get a dark rim.
        low = ndimage.minimum_filter(np.where(seen, y, y.max()), 3, axes=(1, 2))
        high = ndimage.maximum_filter(np.where(seen, y, y.min()), 3, axes=(1, 2))
        return image_of(
            np.where(seen, y, np.clip(green + _interpolated(y - green, seen), low, high))
        )

    def sampled(self, picture: Image) -> Image:
        """What the sensor records of a colour picture."""
        return np.take_along_axis(picture, self._of(picture).seen.argmax(0)[..., None], 2)[..., 0]

    def halved(self, y: Image) -> Image:
        """A colour picture of half the size, whose noise is the sensor's own."""
        rows, cols = (side // 2 * 2 for side in y.shape)
        places = (divmod(self.pattern.index(colour), 2) for colour in "RGB")
        return np.dstack([y[top:rows:2, left:cols:2] for top, left in places])
