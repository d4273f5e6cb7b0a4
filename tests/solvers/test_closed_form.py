"""With a linear, symmetric denoiser W, RED's answer is (HᵀH/σ² + λ(I − W))⁻¹Hᵀy/σ²."""

import numpy as np
import pytest
from scipy import linalg, ndimage

import redcli
from redcli.fidelity import boundary
from redcli.fidelity.base import Measurement
from redcli.fidelity.convolutional import ConvolutionalL2
from redcli.fidelity.linearised import LinearisedFidelity
from redcli.fidelity.noise import Photons, Sensor
from redcli.fidelity.toeplitz import ToeplitzInverse
from redcli.fidelity.wiener import wiener_init
from redcli.operators import fourier
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.solvers import SOLVERS
from tests.support import scene

SIDE, SIGMA, WEIGHT = 12, 10.0, 0.01
PSF = np.array([[0, 1, 0], [2, 4, 1], [0, 3, 1]]) / 12
RED_SOLVERS = [{"solver": name} for name in SOLVERS if name != "pnp"]
RED_SOLVERS += [{"solver": "sd", "line_search": True}, {"solver": "admm", "m2": 3, "beta": 0.02}]


def smooth(image, sigma=None):
    return ndimage.gaussian_filter(image, 1.0, mode="wrap")


def matrix(function, shape=(SIDE, SIDE)):
    return np.stack([function(e.reshape(shape)).ravel() for e in np.eye(np.prod(shape))], 1)


def closed_form(blur, y, power=1):
    prior = np.linalg.matrix_power(np.eye(SIDE**2) - matrix(smooth), power)
    normal = blur.T @ blur / SIGMA**2 + WEIGHT * prior
    return np.linalg.solve(normal, blur.T @ y.ravel() / SIGMA**2).reshape(SIDE, SIDE)


def settings(method):
    return {
        "noise": SIGMA,
        "denoiser": smooth,
        "lambda_": WEIGHT,
        "iterations": 250,
        "tol": 0,
        **method,
    }


@pytest.mark.parametrize("method", RED_SOLVERS, ids=str)
@pytest.mark.parametrize(("boundary", "mode"), [("periodic", "wrap"), ("reflect", "reflect")])
def test_deblurring(method, boundary, mode):
    y = scene()[30:42, 20:32] / 255
    expected = closed_form(matrix(lambda x: ndimage.convolve(x, PSF, mode=mode)), y)
    np.testing.assert_allclose(
        redcli.deblur(y, PSF, boundary=boundary, **settings(method)), expected, atol=2e-4
    )


@pytest.mark.parametrize("method", RED_SOLVERS, ids=str)
def test_enlarging(method):
    y = scene()[30:36, 20:26] / 255
    expected = closed_form(matrix(lambda x: ndimage.convolve(x, PSF, mode="wrap")[::2, ::2]), y)
    found = redcli.superres(y, 2, PSF, grid="corner", boundary="periodic", **settings(method))
    np.testing.assert_allclose(found, expected, atol=2e-4)


@pytest.mark.parametrize("solver", ["fp", "cg"])
def test_the_squared_prior(solver):
    y = scene()[30:42, 20:32] / 255
    expected = closed_form(matrix(lambda x: ndimage.convolve(x, PSF, mode="wrap")), y, power=2)
    found = redcli.deblur(
        y, PSF, boundary="periodic", prior="squared", **settings({"solver": solver})
    )
    np.testing.assert_allclose(found, expected, atol=2e-4)


@pytest.mark.parametrize("scale", [1, 2])
def test_the_open_data_step_with_missing_pixels(scale):
    rng = np.random.default_rng(0)
    operator = Convolution(ConvolutionModel(PSF, scale), (5, 6), np.float64)
    y, valid = rng.random((1, 5, 6)), rng.random((5, 6)) > 0.2
    centre = rng.random((1, *operator.canvas))
    fidelity = ConvolutionalL2(Measurement(y, 0.1, valid=valid), operator)
    blur = matrix(lambda x: valid * operator.forward(x[None]), operator.canvas)
    normal = blur.T @ blur / 0.01 + 5 * np.eye(centre.size)
    expected = np.linalg.solve(normal, blur.T @ y.ravel() / 0.01 + 5 * centre.ravel())
    for _ in range(30):
        found = fidelity.prox(centre, rho=5)
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-6)


def test_the_photon_gradient_is_that_of_the_poisson_likelihood():
    rng = np.random.default_rng(1)
    operator = Convolution(ConvolutionModel(PSF, boundary="periodic"), (6, 6), np.float64)
    y, x, direction = rng.poisson(20, (3, 1, 6, 6)).astype(float)
    fidelity = LinearisedFidelity(Measurement(y, 1.0), operator, Sensor(photons=Photons(1.0, 1e-3)))

    def likelihood(point):
        return np.sum(operator.forward(point) - y * np.log(operator.forward(point)))

    slope = (likelihood(x + 1e-6 * direction) - likelihood(x - 1e-6 * direction)) / 2e-6
    assert np.vdot(fidelity.grad(x), direction) == pytest.approx(slope, rel=1e-5)


def test_a_large_pictures_margin_is_found_as_well_from_its_edges_alone(monkeypatch):
    world = np.pad(scene(160, 160), (0, 330), "symmetric").astype(np.float32) / 255
    kernel = np.ones((7, 7)) / 49
    seen = ndimage.convolve(world, kernel)[None, 3:-3, 3:-3]
    data, operator = Measurement(seen, 0.004), Convolution(ConvolutionModel(kernel), seen.shape[1:])
    quick = wiener_init(data, operator)
    monkeypatch.setattr("redcli.fidelity.boundary.fill_margin", lambda *arguments: None)
    difference = np.abs(operator.crop(quick - wiener_init(data, operator)))
    assert 0 < difference.max() < 0.05
    assert difference.mean() < 5e-4


@pytest.mark.parametrize("size", [1, 2, 17])
def test_toeplitz_systems_are_solved(size):
    rng = np.random.default_rng(0)
    lags = np.fft.ifft(rng.uniform(1e-4, 1, (40, 3)), axis=0)[:size]
    targets = rng.normal(size=(2, size, 3)) + 1j * rng.normal(size=(2, size, 3))
    found = ToeplitzInverse(lags)(targets)
    for system in range(3):
        product = found[..., system] @ linalg.toeplitz(lags[:, system]).T
        np.testing.assert_allclose(product, targets[..., system], atol=1e-9)


@pytest.mark.parametrize("psf", [np.ones((9, 9)) / 81, np.ones((1, 9)) / 9])
def test_a_margin_is_filled_in_a_few_steps(psf):
    seen = ndimage.convolve(scene(80, 96) / 255, psf)[None, 5:-5, 5:-5]
    operator = Convolution(ConvolutionModel(psf), seen.shape[1:], np.float64)
    expected = fourier.scene_power(operator.small) * operator.power + 0.004**2
    few, many = (
        boundary.fill(operator.mirror_small(seen), operator.unseen(None), expected, None, n, 0)
        for n in (8, 200)
    )
    assert np.abs(few - many).max() < 0.02 * np.abs(many).max()
