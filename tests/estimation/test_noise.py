import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import redcli
from redcli.estimation import model_error
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.psf import from_spec
from redcli.restore.observation import Observation
from redcli.training import synthetic
from tests.support import scene

PHOTO = scene(160, 160) / 255
PRINT = synthetic.text(np.random.default_rng(0), 160).mean(2)


def described(image, **more):
    return Observation(np.asarray(image), 1.0, **more).noise


def assumed(image, spec):
    model = ConvolutionModel(from_spec(spec))
    return 255 * model_error.level([image], model, described(image).finest)


def white(shape, level=1.0, seed=0):
    return np.random.default_rng(seed).normal(size=shape) * level / 255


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
    assert 255 * described(small).in_luma == pytest.approx(sigma, rel=0.2)


@pytest.mark.parametrize(("grain", "low", "high"), [(0, 0, 1), (10, 8, 21)])
def test_enlarging_tells_grey_texture_from_grey_grain(grain, low, high):
    grass = redcli.degrade(data.grass()[:144, :144] / 255, scale=2)
    grey = 0.5 + white(grass.shape, grain) if grain else 0.2 + 0.6 * grass
    picture = np.rint(255 * grey[..., None] + (20, 0, -30)).astype(np.uint8)
    assert low < redcli.superres(picture, 2, preset="fast", full_output=True).noise < high


def test_no_noise_gives_a_small_level_that_is_not_zero():
    assert 0.1 < assumed(redcli.degrade(PHOTO, "box:7"), "box:7") < 0.5


def test_smooth_noise_is_not_taken_for_none():
    seen = redcli.degrade(PHOTO, "box:7") + grain(1.5)
    assert 255 * described(seen).finest < 0.7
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
    assert 255 * described(seen).level == pytest.approx(8, rel=0.15)


def test_the_photon_gain_and_dark_level_are_found():
    seen = redcli.degrade(PHOTO, "gaussian:2", noise="poisson:0.01") + 0.3
    photons = described(seen).by_brightness
    assert photons.gain == pytest.approx(0.01, rel=0.15)
    assert photons.dark == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize("side", [40, 56, 96])
@pytest.mark.parametrize("name", ["grass", "gravel"])
def test_texture_is_not_noise_however_small_the_picture(name, side):
    texture = getattr(data, name)()[: 2 * side, : 2 * side].reshape(side, 2, side, 2).mean((1, 3))
    assert 255 * described(texture / 255 + white(texture.shape, 3)).level < 5


@pytest.mark.parametrize("colour", [False, True])
def test_the_level_is_found_at_each_place(colour):
    clean = 0.2 + 0.6 * scene(160, 160, colour) / 255
    level = np.interp(np.arange(160), (60, 100), (4, 14))
    noise = described(clean + white(clean.shape, level[:, None] if colour else level))
    found = 255 * noise.level * noise.by_place.at(np.s_[0:160, 0:160]).mean(0)
    np.testing.assert_allclose(found[[20, 140]], (4, 14), rtol=0.2)


@pytest.mark.parametrize("clean", [PHOTO, PRINT], ids=["photo", "print"])
@pytest.mark.parametrize("level", [0, 6])
def test_even_noise_has_no_map_and_no_stripes(clean, level):
    noise = described(clean + white(clean.shape, level))
    assert (noise.by_place, noise.stripes) == (None, None)


def test_a_small_dense_texture_is_seldom_given_more_noise_than_it_has():
    grass = data.grass()[:504, :504].reshape(168, 3, 168, 3).mean((1, 3)) / 255
    crops = grass.reshape(3, 56, 3, 56).swapaxes(1, 2).reshape(9, 56, 56)
    levels = [255 * described(crop + white(crop.shape, 3)).level for crop in crops]
    assert np.quantile(levels, 0.75) < 4


def test_stripes_are_found_along_rows_and_columns():
    rows, columns = white((160, 1), 4, seed=1), white(160, 3, seed=2)
    noise = described(PHOTO + rows + columns + white(PHOTO.shape, 3))
    left = noise.stripes.at(np.s_[0:160, 0:160])[..., 0] - rows - columns
    assert 255 * left.std() < 2
    assert 255 * noise.level == pytest.approx(3, rel=0.2)


@pytest.mark.parametrize("period", [1, 2, 5])
def test_drawn_bars_are_not_stripes(period):
    bars = np.random.default_rng(0).integers(2, size=160).repeat(period)[:160] * np.ones((160, 1))
    assert described(0.1 + 0.8 * bars + white(bars.shape, 2)).stripes is None


def test_unseen_pixels_do_not_sway_the_level():
    hole = np.indices(PHOTO.shape).sum(0) < 170
    noise = described(np.where(hole, np.nan, PHOTO + white(PHOTO.shape, 8)))
    assert (255 * noise.level, noise.by_place) == (pytest.approx(8, rel=0.15), None)


@pytest.mark.parametrize("width", [0.5, 1.2])
def test_crowded_stars_are_not_noise(width):
    rng = np.random.default_rng(0)
    points = (rng.random((160, 160)) < 0.08) * 60 * width**2 * (1 + rng.pareto(1.2, (160, 160)))
    sky = ndimage.gaussian_filter(points, width) + rng.normal(500, 3, points.shape)
    assert described(sky).level < 6


def test_a_picture_of_a_few_blocks_has_a_level():
    assert 255 * described(0.5 + white((13, 18, 3), 10)).level == pytest.approx(10, rel=0.25)
