import numpy as np
import pytest
from scipy import ndimage

import redcli
from redcli.estimation import model_error, noise
from redcli.estimation.noise_meter import hidden_by
from redcli.fidelity.noise_profile import NoiseProfile, haar_levels
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.psf import from_spec
from redcli.training import synthetic
from tests.support import scene

PHOTO = scene(160, 160) / 255
PRINT = synthetic.text(np.random.default_rng(0), 160).mean(2)


def assumed(image, spec):
    return 255 * model_error.level([image], ConvolutionModel(from_spec(spec)))


def grain(deviation):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=PHOTO.shape), 0.7)
    return noise * deviation / 255 / noise.std()


@pytest.mark.parametrize("clean", [PHOTO, PRINT], ids=["photo", "print"])
@pytest.mark.parametrize("spec", ["gaussian:0.8", "gaussian:2", "box:7", "motion:15,30"])
@pytest.mark.parametrize("sigma", [1.5, 20])
def test_white_noise_is_found(clean, spec, sigma):
    assert assumed(redcli.degrade(clean, spec, noise=sigma), spec) == pytest.approx(sigma, rel=0.12)


@pytest.mark.parametrize("sigma", [2, 10])
def test_a_small_pictures_detail_is_not_taken_for_noise(sigma):
    small = redcli.degrade(PHOTO, "box:3", scale=3, noise=sigma)
    found = 255 * model_error.level([small], ConvolutionModel(from_spec("box:3"), 3))
    assert found == pytest.approx(sigma, rel=0.2)


@pytest.mark.parametrize(("grain", "low", "high"), [(0, 0, 1), (10, 14, 21)])
def test_enlarging_tells_grey_texture_from_grey_grain(grain, low, high):
    rng = np.random.default_rng(0)
    roughness = np.geomspace(2, 12, 72)
    grey = 128 + rng.normal(size=(72, 72)) * (grain or roughness)
    picture = np.rint(grey[..., None] + (20, 0, -30)).astype(np.uint8)
    assert low < redcli.superres(picture, 2, preset="fast", full_output=True).noise < high


def test_no_noise_gives_a_small_level_that_is_not_zero():
    assert 0.1 < assumed(redcli.degrade(PHOTO, "box:7"), "box:7") < 0.5


def test_smooth_noise_is_not_taken_for_none():
    seen = redcli.degrade(PHOTO, "box:7") + grain(1.5)
    assert 255 * noise.white_noise([seen]) < 0.7
    assert assumed(seen, "box:7") > 1.5


def test_a_sensors_smooth_noise_is_found_where_a_long_blur_left_no_other_detail():
    dim = redcli.degrade(np.dstack(3 * [0.3 * PHOTO]), "gaussian:4")
    blotches = ndimage.gaussian_filter(
        np.random.default_rng(0).normal(size=dim.shape), 0.7, axes=(0, 1)
    )
    seen = dim + blotches * 1.5 / 255 / blotches.std()
    assert 2.5 < assumed(seen, "gaussian:4") < 7  # At the lowest frequencies its level is 3.7.


def test_a_colourful_scene_is_not_taken_for_noise():
    colourful = np.dstack([PHOTO, PHOTO.T, PHOTO[::-1]])
    seen = redcli.degrade(colourful, "motion:15,30", noise=1.5)
    assert assumed(seen, "motion:15,30") == pytest.approx(1.5, rel=0.12)


def test_a_wrong_psf_raises_the_level():
    seen = redcli.degrade(PHOTO, "disk:5", noise=0.5)
    assert assumed(seen, "disk:5.5") > 1.5 * assumed(seen, "disk:5")


def test_grain_is_denoised_at_its_visible_level():
    assert 6 < redcli.denoise(PHOTO + grain(8), full_output=True).noise < 18


def test_a_blown_sky_does_not_hide_the_noise():
    seen = np.clip(redcli.degrade(PHOTO, noise=8), 0, 1)
    seen[:60] = 1
    assert 255 * noise.white_noise([seen]) == pytest.approx(8, rel=0.15)


def test_the_photon_gain_and_dark_level_are_found():
    seen = redcli.degrade(PHOTO, "gaussian:2", noise="poisson:0.01") + 0.3
    gain, dark = noise.photon_gain([seen], zero=0.0)
    assert gain == pytest.approx(0.01, rel=0.15)
    assert dark == pytest.approx(0.3, abs=0.05)


def test_noise_that_no_calm_part_shows_is_taken_for_texture():
    rng = np.random.default_rng(2)
    grain = ndimage.gaussian_filter(rng.normal(0, 0.1, (128, 128)), 0.8).astype(np.float32)
    grass = ndimage.gaussian_filter(rng.normal(0, 0.6, (128, 128)), 1.2).astype(np.float32)
    profile = NoiseProfile(*haar_levels(grain[None]), uneven=1.0)
    half_calm = grain + grass * (np.arange(128) < 64)
    assert hidden_by([half_calm], profile) < 1
    assert hidden_by([grain + grass], profile) > 2.6
