import numpy as np
import pytest
from scipy import ndimage

from redcli.checks.jacobian import PAPER_PROBE
from redcli.checks.passivity import spectral_radius
from redcli.errors import RedError

POINT = np.random.default_rng(5).integers(0, 256, (64, 64)) / 255


def blur(x):
    return ndimage.gaussian_filter(x, 1.0, mode="wrap")


def turn_pairs(modulus, angle, stretch):
    """Mixes neighbouring columns by a matrix with eigenvalues modulus·exp(±i·angle)."""
    cos, sin = np.cos(angle), np.sin(angle)
    matrix = modulus * np.array([[cos, -sin * stretch], [sin / stretch, cos]])
    return lambda x: (x.reshape(-1, 2) @ matrix.T).reshape(x.shape)


def hot_pixel(x):
    x[20, 30] *= 1.03
    return x


LINEAR = {
    "identity": (lambda x: x, 1),
    "constant": (np.ones_like, 0),
    "blur": (blur, 1),
    "amplified blur": (lambda x: 1.2 * blur(x), 1.2),
    "barely amplified blur": (lambda x: 1.02 * blur(x), 1.02),
    "negative": (lambda x: -1.3 * blur(x), 1.3),
    "unsharp mask": (lambda x: 1.5 * x - 0.5 * blur(x), 1.5),
    "shift": (lambda x: 1.1 * np.roll(x, 1, 0), 1.1),
    "central difference": (lambda x: 0.6 * (np.roll(x, 1, 0) - np.roll(x, -1, 0)), 1.2),
    "quarter turn": (lambda x: 0.9 * np.rot90(blur(x)), 0.9),
    "stretched rotation": (turn_pairs(0.9, 1.0, 8), 0.9),
    "slow stretched rotation": (turn_pairs(1.05, 0.05, 5), 1.05),
    "blurred stretched rotation": (
        lambda x: ndimage.gaussian_filter1d(turn_pairs(0.95, 0.7, 4)(x), 1, 0),
        0.95,
    ),
    "opposite pair": (lambda x: x[:, ::-1] * np.repeat([4, 0.2], 32), 0.8**0.5),
    "one hot pixel": (hot_pixel, 1.03),
    "amplified mean": (lambda x: x + 0.04 * x.mean(), 1.04),
}


@pytest.mark.parametrize("name", LINEAR)
def test_radius_of_a_linear_filter(name):
    step, radius = LINEAR[name]
    result = spectral_radius(step, POINT)
    assert result.radius == pytest.approx(radius, abs=0.005)
    assert result.converged or name == "blurred stretched rotation"
    assert result.probe == PAPER_PROBE
    assert len(result.history) == result.steps


@pytest.mark.parametrize("gain", [1.2, -1.2, 0.5])
def test_the_papers_formula_sees_only_the_sign(gain):
    result = spectral_radius(lambda x: gain * blur(x), POINT)
    assert result.paper_cosine == pytest.approx(np.sign(gain), abs=1e-3)


def test_the_eigenvector_shows_where_it_amplifies():
    assert abs(spectral_radius(hot_pixel, POINT).eigenvector[20, 30]) > 0.99


def test_a_nonlinear_map_is_linearised_at_the_point():
    point = np.full((8, 8), 0.2)
    point[3, 3] = 0.7
    assert spectral_radius(np.square, point).radius == pytest.approx(1.4, abs=0.01)


ROUNDED = {
    "float32": lambda x: blur(x.astype(np.float32)),
    "float32 with cancellation": lambda x: blur(x.astype(np.float32) + 300) - 300,
    "float16": lambda x: blur(x.astype(np.float16).astype(float)).astype(np.float16),
    "8 bits": lambda x: np.round(blur(np.round(255 * x))) / 255,
}


@pytest.mark.parametrize("name", ROUNDED)
@pytest.mark.parametrize("gain", [0.6, 1.1])
def test_rounding_is_not_taken_for_growth(name, gain):
    result = spectral_radius(lambda x: gain * ROUNDED[name](x).astype(float), POINT)
    assert result.radius == pytest.approx(gain, abs=0.04 if name == "8 bits" else 0.01)


@pytest.mark.parametrize("steps", [1, 2, 7, 50])
def test_running_out_of_steps_is_reported(steps):
    result = spectral_radius(blur, POINT, tolerance=0, max_steps=steps)
    assert (result.steps, result.converged) == (steps, False)


@pytest.mark.parametrize("shape", [(1, 1), (2,), (2, 5, 3)])
def test_any_shape(shape):
    result = spectral_radius(lambda x: -0.7 * x, np.zeros(shape))
    assert result.radius == pytest.approx(0.7)
    assert result.eigenvector.shape == shape


@pytest.mark.parametrize("step", [lambda x: x * np.nan, lambda x: x[1:]])
def test_a_broken_map_is_refused(step):
    with pytest.raises(RedError, match="cannot check"):
        spectral_radius(step, POINT)
