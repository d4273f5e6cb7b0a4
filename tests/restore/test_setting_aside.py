"""Pixels that the model cannot explain must not spoil the rest."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import redcli
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.psf import from_spec
from redcli.restore.blurs import blur_from
from redcli.restore.observation import observe
from redcli.restore.pipeline import Execution, restore
from redcli.restore.protection.screening import Screen, screened
from redcli.restore.settings import Degradation, Method
from tests import ordeals
from tests.support import psnr, scene

CLEAN, SPEC = 0.7 * scene(112, 112) + 30, "motion:9,30"
SHOT = ordeals.shot(CLEAN, SPEC)


def deblurred(picture, spec=SPEC, **settings):
    return redcli.deblur(picture, spec, full_output=True, **settings)


@pytest.fixture(scope="module")
def plain():
    return deblurred(SHOT)


def test_an_ordinary_picture_is_restored_as_without_protection(plain):
    assert (plain.outcome, plain.set_aside, plain.protection) == ("restored", 0, ())
    assert psnr(CLEAN, plain.image) > psnr(CLEAN, deblurred(SHOT, protect=False).image) - 0.05


def test_a_date_is_kept_and_costs_the_rest_nothing(plain):
    stamped = ordeals.stamped(SHOT)
    result, away, ink = deblurred(stamped), np.s_[:80], stamped != SHOT
    assert psnr(CLEAN[away], result.image[away]) > psnr(CLEAN[away], plain.image[away]) - 0.4
    assert np.abs(result.image - stamped.astype(int))[ink].mean() < 1
    assert result.noise == pytest.approx(plain.noise, rel=0.1)
    assert result.outcome == "partly"
    assert ink.mean() < result.set_aside < 0.15
    assert "sharper than the blur" in result.protection[0]


@pytest.mark.parametrize(
    "settings", [{"protect": False}, {"lambda_": 0.02, "iterations": 3}], ids=str
)
def test_a_run_that_goes_as_told_sets_nothing_aside(settings):
    result = deblurred(ordeals.with_bars(ordeals.stamped(SHOT), 0), **settings)
    assert (result.outcome, result.set_aside, result.trust) == ("restored", 0, None)


@pytest.mark.parametrize("spoil", [ordeals.with_hot_pixels, ordeals.with_dead_column])
def test_a_sensors_defects_are_filled_in(plain, spoil):
    result = deblurred(spoil(SHOT))
    assert psnr(CLEAN, result.image) > psnr(CLEAN, plain.image) - 0.5
    assert "filled in" in result.protection[-1]


@pytest.mark.parametrize(("level", "rows", "cols"), [(0, 20, 0), (255, 5, 5), (16, 0, 30)])
def test_bars_are_kept_and_the_scene_is_restored_as_if_alone(plain, level, rows, cols):
    result = deblurred(ordeals.with_bars(SHOT, level, rows, cols))
    np.testing.assert_array_equal(result.image, ordeals.with_bars(plain.image, level, rows, cols))
    assert result.set_aside == pytest.approx(1 - SHOT.size / result.image.size)


def test_bars_that_went_through_jpeg_do_no_harm(red):
    scores = []
    for rows in (0, 19):
        Image.fromarray(ordeals.with_bars(SHOT, 0, rows)).save("in.jpg", quality=92)
        red("deblur in.jpg -o out.png --psf", SPEC)
        scores.append(psnr(CLEAN, np.array(Image.open("out.png"))[rows:]))
    assert scores[1] > scores[0] - 0.7


def test_a_blurred_edge_of_a_clipped_sky_is_no_border():
    sky = np.vstack([np.full((30, 112), 300.0), CLEAN])
    assert not any("border" in why for why in deblurred(ordeals.shot(sky, SPEC)).protection)


def test_a_sharp_subject_is_kept_and_its_background_sharpened():
    ground = scene(128, 128, colour=True)
    picture, inside = ordeals.portrait(np.dstack([scene(128, 128)] * 3), ground)
    result, outside = deblurred(picture, "disk:4"), ~ndimage.binary_dilation(inside, iterations=8)
    assert psnr(picture[inside] + 0.01, result.image[inside]) > 38
    assert (
        psnr(ground[outside], result.image[outside]) > psnr(ground[outside], picture[outside]) + 1
    )


@pytest.mark.parametrize("job", ["denoise", "deblur", "superres"])
@pytest.mark.filterwarnings("ignore:values reach")
def test_the_sun_does_not_wipe_out_the_scene(job):
    light, scores = CLEAN / 255, []
    damage, settings = {
        "denoise": ({"noise": 5}, {}),
        "deblur": ({"psf": "gaussian:1.3", "noise": 1}, {"psf": "gaussian:1.3"}),
        "superres": ({"scale": 2}, {}),
    }[job]
    for level in (0, 3000):
        disc, distance = ordeals.sun(light.shape, level)
        result = getattr(redcli, job)(redcli.degrade(light + disc, **damage), **settings)
        scores.append(psnr(light[None, distance > 20], result[None, distance > 20], 1))
    assert scores[1] > scores[0] - 0.5
    assert result[distance < 12].sum() == pytest.approx(disc.sum(), rel=0.05)


@pytest.mark.parametrize("brightest", [2e4, 5e5])
def test_stars_keep_their_flux_and_get_no_dark_rings(brightest):
    fluxes = np.append(np.geomspace(4e3, 2e4, 24), brightest)
    counts, places = ordeals.star_field(fluxes, "gaussian:1.5")
    result = redcli.deblur(counts, "gaussian:1.5")
    found = (ndimage.uniform_filter(result - 500.0, 11) * 121)[places]
    np.testing.assert_allclose(found, fluxes, rtol=0.1, atol=500)
    assert (result[places] > counts[places]).all()
    assert result.min() > 500 - 2 * 500**0.5


def test_a_hot_pixel_among_stars_is_no_star():
    counts, _ = ordeals.star_field(np.geomspace(4e3, 2e4, 16), "gaussian:2")
    counts[24, 24] = 65535
    assert redcli.deblur(counts, "gaussian:2")[21:28, 21:28].max() < 600


def test_setting_aside_leaves_no_seam_between_tiles():
    clean = 0.7 * np.hstack([scene(160, 160), scene(160, 160)[:, ::-1]]) + 30
    picture = ordeals.shot(clean, SPEC)
    picture[:, 125:] = ordeals.stamped(picture[:, 125:].copy())
    seen, degradation = observe(picture, 255, 1, None), Degradation(blur_from(SPEC))
    whole, tiled = (
        restore(seen, degradation, Method(), Execution(tile_pixels=n)) for n in (10**6, 1)
    )
    assert tiled.settings["tiles"] > 1
    assert tiled.verdict.set_aside == pytest.approx(whole.verdict.set_aside, rel=0.1)
    by_column = [np.sqrt(np.mean((r.pixels - clean) ** 2, 0)) for r in (tiled, whole)]
    assert (by_column[0] < 1.2 * by_column[1] + 0.3).all()


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize("fault", ["hot pixels", "dust", "salt and pepper"])
def test_despeckling(fault, colour):
    clean = ordeals.eight_bit(0.7 * scene(96, 96, colour) + 40)
    noisy = ordeals.shot(clean, "none", 4)
    spoiled, chance = noisy.copy(), np.random.default_rng(4).random(clean.shape[:2])
    if fault == "salt and pepper":
        spoiled[chance < 0.04], spoiled[chance > 0.96] = 0, 255
    else:
        size = 2 if fault == "dust" else 1
        spoiled[ndimage.maximum_filter(chance < 0.003, size)] = 250 if size == 1 else 0
    mended, left = (psnr(clean, redcli.denoise(spoiled, despeckle=flag)) for flag in (True, False))
    assert mended > left + 2
    # Dust that touches a strong edge cannot be told from the picture.
    assert mended > psnr(clean, noisy) - (4 if fault == "dust" else 1.5)


def test_despeckling_from_the_command_line_touches_only_the_specks(red):
    ramp = np.tile(np.arange(60, 124, dtype=np.uint8), (64, 1))
    Image.fromarray(ordeals.with_hot_pixels(ramp, 6)).save("in.png")
    result = red.result("denoise in.png -o out.png --despeckle --noise 0")
    np.testing.assert_array_equal(Image.open("out.png"), ramp)
    assert (result["outcome"], result["set_aside"]) == ("restored", pytest.approx(6 / 64**2))


def test_a_sharp_thing_far_from_the_corner_is_set_aside_where_it_is():
    sharp = np.tile(scene(96, 96), (3, 4)) / np.float32(255)
    image = np.float32(ordeals.shot(255 * sharp, "gaussian:2") / 255)
    image[171:195, 251:283] = np.indices((24, 32)).sum(0) // 3 % 2
    screen = Screen(1.0, 1.5 / 255, None, None, 0.0, 0.0)
    found = screened(image, ConvolutionModel(from_spec("gaussian:2")), screen)
    assert found.aside[171:195, 251:283].all()
    assert found.aside.sum() == found.aside[161:205, 241:293].sum()
    np.testing.assert_array_equal(found.scene[~found.aside], image[~found.aside])
    assert np.abs(np.diff(found.scene[171:195, 251:283])).mean() < 0.05
