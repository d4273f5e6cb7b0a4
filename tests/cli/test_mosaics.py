"""A colour sensor's undeveloped frames."""

import numpy as np
import pytest
from skimage import data

import redcli
from redcli.files.reading import read_picture
from redcli.operators.mosaic import Mosaic
from redcli.restore.choices import BAYER_PATTERNS
from redcli.restore.mosaics import restore_mosaic
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution
from redcli.restore.settings import Degradation, Method
from tests.support import psnr, scene

TRUTH = scene(80, 80, colour=True)[30:71, 20:68] * np.float32([0.9, 1, 0.5]) / 255
CLEAN = Mosaic("RGGB").sampled(TRUTH)
SHOT = redcli.degrade(CLEAN, noise=10)


def test_a_pattern_names_the_first_two_rows():
    assert Mosaic("GBRG").sampled(np.ones((2, 3, 3)) * [0, 1, 2]).tolist() == [[1, 2, 1], [0, 1, 0]]


@pytest.mark.parametrize("pattern", BAYER_PATTERNS)
def test_a_noisy_mosaic_is_developed_better_than_by_interpolating_and_then_denoising(pattern):
    shot = redcli.degrade(Mosaic(pattern).sampled(TRUTH), noise=10)
    joint = redcli.denoise(shot, 10, bayer=pattern.lower(), demosaic=True, preset="fast")
    in_turn = redcli.denoise(Mosaic(pattern).initial(shot), 10, preset="fast")
    assert psnr(TRUTH, joint, 1) > psnr(TRUTH, in_turn, 1) + 1


def test_a_mosaic_comes_back_as_a_mosaic():
    assert psnr(CLEAN, redcli.denoise(SHOT, bayer="RGGB"), 1) > psnr(CLEAN, SHOT, 1) + 4
    assert (redcli.denoise(SHOT, 0, bayer="RGGB", preset="fast") == SHOT).all()


def test_holes_and_specks_are_filled_in_their_own_colour():
    mask = np.zeros(CLEAN.shape, bool)
    mask[5:35:6, 5:45:7] = True
    spoiled = np.where(mask, 1, CLEAN)
    filled = redcli.inpaint(spoiled, mask, bayer="RGGB")
    assert (filled[~mask] == CLEAN[~mask]).all()
    for x in (filled, redcli.denoise(spoiled, 1, bayer="RGGB", despeckle=True, preset="fast")):
        assert np.median(np.abs(x - CLEAN)[mask]) < 0.02


def test_a_blurred_mosaic_is_sharpened():
    truth, sensor = data.astronaut()[80:128, 180:228] / 255, Mosaic("RGGB").sampled
    shot = sensor(redcli.degrade(truth, "gaussian:1.2", noise=0.5))
    sharp = redcli.deblur(shot, "gaussian:1.2", bayer="RGGB")
    assert psnr(sensor(truth), sharp, 1) > psnr(sensor(truth), shot, 1) + 2


def test_tiles_keep_the_pattern():
    seen, job = (
        Observation(np.tile(SHOT[:40], (1, 4)), 1.0),
        Degradation(bayer="RGGB", demosaic=True),
    )
    whole, tiled = (
        restore_mosaic(seen, job, Method(preset="fast"), Execution(tile_pixels=n))
        for n in (None, 1)
    )
    assert tiled.settings["tiles"] > 1 and psnr(whole.pixels, tiled.pixels, 1) > 45


@pytest.mark.parametrize(
    ("rows", "cards", "pattern"),
    [
        (4, {}, "RGGB"),
        (4, {"XBAYROFF": 1}, "GRBG"),
        (4, {"XBAYROFF": 1.0, "YBAYROFF": "1"}, "BGGR"),
        (4, {"ROWORDER": "BOTTOM-UP"}, "GBRG"),
        (5, {"ROWORDER": "BOTTOM-UP"}, "RGGB"),
        (4, {"ROWORDER": "TOP-DOWN"}, "RGGB"),
        (4, {"BAYERPAT": "NONE"}, None),
    ],
)
def test_a_fits_header_gives_the_pattern_of_the_first_stored_pixels(rows, cards, pattern, tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    fits.writeto(tmp_path / "a.fits", SHOT[:rows], fits.Header({"BAYERPAT": "RGGB"} | cards))
    assert read_picture(tmp_path / "a.fits").bayer == pattern


def test_the_command_writes_a_demosaiced_fits_file_as_colour(red):
    fits = pytest.importorskip("astropy.io.fits")
    shot = SHOT.copy()
    shot[3, 3] = np.nan
    fits.writeto("a.fits", shot, fits.Header({"BAYERPAT": "RGGB", "OBJECT": "M 13"}))
    red("denoise a.fits -o b.fits --demosaic --preset fast")
    planes, header = fits.getdata("b.fits", header=True)
    assert "BAYERPAT" not in header and header["OBJECT"] == "M 13"
    assert np.isnan(planes).sum() == 3
    assert psnr(TRUTH[8:], planes.transpose(1, 2, 0)[8:], 1) > 30


@pytest.mark.parametrize(
    ("restore", "picture", "keywords", "saying"),
    [
        (redcli.denoise, SHOT, {"demosaic": True}, "give its pattern"),
        (redcli.denoise, SHOT, {"bayer": "RGBW"}, "bayer is one of"),
        (redcli.denoise, TRUTH, {"bayer": "RGGB"}, "in colour cannot"),
        (redcli.superres, SHOT, {"bayer": "RGGB"}, "give --demosaic"),
    ],
)
def test_what_is_no_mosaic_is_refused(restore, picture, keywords, saying):
    with pytest.raises(redcli.RedError, match=saying):
        restore(picture, **keywords)


def test_photon_noise_is_removed_without_changing_the_light():
    light = 100 * CLEAN**2
    counts = np.random.default_rng(0).poisson(light).astype(np.float32)
    calm = redcli.denoise(counts, "poisson:1", bayer="RGGB", peak=100)
    assert np.std(calm - light) < 0.4 * np.std(counts - light)
    assert calm.mean() == pytest.approx(counts.mean(), rel=0.01)


def test_a_bright_star_gets_no_dark_rim():
    star = 1e4 * np.exp(-np.sum(np.mgrid[-8:8, -8:8] ** 2, 0) / 4)[..., None] * [0.6, 1, 0.5]
    assert Mosaic("RGGB").initial(Mosaic("RGGB").sampled(star)).min() >= 0
