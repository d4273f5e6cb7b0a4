"""What every engine in the table must do."""

import numpy as np
import pytest

from redcli.denoisers import ENGINES, load_denoiser
from redcli.errors import RedError

SIGMA = 0.08
_ROWS, _COLS = np.mgrid[:37, :42]
CLEAN = 0.3 + 0.4 * (np.hypot(_ROWS - 18, _COLS - 20) < 11) + 0.1 * np.sin(_COLS / 6)
NOISY = CLEAN + SIGMA * np.random.default_rng(0).standard_normal(CLEAN.shape)


@pytest.fixture(params=ENGINES)
def denoise(request):
    return load_denoiser(request.param)


def rms(error):
    return np.sqrt(np.mean(error**2))


def test_removes_noise(denoise):
    assert rms(denoise(NOISY, SIGMA) - CLEAN) < 0.6 * SIGMA


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_keeps_the_dtype_and_the_input_and_repeats(denoise, dtype):
    image = NOISY.astype(dtype)
    image.flags.writeable = False
    result = denoise(image, SIGMA)
    assert result.dtype == dtype
    assert not np.shares_memory(result, image)
    np.testing.assert_array_equal(denoise(image, SIGMA), result)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (10, 1), (2, 3), (8, 8), (9, 131)])
def test_any_size(denoise, shape):
    image = 0.5 + 0.05 * np.random.default_rng(1).standard_normal(shape)
    result = denoise(image, 0.05)
    assert result.shape == shape
    assert np.abs(result - 0.5).max() < 0.25


def test_memory_order_does_not_matter(denoise):
    result = denoise(np.asfortranarray(NOISY), SIGMA)
    np.testing.assert_allclose(result, denoise(NOISY, SIGMA), atol=1e-5)


def test_sigma_zero_returns_the_input(denoise):
    np.testing.assert_array_equal(denoise(NOISY, 0), NOISY)


@pytest.mark.parametrize("offset", [-3, 2.5])
def test_an_offset_passes_through_unclipped(denoise, offset):
    assert rms(denoise(NOISY + offset, SIGMA) - offset - denoise(NOISY, SIGMA)) < 1e-5


def test_flat_stays_flat(denoise):
    np.testing.assert_allclose(denoise(np.full((12, 12), 0.7), SIGMA), 0.7, atol=1e-6)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("sigma", [1e-8, 1e-4, 50])
def test_extreme_levels_on_a_mostly_black_picture(denoise, sigma):
    square = np.pad(np.ones((6, 6), np.float32), 9)
    assert np.abs(denoise(square, sigma)).max() < 1.5


@pytest.mark.parametrize(
    ("name", "repeats"), [("bm3d", (1, 4)), ("epll", (1, 4)), ("ksvd", (1, 4)), ("tnrd", (90, 1))]
)
def test_several_tiles_are_clean_and_the_same_on_any_threads(monkeypatch, name, repeats):
    clean = np.tile(CLEAN, repeats)
    noisy = clean + SIGMA * np.random.default_rng(2).standard_normal(clean.shape)
    monkeypatch.setenv("RED_THREADS", "1")
    alone = load_denoiser(name)(noisy, SIGMA)
    monkeypatch.setenv("RED_THREADS", "3")
    np.testing.assert_array_equal(load_denoiser(name)(noisy, SIGMA), alone)
    assert rms(alone - clean) < 0.4 * SIGMA


@pytest.mark.parametrize(
    ("image", "sigma"),
    [(NOISY, -1), (NOISY, np.nan), (NOISY[0], 1), (NOISY * np.nan, 1), (np.ones((4, 4), int), 1)],
)
def test_bad_arguments_are_refused(image, sigma):
    with pytest.raises(RedError):
        load_denoiser("bm3d")(image, sigma)
