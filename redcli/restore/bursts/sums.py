"""Running sums of a burst's frames. Each loses nothing that its forward model could use."""

from functools import partial

import numpy as np

from redcli.arrays import Array, Planes, Psf, Region
from redcli.estimation.blind.kernels import window
from redcli.operators import fourier, warping
from redcli.operators.psf import phase
from redcli.operators.resampling import enlarge
from redcli.restore.bursts.pairs import Pair, tiles_of, widened
from redcli.restore.bursts.shots import Shot
from redcli.threads import in_order

_FLOOR = 1e-3  # Of the power at zero frequency. What is fainter in all frames is not sought.


def _calming(power: Array) -> float:
    """The share of the further frames' weight that is left, over all frequencies."""
    return max(float(np.mean(power**-0.5) ** -2 - 1), 0) / max(float(power[0, 0]) - 1, 1e-6)


class Mean:
    """For frames that are equally sharp: their weighted mean. `weight` is 1 for the first alone."""

    def __init__(self, first: Shot) -> None:
        self.first, size = first, first.seen.size
        self.total = np.empty((3 if first.seen.colour or first.mosaic else 1, *size), np.float32)
        self.weight = np.ones(size, np.float32)
        for tile in tiles_of(size):
            self.total[:, *tile] = self._own(tile)

    def _own(self, tile: Region) -> Planes:
        return self.first.planes(tile, self.first.clipped_noise)

    def _add(self, pair: Pair, tile: Region) -> float:
        region, inner = widened(tile, pair.margin)
        overlay = pair.overlay(region)
        weight = pair.weight * overlay.agreement[inner]
        self.total[:, *tile] += weight * overlay.other[inner]
        self.weight[tile] += weight
        return float(weight.sum(dtype=float))

    def add(self, pair: Pair) -> float:
        """It returns the frame's mean weight."""
        tiles = tiles_of(self.first.seen.size)
        return sum(in_order(partial(self._add, pair.prepared()), tiles)) / self.weight.size

    def finish(self) -> Planes:
        self.total /= self.weight
        return self.total


