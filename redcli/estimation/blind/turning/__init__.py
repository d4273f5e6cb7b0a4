"""Estimating the blur of a camera that rolled, which differs across the frame."""

import numpy as np

from redcli.arrays import Array, Image, Psf, Shape
from redcli.estimation.blind import kernels
from redcli.estimation.blind.contest import Contest
from redcli.estimation.blind.pyramid import Pyramid
from redcli.estimation.blind.turning import density as densities
from redcli.estimation.blind.turning import poses, trials
from redcli.estimation.blind.turning.fitting import fitted
from redcli.estimation.blind.turning.path import threaded
from redcli.estimation.blind.turning.tracing import traced
from redcli.operators.psf_field import PsfField

LEAST_SIDE = 192  # A smaller picture has too few tiles to tell a roll from chance.
_COARSEST_SIDE = 64
_LONGEST_REACH = 22  # A longer blur is estimated on a shrunken picture.
_MOST_LEVELS = 9  # So is a very large picture's, since each level takes as long.
# The PSFs of two neighbouring nodes differ by about this many pixels. Less is slower.
_DRIFT = 1.8
_FEWEST_CELLS, _MOST_CELLS = 4, 12
_SOME_LEAD = 0.005  # Nats a pixel.


def _rough_path(pyramid: Pyramid) -> tuple[Array, float] | None:
    """A path, and the scale whose pixels it is in."""
    density, coarsest = (
        densities.first_density(),
        int(2 * np.log2(min(pyramid.shape) / _COARSEST_SIDE)),
    )
    for depth in range(coarsest, max(coarsest - _MOST_LEVELS, -1), -1):
        scale = 2 ** (depth / 2)
        if (fit := densities.fitted(pyramid, scale, density)) is None:
            return None
        finest, density = fit, kernels.enlarged(fit, 2**0.5, 2, densities.FAINT)
        if densities.reach_of(fit) > _LONGEST_REACH:
            break
    return threaded(finest), scale


def field_of(path: Array, size: Shape, perspective: float = 0.0) -> PsfField:
    corner = float(np.hypot(*size)) / 2
    cells = np.clip(max(size) / corner * np.ptp(path[:, 0]) / _DRIFT, _FEWEST_CELLS, _MOST_CELLS)
    pitch = -(-max(size) // round(cells))
    nodes = np.stack(np.meshgrid(*PsfField.nodes(size, pitch), indexing="ij"), -1)
    places = (nodes.reshape(-1, 2) - (np.array(size) - 1) / 2) / corner
    psfs = poses.psfs(path, places, perspective)
    return PsfField(psfs.reshape(*nodes.shape[:2], *psfs.shape[1:]), pitch, size)


def may_vary(picture: Image, uniform: Psf) -> bool:
    """The quick test of whether a field is worth looking for."""
    pyramid = Pyramid(picture)
    return pyramid.contrast > 0 and not trials.fits_everywhere(pyramid, uniform)


def field_from_streaks(picture: Image, streaks: Contest, uniform: Psf) -> PsfField | None:
    """The field that lamps drew in an sRGB picture, if that is better than `uniform`."""
    if (found := traced(streaks.lamps, streaks.favourite)) is None:
        return None
    path, perspective = streaks.zoom * found[0], found[1]
    wins = trials.shows_a_roll(Pyramid(picture), path, uniform, True, perspective)
    return field_of(path, (picture.shape[0], picture.shape[1]), perspective) if wins else None


def estimate_field(light: Image, uniform: Psf) -> PsfField | None:
    """The field of PSFs in a picture of linear light, if that is clearly better than `uniform`."""
    pyramid = Pyramid(light)
    if (found := _rough_path(pyramid)) is None:
        return None
    path, scale = found
    path, lead = fitted(pyramid, scale, path, uniform)
    wins = trials.shows_a_roll(pyramid, scale * path, uniform, vouched_for=lead > _SOME_LEAD)
    return field_of(scale * path, (light.shape[0], light.shape[1])) if wins else None
