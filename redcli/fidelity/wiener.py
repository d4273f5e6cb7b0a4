"""The Wiener estimate of a natural scene, from which the solvers start."""

import numpy as np

from redcli.arrays import Planes, Shape, Spectrum
from redcli.fidelity import boundary, conjugate_gradients
from redcli.fidelity.base import Measurement
from redcli.operators import fourier
from redcli.operators.convolution import Convolution

# This fill runs to convergence, since later steps cannot mend the ringing that a poor one leaves.
_FILL_STEPS = 80


def _spectra(
    data: Measurement, operator: Convolution, small: Shape, smoothing: float
) -> tuple[Spectrum, Spectrum]:
    """The power spectrum of a natural scene of contrast 1, and that of its observation."""
    model, dtype = operator.model, data.observed.dtype
    canvas = (small[0] * model.scale, small[1] * model.scale)
    otf = operator.otf if canvas == operator.canvas else fourier.otf(model.kernel, canvas, dtype)
    prior = (fourier.scene_power(canvas) / smoothing).astype(dtype)
    power = fourier.fold(prior * np.abs(otf) ** 2, canvas, model.scale)
    return prior, power + (data.noise / data.contrast) ** 2


def _margin_from_strips(
    data: Measurement, operator: Convolution, small: Planes, smoothing: float, enough: float
) -> Planes | None:
    margin, depth = operator.unseen(None), boundary.strip_depth(operator)
    if margin is None or not depth:
        return None

    def expected(shape: Shape) -> Spectrum:
        return _spectra(data, operator, shape, smoothing)[1]

    return boundary.fill_margin(small, margin, expected, depth, _FILL_STEPS, enough)


def wiener_init(data: Measurement, operator: Convolution, smoothing: float = 1.0) -> Planes:
    """SHᵀ(HSHᵀ + σ²)⁻¹y, where S is a natural scene's spectrum divided by `smoothing`.

    It knows nothing of clipping or of the sensor.
    """
    if operator.model.boundary == "reflect":
        return operator.extend(wiener_init(data, operator.opened(), smoothing)[operator.in_frame])
    level = data.observed.mean((1, 2), keepdims=True)
    # Starting flat, and not from the observation, keeps its noise out of the stopband.
    small = operator.mirror_small(data.observed - level)
    prior, expected = _spectra(data, operator, operator.small, smoothing)
    enough = boundary.negligible_gain(data.observed) * data.contrast**2
    if (unseen := operator.unseen(data.valid)) is not None:
        start = _margin_from_strips(data, operator, small, smoothing, enough)
        if start is None or data.valid is not None:
            start = boundary.fill(small, unseen, expected, start, _FILL_STEPS, enough)
        small += start
    guess = operator.back_project(small, expected, prior * operator.conjugate)
    if unseen is None and operator.model.scale == 1 and operator.model.boundary == "periodic":
        normal = operator.power * (data.contrast / data.noise) ** 2 + 1 / prior
        guess = _with_free_edges(guess, normal, smoothing, enough / 100)
    return level + guess


def with_margin_change(
    data: Measurement, operator: Convolution, guess: Planes, change: Planes
) -> Planes:
    """`wiener_init` again, with `change` added to the pixels that it filled in round the frame."""
    prior, expected = _spectra(data, operator, operator.small, 1.0)
    change = change.copy()
    change[operator.window] = 0
    return guess + operator.back_project(change, expected, prior * operator.conjugate)


def _with_free_edges(guess: Planes, normal: Spectrum, smoothing: float, enough: float) -> Planes:
    """Lift the prior's penalty on the steps between opposite edges, which nothing relates."""
    penalty = smoothing / fourier.SCENE_STEP**2
    return guess + conjugate_gradients.solve(
        lambda x: fourier.filtered(x, normal) - penalty * fourier.edge_steps(x),
        lambda residual: fourier.filtered(residual, 1 / normal),
        penalty * fourier.edge_steps(guess),
        None,
        _FILL_STEPS,
        enough,
    )