class Coaddition(Mean):
    """For frames of different blurs: one picture with one PSF and white noise (Zackay and Ofek).

    If one is sharp, that PSF is a point, and the noise is the stronger the finer it is.
    What is summed is each frame's difference from the `pilot`, the first restored. So the pilot
    stands in where a frame disagrees, and the picture's edges do not ring.
    """

    def __init__(self, first: Shot, kernel: Psf, pilot: Shot) -> None:
        self._kernels, self._pilot = [(1.0, kernel)], pilot
        super().__init__(first)

    def _correction(self, planes: Planes, region: Region, share: Array | float) -> Planes:
        """Of the last frame. Its adjoint blur must not reach past the edges, to be cut off."""
        kernel = self._kernels[-1][1]
        places, otf = warping.places_of(np.eye(3), region), fourier.otf(kernel, planes.shape[1:])
        share = share * warping.inside(places, self.first.seen.size, max(kernel.shape) // 2)
        residual = planes - fourier.filtered(self._pilot.planes(region), otf)
        return fourier.filtered(residual * np.float32(share), otf.conj())

    def _own(self, tile: Region) -> Planes:
        region, inner = widened(tile, max(self._kernels[0][1].shape))
        planes = self.first.planes(region)
        return self._correction(planes, region, 1.0)[inner]

    def _add(self, pair: Pair, tile: Region) -> float:
        region, inner = widened(tile, pair.margin)
        _, other, agreement, _ = pair.overlay(region)
        weight = pair.weight * agreement
        self.total[:, *tile] += self._correction(other, region, weight)[inner]
        self.weight[tile] += weight[inner]
        return float(weight[inner].sum(dtype=float))

    def add(self, pair: Pair) -> float:
        self._kernels += [(pair.weight, kernel) for kernel in (pair.kernels or ())[1:]]
        return super().add(pair)

    def _power(self, shape: tuple[int, ...]) -> Array:
        """The frames' weighted powers, summed: the spectrum of the kernels' autocorrelation."""
        side = 2 * max(max(kernel.shape) for _, kernel in self._kernels) + 1
        power = sum(w * np.abs(fourier.otf(k, (side, side))) ** 2 for w, k in self._kernels)
        lags = window(fourier.inverse(np.asarray(power), (side, side)), (side, side))
        return np.maximum(fourier.otf(lags, shape).real, 0)

    @property
    def psf(self) -> Psf:
        if any(kernel.size == 1 for _, kernel in self._kernels):
            return np.ones((1, 1))
        side = max(max(kernel.shape) for _, kernel in self._kernels) + 4
        power = self._power((4 * side, 4 * side))
        psf = window(fourier.inverse(np.sqrt(power), (4 * side, 4 * side)), (side, side))
        return np.asarray(psf / psf.sum())

    def finish(self) -> Planes:
        psf, size = self.psf, self.first.seen.size
        margin = 2 * max(max(kernel.shape) for _, kernel in self._kernels) + 8
        power = self._power(shape := (size[0] + 2 * margin, size[1] + 2 * margin))
        floor = _FLOOR * power[0, 0] * (psf.size > 1)
        response = fourier.otf(psf, shape) / (power + floor)
        if psf.size == 1:
            self.weight = 1 + (self.weight - 1) * _calming(power)
        otf, inner = fourier.otf(psf, shape), np.s_[margin:-margin, margin:-margin]
        for plane, pilot in zip(self.total, self._pilot.planes(self.first.seen.whole), strict=True):
            plane[...] = fourier.filtered(np.pad(plane, margin), response)[inner]
            plane += fourier.filtered(np.pad(pilot, margin, "reflect"), otf)[inner]
        return self.total


class Bins:
    """For a finer grid, or a mosaic's colours: the samples that fall in each pixel, as they are."""

    def __init__(self, first: Shot, scale: int) -> None:
        self.first, self.scale, (rows, cols) = first, scale, first.seen.size
        size, groups = (rows * scale, cols * scale), 3 if first.mosaic else 1
        self.total = np.zeros((3 if first.seen.colour else groups, *size), np.float32)
        self.weight = np.zeros((groups, *size), np.float32)
        self.offsets = np.zeros((groups, 2, *size), np.float32)
        self._add(Pair(first, first, np.eye(3), first.deviation), np.ones((rows, cols)), True)

    def _add(self, pair: Pair, weights: Array, as_it_is: bool = False) -> None:
        """No two of one frame's samples of a colour fall in the same pixel."""
        shot, size, back = pair.other, self.first.seen.size, np.linalg.inv(pair.pose)
        for tile in tiles_of(size):
            places, values = warping.places_of(back, tile), shot.samples(tile)
            values = values if as_it_is else pair.exposed(values, *places)
            fine = places * self.scale + phase(self.scale, "center")
            pixels = np.rint(fine).astype(np.int32)
            seen = warping.inside(places, size) & warping.inside(pixels, self.weight.shape[1:])
            colours = shot.mosaic.operator(tile).seen if shot.mosaic else seen[None]
            for group, (colour, planes) in enumerate(
                zip(colours, np.split(values, len(colours)), strict=True)
            ):
                chosen = np.flatnonzero(seen & colour)
                at, exact = (each.reshape(2, -1)[:, chosen] for each in (pixels, fine))
                weight = weights[*(at // self.scale)]
                channels = slice(group, group + len(planes))
                self.total[channels, *at] += weight * planes.reshape(len(planes), -1)[:, chosen]
                self.weight[group, *at] += weight
                self.offsets[group][:, *at] += weight * (exact - at)

    def add(self, pair: Pair) -> float:
        def agreement(tile: Region) -> Array:
            region, inner = widened(tile, pair.margin)
            return pair.overlay(region).agreement[inner]

        pair, size = pair.prepared(), self.first.seen.size
        weights, tiles = np.empty(size, np.float32), tiles_of(size)
        for tile, share in zip(tiles, in_order(agreement, tiles), strict=True):
            weights[tile] = pair.weight * share
        self._add(pair, weights)
        return float(weights.mean(dtype=float))

    def finish(self) -> Planes:
        """A pixel with no sample has the first frame's value, for the solver to start from."""
        guess, slight = self.first.planes(self.first.seen.whole), np.float32(1e-4)
        for total, plain in zip(self.total, guess, strict=True):
            total += slight * enlarge(plain, self.scale, "center")
        self.weight += slight
        self.total /= self.weight
        self.offsets /= self.weight[:, None]
        return self.total
