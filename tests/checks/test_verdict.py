import json
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from redcli.checks.figures import figures
from redcli.checks.homogeneity import homogeneity
from redcli.checks.symmetry import asymmetry
from redcli.checks.verdict import check
from redcli.denoisers import load_denoiser
from redcli.errors import RedError

PICTURE = np.random.default_rng(3).random((40, 48))


def blur(x, sigma=None):
    return ndimage.gaussian_filter(x, 1.0)


def test_homogeneity_of_a_square():
    expected = (1.05**2 - 1.05) * PICTURE**2
    result = homogeneity(np.square, PICTURE, 0.05)
    assert (result.std, result.bias) == pytest.approx((expected.std(), expected.mean()))


@pytest.mark.parametrize(
    ("step", "expected"),
    [
        (blur, 0),
        (lambda x: blur(x.astype(np.float32)), 0),
        (np.zeros_like, 0),
        (lambda x: np.roll(x, 1, 1), 2**0.5),
        (lambda x: x + np.roll(x, 1, 1), 1),
        (lambda x: x + 0.1 * np.roll(x, 1, 1), (0.02 / 1.01) ** 0.5),
        (lambda x: np.roll(x, 1, 1) - np.roll(x, -1, 1), 2),
    ],
)
def test_asymmetry(step, expected):
    assert asymmetry(step, PICTURE) == pytest.approx(expected, rel=0.08, abs=0.005)


@pytest.mark.parametrize(
    ("denoiser", "homogeneous", "passive", "words"),
    [
        (load_denoiser("gaussian"), True, True, "holds in full"),
        (load_denoiser("tikhonov"), True, True, "holds in full"),
        (load_denoiser("median"), True, True, "not symmetric"),
        (lambda x, sigma: 1.2 * blur(x), True, False, "grow 1.2 times"),
        (lambda x, sigma: x**2 / 2.1, False, True, "not homogeneous"),
        (lambda x, sigma: blur(x) + 0.5, False, True, "not homogeneous"),
        (lambda x, sigma: x**2, False, False, "not passive"),
    ],
)
def test_verdicts(denoiser, homogeneous, passive, words):
    result = check(PICTURE, denoiser)
    assert (result.homogeneous, result.passive) == (homogeneous, passive)
    assert result.passed == (homogeneous and passive)
    assert words in result.verdict


def test_the_limits_decide():
    assert check(PICTURE, lambda x, sigma: x**2, max_homogeneity=0.1, max_radius=2.1).passed


def test_summary_is_strict_json_with_the_promised_names():
    summary = json.loads(json.dumps(check(PICTURE, blur).summary(), allow_nan=False))
    promised = "homogeneity_std spectral_radius power_iterations converged asymmetry"
    assert {*promised.split(), "homogeneous", "passive"} <= set(summary)


def test_calls_are_bounded_and_told_sigma():
    sigmas = []
    result = check(PICTURE, lambda x, sigma: sigmas.append(sigma) or blur(x), 0.1, tolerance=0)
    assert set(sigmas) == {0.1}
    assert len(sigmas) <= 350
    assert "had not settled" in result.verdict


@pytest.mark.parametrize(
    "settings",
    [{"epsilon": 0}, {"sigma": 0}, {"max_radius": np.nan}, {"max_steps": 0}, {"tolerance": -1}],
)
def test_settings_that_would_check_nothing_are_refused(settings):
    with pytest.raises(RedError):
        check(PICTURE, blur, **settings)


@pytest.mark.parametrize("shape", [(1, 1), (9, 900, 3)])
def test_figures_are_pictures(shape):
    files = figures(check(np.random.default_rng(0).random(shape), blur, max_steps=12))
    assert set(files) == {"homogeneity.png", "power-method.png", "eigenvector.png"}
    for content in files.values():
        assert np.asarray(Image.open(BytesIO(content)).convert("L")).std() > 5


@pytest.mark.parametrize(
    "denoiser",
    [lambda x, sigma: x - blur(x), lambda x, sigma: 0 * x, lambda x, sigma: x.astype("f")],
)
def test_what_does_not_denoise_passes_but_is_not_praised(denoiser):
    result = check(PICTURE, denoiser, max_steps=20)
    assert result.passed and not result.denoises
    assert "does not denoise" in result.verdict and "in full" not in result.verdict


def test_a_mean_of_nine_gains_its_known_decibels_even_if_padded_with_zeros():
    def box(x, sigma):
        return ndimage.uniform_filter(x, 3, mode="constant")

    result = check(np.ones((96, 96)), box, max_steps=10)
    assert result.denoises
    assert result.denoising_gain == pytest.approx(10 * np.log10(9), abs=0.4)
