"""Factors that are not whole, `--width` and `--height`."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import redcli
from redcli.operators.psf import cubic
from redcli.operators.resampling import resampled
from tests.support import load, psnr, save, scene


@pytest.mark.parametrize("size", [(43, 29), (90, 77)])
def test_resampling_is_a_resizers(size):
    picture = scene(64, 50).astype(np.float32)
    wanted = np.array(Image.fromarray(picture).resize(size[::-1], Image.Resampling.BICUBIC))
    inside = np.s_[4:-4, 4:-4]
    found = resampled(picture, size, "center", cubic)
    np.testing.assert_allclose(found[inside], wanted[inside], atol=1e-3)


@pytest.mark.parametrize("side", [58, 43, 26])
def test_it_beats_lanczos(side):
    clean = Image.fromarray(scene())
    small = clean.resize((side, side), Image.Resampling.BICUBIC)
    lanczos = small.resize(clean.size, Image.Resampling.LANCZOS)
    assert psnr(scene(), redcli.superres(small, width=64)) > psnr(scene(), lanczos) + 0.5


@pytest.mark.parametrize("grid", ["center", "corner"])
@pytest.mark.parametrize("psf", ["bicubic", "gaussian:1"])
def test_a_spot_stays_in_register(grid, psf):
    rows, cols = np.indices((51, 60))
    clean = np.exp(-((rows - 33.3) ** 2 + (cols - 41.6) ** 2) / 18)
    small = redcli.degrade(clean, psf, scale=1.5, grid=grid)
    large = redcli.superres(small, 1.5, psf, grid=grid, denoiser="tikhonov", noise=0.1)
    assert np.abs(large - clean).max() < 0.02


@pytest.mark.parametrize(
    ("asked", "shape"),
    [
        ({"scale": 1.3}, (14, 20)),
        ({"width": 40}, (29, 40)),
        ({"height": 33}, (33, 45)),
        ({"width": 40, "height": 20}, (20, 27)),
        ({"width": 20, "height": 400}, (15, 20)),
    ],
)
def test_sizes(asked, shape):
    picture = np.dstack([scene(11, 15, colour=True), scene(11, 15)])
    assert redcli.superres(picture, solver="bicubic", **asked).shape == (*shape, 4)


def test_a_whole_factor_is_the_same_however_it_is_asked_for():
    ways = {"scale": 3}, {"scale": 3.0}, {"width": 48}
    first, *others = (redcli.superres(scene(16, 16), denoiser="tv", **asked) for asked in ways)
    assert all((first == other).all() for other in others)


@pytest.mark.parametrize(
    "asked",
    [
        {"scale": 1},
        {"scale": 32.5},
        {"scale": 2, "width": 40},
        {"width": 16},
        {"height": 600},
        {"width": 20.5},
    ],
    ids=str,
)
def test_sizes_that_are_refused(asked):
    with pytest.raises(redcli.RedError, match=r"scale|width|height"):
        redcli.superres(scene(16, 16), **asked)


def test_the_command_simulates_scores_and_matches_the_library(red):
    red("degrade clean.png -o small.png --scale 1.5")
    apart = red.result(
        "superres small.png -o apart.png --scale 1.5 --noise 0 --reference clean.png"
    )
    whole = red.result("superres clean.png -o whole.png --scale 1.5 --simulate --report a.html")
    assert (whole["scale"], whole["size"]) == (1.5, [64, 64])
    assert apart["psnr"] == whole["psnr"] > whole["psnr_input"] + 1
    np.testing.assert_array_equal(
        load("apart.png"), redcli.superres(load("small.png"), 1.5, noise=0)
    )


def test_the_ground_that_a_map_covers_stays_the_same(red):
    tags = [(33550, "d", 3, (30, 30, 0), True), (33922, "d", 6, (15, 11, 0, 500, 900, 0), True)]
    tifffile.imwrite("map.tif", scene(11, 15), extratags=tags, resolution=(150, 110))
    red("superres map.tif -o out.tif --width 20 --solver bicubic")
    with tifffile.TiffFile("out.tif") as tiff:
        page = tiff.pages.first
        assert page.shape == (15, 20) and page.resolution == pytest.approx((200, 150))
        assert page.tags[33550].value == pytest.approx((22.5, 22, 0))
        assert page.tags[33922].value == pytest.approx((20, 15, 0, 500, 900, 0))


def test_the_corners_of_a_plate_stay_where_they_were_in_the_sky(red):
    fits, wcs = pytest.importorskip("astropy.io.fits"), pytest.importorskip("astropy.wcs")
    cards = {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "CRPIX1": 4, "CRPIX2": 7}
    cards |= {"CDELT1": -0.01, "CDELT2": 0.01, "PC1_1": 0.8, "PC1_2": 0.6, "PC2_1": -0.6}
    cards |= {"PC2_2": 0.8, "A_ORDER": 2, "B_ORDER": 2, "A_0_2": 0.01, "B_1_1": 0.02, "CRVAL1": 9}
    fits.writeto("a.fits", scene(11, 15), fits.Header(cards))
    red("superres a.fits -o b.fits --scale 1.3 --solver bicubic")
    before, after = (wcs.WCS(fits.getheader(name)) for name in ("a.fits", "b.fits"))
    corners = (each.calc_footprint(center=False) for each in (before, after))
    np.testing.assert_allclose(*corners, atol=1e-9)


def test_the_limit_on_pixels_holds_for_a_width(red):
    save("a.png", scene(16, 16))
    red.refuses("superres a.png --width 100 --max-pixels 9000", saying=["10,000", "--max-pixels"])
