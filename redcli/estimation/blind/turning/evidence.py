"""What tiles from all over the frame say of their own PSFs, by a cartoon of each."""

import numpy as np
from scipy import ndimage

from redcli.arrays import Array
from redcli.estimation.blind import periodic
from redcli.estimation.blind.edges import Canvas, cartoon_edges
from redcli.estimation.blind.pyramid import Pyramid
from redcli.operators import fourier

# A larger tile holds more edges, and more of a change of blur.
_LEAST_TILE, _TILE_PER_REACH = 56, 5
_TILES = 48
_EDGE_COST = 0.3
_DOUBT_FLOOR = 0.1  # Of the mean residual power: no frequency is trusted without limit.


class Evidence:
    """For kernels of radius `reach`, on the picture shrunk by `scale`.

    `places` are the tiles', and all spectra are those of an FFT of `side`.
    """

    def __init__(self, pyramid: Pyramid, scale: float, reach: int) -> None:
        tile = max(_LEAST_TILE, _TILE_PER_REACH * reach)
        level, self.places = pyramid.spread_out(scale, tile, _TILES)
        level = level.evened()
        self._canvas = canvas = Canvas(level, (reach + 2, reach + 2))
        self.side = min(3 * reach | 1, min(canvas.shape) - 1 | 1)
        size = level.tiles.shape[1:]
        middle = periodic.taper(size, (size[0] / 2.5, size[1] / 2.5))
        self._weights = canvas.weights * periodic.zero_padded(middle[None], canvas.shape)

    def _moved(self, spectra: Array, old: fourier.Shape, new: fourier.Shape) -> Array:
        """The spectra of short filters, for an FFT of another size."""
        at, filters = np.arange(self.side) - self.side // 2, np.zeros((len(spectra), *new), "f")
        filters[:, at[:, None], at] = fourier.inverse(spectra, old)[:, at[:, None], at]
        return fourier.transform(filters)

    def terms(self, otfs: Array, ease: float) -> tuple[Array, Array]:
        """A new cartoon under these OTFs, and from it the cost Σ power·|K|² − 2 Re(target·K̄)."""
        canvas, weights, small = self._canvas, self._weights, (self.side, self.side)
        blur = self._moved(otfs, small, canvas.shape)
        edges = cartoon_edges(canvas, blur, _EDGE_COST, ease)
        sharp = fourier.transform(edges)
        error = fourier.gradient(canvas.pixels) - canvas.inverse(sharp * blur)
        error = fourier.transform(weights * error)
        # A frequency is trusted as far as the cartoon explains it: stripes must not decide.
        area = np.square(weights).sum((1, 2), keepdims=True) + 0.02 * weights[0].size
        band = [side // 10 | 1 for side in canvas.shape]
        doubt = (np.abs(error) ** 2).sum(0) / area
        doubt = ndimage.uniform_filter(doubt, band, mode=("wrap", "mirror"), axes=(1, 2))
        trust = 1 / (doubt + _DOUBT_FLOOR * doubt.mean() + 1e-12)
        power = trust * (np.abs(fourier.transform(np.sqrt(weights) * edges)) ** 2).sum(0)
        power = self._moved(power, canvas.shape, small).real.clip(0)
        pull = self._moved(trust * (error * sharp.conj()).sum(0), canvas.shape, small)
        return power, pull + power * otfs
