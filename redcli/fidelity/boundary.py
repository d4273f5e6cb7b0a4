"""Filling in the unseen pixels of an observation so that a periodic solve is exact (Reeves, 2005).

The best fill is the one that the observation's expected spectrum finds least surprising. Stopping
early leaves an error near the unseen pixels only.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import fft

from redcli.arrays import Array, Planes, Shape, Spectrum
from redcli.fidelity import conjugate_gradients
from redcli.fidelity.toeplitz import ToeplitzInverse
from redcli.operators import fourier
from redcli.operators.convolution import Convolution
from redcli.threads import in_order

_WORTH_PREPARING = 4  # Steps. Fewer do not repay the setting up of exact fills.
_NEGLIGIBLE = 0.03
"""The fall in χ², for each pixel of the frame's edge, below which a step is not worth its time."""


def negligible_gain(observed: Planes) -> float:
    return _NEGLIGIBLE * len(observed) * 2 * sum(observed.shape[1:])


def _masked(values: Planes, response: Spectrum, mask: Array) -> Planes:
    result = fourier.filtered(values, response)
    result *= mask
    return result


def _preconditioner(unseen: Planes, expected: Spectrum) -> conjugate_gradients.Map:
    """Exact fills of the margin's rows and of its columns, and a rough one of any holes, added.

    Along a band of the margin the problem is periodic, so each frequency has a small system.
    """
    kernel = fourier.inverse(1 / expected.astype(np.float64), unseen.shape[1:])
    holes, bands = unseen.copy(), []
    for axis in (1, 2):
        # A margin is one run of lines, which goes round the canvas's edge.
        empty = np.asarray(unseen.all((0, 3 - axis)))
        lines = np.arange(-np.argmin(empty[::-1]), np.argmin(empty))
        if len(lines):
            holes.swapaxes(1, axis)[:, lines] = 0
            lags = fft.rfft(kernel.swapaxes(0, axis - 1)[: len(lines)])
            bands.append((axis, lines, ToeplitzInverse(lags)))
    holed = holes.any()

    def precondition(residual: Planes) -> Planes:
        total = _masked(residual * holes, expected, holes) if holed else np.zeros_like(residual)
        for axis, lines, solve in bands:
            band = residual.swapaxes(1, axis)[:, lines]
            total.swapaxes(1, axis)[:, lines] += fft.irfft(solve(fft.rfft(band)), band.shape[2])
        return total

    return precondition


def fill(
    planes: Planes,
    unseen: Planes,
    expected: Spectrum,
    start: Planes | None,
    steps: int,
    enough: float,
) -> Planes:
    """What to add to `planes` where `unseen` is 1."""
    inverse, rough = 1 / expected, partial(_masked, response=expected, mask=unseen)
    return conjugate_gradients.solve(
        partial(_masked, response=inverse, mask=unseen),
        rough if steps < _WORTH_PREPARING else _preconditioner(unseen, expected),
        _masked(planes, -inverse, unseen),
        None if start is None else start * unseen,
        steps,
        enough,
    )


def strip_depth(operator: Convolution) -> int:
    """How far in from the canvas's edge its margin is felt; 0 if strips would save no work."""
    depth = 48 + 3 * operator.margin // 2
    return depth if min(operator.small) > 6 * depth else 0


def _ramp(length: int, start: float, stop: float) -> Planes:
    share = np.clip((np.arange(length) - start) / (stop - start), 0, 1)
    return (np.sin(np.pi / 2 * share) ** 2).astype(np.float32)


def from_strips(solve: Callable[[Array, int], Planes], like: Planes, depth: int) -> Planes:
    """An answer in the margin, which depends only on the `depth` pixels next to it.

    So the picture's middle is cut out, once down and once across, and the two answers are blended.
    `solve` is given the lines that are kept, and their axis.
    """
    ends, answers = np.r_[:depth, -depth:0], []
    for axis, strip in zip((1, 2), in_order(partial(solve, ends), (1, 2)), strict=True):
        answers.append(np.zeros_like(like))
        answers[-1].swapaxes(axis, 2)[..., ends] = strip.swapaxes(axis, 2)
    far = _ramp(like.shape[1], 0.4 * depth, 0.7 * depth)
    far = np.minimum(far, far[::-1])[:, None]
    answers[0][:, ends] *= 1 - far[ends]
    answers[1][:, ends] *= far[ends]
    answers[1] += answers[0]
    return answers[1]


def fill_margin(
    planes: Planes,
    unseen: Planes,
    expected: Callable[[Shape], Spectrum],
    depth: int,
    steps: int,
    enough: float,
) -> Planes:
    """`fill` for a margin alone."""
    depth = int(fft.next_fast_len(depth, real=True))
    seam = _ramp(2 * depth, 0.85 * depth, 1.15 * depth)

    def solve(ends: Array, axis: int) -> Planes:
        lines = planes.swapaxes(axis, 2)
        joined = lines[..., : 2 * depth] * (1 - seam) + lines[..., -2 * depth :] * seam
        short = np.ascontiguousarray(joined.swapaxes(axis, 2))
        gaps = unseen.take(ends, axis)
        return fill(short, gaps, expected(short.shape[1:]), None, steps, enough / 2)

    return from_strips(solve, planes, depth)
