"""Straight and curved strokes, as fresh starts for a search that may have gone astray."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from redcli.arrays import Psf
from redcli.estimation.blind import kernels
from redcli.operators.psf import covariance

_LENGTHS = (0.5, 0.62, 0.78, 1.0)  # Of the kernel's extent. An autocorrelation is twice too long.
_TURNS = np.radians((-14, 0, 14))
_BENDS = (-0.25, -0.12, 0, 0.12, 0.25)  # The bulge, as a share of the length.
_ROOM = 3


def arc(length: float, angle: float, bend: float) -> Psf:
    """A parabola drawn at an even pace, with its chord at `angle` from the rows."""
    time = np.linspace(-0.5, 0.5, int(4 * length) + 2)
    places = length * (time + 1j * bend * (4 * time**2 - 1 / 3)) * np.exp(1j * angle)
    down, across = (
        np.maximum(1 - np.abs(line[:, None] - np.arange(-reach, reach + 1)), 0)
        for line in (places.imag, places.real)
        for reach in [int(np.abs(line).max()) + _ROOM]
    )
    return kernels.normalised(down.T @ across)


def arcs_like(kernel: Psf) -> Iterator[Psf]:
    """Arcs of about the kernel's length and direction."""
    down, across = np.linalg.eigh(covariance(kernel))[1][:, -1]
    length = kernels.extent(kernel) / max(abs(down), abs(across))
    for share, turn, bend in product(_LENGTHS, _TURNS, _BENDS):
        yield arc(share * length, np.arctan2(down, across) + turn, bend)
