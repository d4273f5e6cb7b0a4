"""`redcli.solve`, with operators of the caller's own."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator

import redcli
from redcli.solvers import SOLVERS
from tests.support import psnr, scene

TRUTH = scene(80, 80)[24:56, 32:64] / 255
SHAPE, SIZE = TRUTH.shape, TRUTH.size
ROWS = np.flatnonzero((np.abs(np.fft.fftfreq(32)) < 0.1) | (np.arange(32) % 5 == 2))


def noisy(y, sigma):
    real, imaginary = np.random.default_rng(0).normal(0, sigma, (2, *y.shape))
    return y + real + (1j * imaginary if np.iscomplexobj(y) else 0)


def some_of(size, share=0.5):
    return sparse.eye_array(size, format="csr")[np.random.default_rng(1).random(size) < share]


def spectrum(x):
    return np.fft.fft2(x.reshape(SHAPE), norm="ortho")[ROWS].ravel()


def zero_filled(y):
    whole = np.zeros(SHAPE, complex)
    whole[ROWS] = y.reshape(len(ROWS), -1)
    return np.fft.ifft2(whole, norm="ortho").ravel()


def blur(x):
    return ndimage.gaussian_filter(x.reshape(SHAPE), 1, mode="wrap").ravel()


def scanner(adjoint=zero_filled):
    return LinearOperator((32 * len(ROWS), SIZE), spectrum, adjoint, dtype=complex)


HALF, BLUR = some_of(SIZE), LinearOperator((SIZE, SIZE), blur, blur)
SEEN = noisy(HALF @ TRUTH.ravel(), 0.01)


def test_complex_data_give_a_real_picture_with_no_settings():
    y = noisy(spectrum(TRUTH), 0.005)
    x = redcli.solve(scanner(), y, shape=SHAPE)
    assert x.dtype == float
    assert psnr(TRUTH, x, 1) > psnr(TRUTH, zero_filled(y).real.reshape(SHAPE), 1) + 4


def test_a_complex_start_gives_a_complex_picture():
    truth = TRUTH * np.exp(1j * np.linspace(0, 2, 32))
    start = zero_filled(y := spectrum(truth)).reshape(SHAPE)
    x = redcli.solve(scanner(), y, x0=start, noise="0.002dn", preset="fast")
    assert np.linalg.norm(x - truth) < 0.8 * np.linalg.norm(start - truth)


def test_neither_the_operators_norm_nor_the_pictures_units_matter():
    plain = redcli.solve(HALF, SEEN, shape=SHAPE, noise="0.01dn", iterations=4)
    scaled = redcli.solve(
        1e-9 * HALF.toarray(), 1e-5 * SEEN, shape=SHAPE, noise="1e-7dn", iterations=4
    )
    np.testing.assert_allclose(scaled / 1e4, plain, atol=1e-3)


def test_the_noise_is_found():
    found = redcli.solve(BLUR, noisy(blur(TRUTH), 0.02), shape=SHAPE, full_output=True)
    assert found.noise == pytest.approx(255 * 0.02, rel=0.25)


@pytest.mark.parametrize("solver", [*SOLVERS, "wiener", "rl", "tv"])
def test_every_solver_improves_on_the_data(solver):
    y = noisy(blur(TRUTH), 0.005).reshape(SHAPE)
    x = redcli.solve(
        BLUR, y, shape=SHAPE, noise="0.005dn", solver=solver, denoiser="tv", preset="fast"
    )
    assert psnr(TRUTH, x, 1) > psnr(TRUTH, y, 1) + 1


def test_constant_settings_reach_the_minimum_of_reds_energy():
    """With f(x) = x/2, the prior is λ‖x‖²/4."""
    rng = np.random.default_rng(0)
    matrix, y = rng.normal(size=(40, 16)), rng.normal(size=40)
    settings = {"denoiser": lambda x, sigma: x / 2, "lambda_": 20 / 255**2, "sigma_f": 5}
    x = redcli.solve(matrix, y, shape=(4, 4), noise="0.5dn", full_output=True, **settings).image
    wanted = np.linalg.solve(4 * matrix.T @ matrix + 10 * np.eye(16), 4 * matrix.T @ y)
    np.testing.assert_allclose(x.ravel(), wanted, atol=2e-3)


@pytest.mark.parametrize("truth", [scene(16, 16, True) / 255, np.stack(5 * [TRUTH[:12, :12]])])
def test_colour_and_stacks(truth):
    matrix = some_of(truth.size, 0.7)
    x = redcli.solve(matrix, matrix @ truth.ravel(), shape=truth.shape, noise=0, iterations=6)
    assert x.shape == truth.shape and np.std(x - truth) < 0.2 * truth.std()


def test_counts_are_weighted_by_their_own_noise():
    counts = np.random.default_rng(0).poisson(blur(200 * TRUTH)).reshape(SHAPE)
    x = redcli.solve(BLUR, counts, shape=SHAPE, noise="poisson", preset="fast")
    assert psnr(200 * TRUTH, x, 200) > psnr(200 * TRUTH, counts, 200) + 3


def test_the_callback_sees_each_iterate_and_its_history():
    seen = []
    settings = {"noise": 2, "iterations": 3, "callback": lambda *each: seen.append(each)}
    result = redcli.solve(HALF, 100 * SEEN, shape=SHAPE, full_output=True, **settings)
    (_, (before, _), (last, stats)) = seen
    np.testing.assert_allclose(last, result.image, atol=1e-4)
    assert stats == result.history[-1] and stats.calls == 3
    assert stats.change == pytest.approx(np.sqrt(np.mean((last - before) ** 2)), rel=1e-3)
    assert len(redcli.deblur(TRUTH, "box:3", iterations=2, full_output=True).history) == 2


def test_no_signal_gives_no_picture():
    assert not redcli.solve(HALF, 0 * SEEN, shape=SHAPE).any()


@pytest.mark.parametrize(
    ("operator", "y", "keywords", "saying"),
    [
        (HALF, SEEN[1:], {}, "operator's shape is"),
        (HALF, SEEN, {"shape": (31, 32)}, "operator's shape is"),
        (HALF, SEEN, {"shape": None}, "shape is"),
        (HALF, SEEN, {"x0": TRUTH[1:]}, "x0 has shape"),
        (HALF, np.r_[np.nan, SEEN[1:]], {}, "observed holds NaN"),
        (np.nan * HALF, SEEN, {}, "matvec gives NaN"),
        (0 * HALF, SEEN, {}, "gives 0"),
        (SimpleNamespace(matvec=blur, rmatvec=blur), TRUTH, {"shape": (8, 8)}, "fails on 64"),
        (blur, TRUTH, {}, "not function"),
        (LinearOperator((SIZE, SIZE), blur), TRUTH, {}, "no rmatvec"),
        (scanner(lambda y: 32 * zero_filled(y)), spectrum(TRUTH), {}, "not the adjoint"),
        (scanner(lambda y: zero_filled(y.conj())), spectrum(TRUTH), {}, "not the adjoint"),
        (scanner(), spectrum(TRUTH), {"solver": "rl"}, "no negative or complex"),
    ],
)
def test_a_fault_is_named_before_any_work(operator, y, keywords, saying):
    with pytest.raises(redcli.RedError, match=saying):
        redcli.solve(operator, y, **{"shape": SHAPE, "callback": pytest.fail} | keywords)


def test_a_misspelled_keyword_names_the_function_and_the_cure():
    with pytest.raises(TypeError, match=r"^deblur\(\) .* 'strenght'. Did you mean 'strength'"):
        redcli.deblur(TRUTH, strenght=2)
    with pytest.raises(TypeError, match=r"^solve\(\) .* 'protect'"):
        redcli.solve(HALF, SEEN, shape=SHAPE, protect=False)
