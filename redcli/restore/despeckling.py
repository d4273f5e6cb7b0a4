"""`--despeckle`: mending hot pixels, dust and salt-and-pepper noise before the denoiser runs."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Image
from redcli.estimation.impulses import specks
from redcli.estimation.star_psf import StarReading
from redcli.estimation.stars import like_stars
from redcli.restore.observation import Observation

_STRIP, _CONTEXT = 512, 32
_ROUNDS = 12  # Of diffusion into the holes. More matter only where most pixels are spoiled.
_NEIGHBOURS = np.array([[1, 4, 1], [4, 0, 4], [1, 4, 1]], np.float32) / 20


def _mended(plane: Image, stars: StarReading | None) -> tuple[Image, Image]:
    spoiled, guess = specks(plane)
    if stars:
        spoiled &= ~like_stars(plane, stars.psf)
    for _ in range(_ROUNDS if spoiled.any() else 0):
        guess = np.where(spoiled, ndimage.convolve(guess, _NEIGHBOURS, mode="mirror"), plane)
    return guess, spoiled


def despeckled(observation: Observation) -> tuple[Observation, int]:
    """The picture with each speck filled in from round it, and how many pixels that changed."""
    rows, pixels, count = observation.size[0], np.array(observation.pixels), 0
    for top in range(0, rows, _STRIP):
        first = max(top - _CONTEXT, 0)
        strip = observation.part((slice(first, top + _STRIP + _CONTEXT), slice(None)), unit=1.0)
        own = np.s_[top - first : top - first + _STRIP]
        targets = np.atleast_3d(pixels[top : top + _STRIP])
        changed = np.zeros(targets.shape[:2], bool)
        for channel, plane in enumerate(np.atleast_3d(strip).transpose(2, 0, 1)):
            values, spoiled = (x[own] for x in _mended(plane, observation.stars))
            values = np.rint(values) if observation.step else values
            targets[..., channel][spoiled] = values[spoiled]
            changed |= spoiled
        count += int(changed.sum())
    return replace(observation, pixels=pixels), count
