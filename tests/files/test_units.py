"""Measurements come back meaning what they meant."""

import io

import numpy as np
import pytest
import tifffile
from astropy.io import fits

import redcli
from redcli.files import units
from redcli.files.reading import read_picture
from redcli.jobs.pictures import IoOptions
from redcli.report.metrics import Convention, quality_values
from tests.files.helpers import noise, pixels_of, rewritten, tiff_bytes
from tests.support import scene

COUNTS = noise((8, 12), "u2") >> 4
MAP = [(33550, 12, 3, (30, 30, 0))]


def fits_bytes(pixels, **header):
    fits.writeto(stream := io.BytesIO(), pixels, fits.Header(header))
    return stream.getvalue()


MEASURED = {
    "FITS": fits_bytes(COUNTS, BUNIT="adu"),
    "signed FITS": fits_bytes(COUNTS.astype("i2")),
    "float FITS": fits_bytes(COUNTS.astype("f4")),
    "12-bit GeoTIFF": tiff_bytes(COUNTS, extratags=MAP, compression="jpeg2000").replace(
        b"\2\1\3\0\1\0\0\0\x10", b"\2\1\3\0\1\0\0\0\x0c"
    ),
    "ImageJ": tiff_bytes(COUNTS, imagej=True, metadata={"cf": 0, "c1": 2, "vunit": "K"}),
}


@pytest.mark.parametrize("depth", [None, "16", "float"])
@pytest.mark.parametrize("kind", MEASURED)
def test_measurements_keep_their_values_in_any_type_with_room(kind, depth):
    data, warnings = rewritten(MEASURED[kind], depth=depth)
    np.testing.assert_array_equal(pixels_of(data), COUNTS)
    before, after = read_picture(MEASURED[kind]), read_picture(data)
    assert after.units == before.units and warnings == []
    assert "12" not in kind or before.full_scale == 4095
    assert quality_values(*IoOptions().scored_pair(before, after)[:2], Convention())["identical"]


def test_values_that_must_be_scaled_lose_their_unit():
    data, (warning,) = rewritten(MEASURED["FITS"], depth="8")
    assert "BUNIT" not in fits.getheader(io.BytesIO(data)) and "unit" in warning


@pytest.mark.parametrize(
    ("unit", "per_pixel"),
    [
        *((unit, True) for unit in ("Jy/pixel", "JY/PIX", "mJy pixel-1", "count / pix", "nJy")),
        *((unit, True) for unit in ("ELECTRONS/S", "nanomaggy", "erg/s/cm2/A", "ct s-1")),
        *((unit, False) for unit in ("Jy/beam", "MJy/sr", "mag/pixel", "K", "m/s", "adu", "")),
        *((unit, False) for unit in ("erg s-1 cm-2 arcsec-2", "K km/s", "pixel")),
    ],
)
def test_enlarging_keeps_a_total_or_a_level_as_the_unit_says(unit, per_pixel):
    assert units.is_per_pixel(unit) == per_pixel
    data, _ = rewritten(fits_bytes(COUNTS, BUNIT=unit), scale=2)
    assert pixels_of(data).sum(dtype=float) == COUNTS.sum() * (1 if per_pixel else 4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_nan_stays_unless_a_mask_asks():
    seen = scene(24, 24) / 255
    seen[:4], seen[12, 12] = np.nan, np.inf
    quick = {"denoiser": "median", "noise": 10}
    result = redcli.denoise(seen, **quick)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(seen))
    np.testing.assert_array_equal(np.isinf(result), np.isinf(seen))
    large = redcli.superres(seen, 2, iterations=1, **quick)
    np.testing.assert_array_equal(np.isnan(large), np.isnan(seen).repeat(2, 0).repeat(2, 1))
    mask = np.isinf(seen)
    result = redcli.denoise(seen, mask=mask, **quick)
    np.testing.assert_array_equal(~np.isfinite(result), np.isnan(seen))


def test_nan_is_left_out_of_the_scores(red):
    seen = (scene() / 255).astype("f4")
    seen[:8] = np.nan
    tifffile.imwrite("edged.tif", seen)
    line = "denoise edged.tif --reference clean.png --denoiser median --noise 5 --report r.html"
    assert 25 < red.result(line)["psnr"] < 99
    np.testing.assert_array_equal(np.isnan(tifffile.imread("edged.denoised.tif")), np.isnan(seen))


@pytest.mark.parametrize("format", ["fits", "tiff"])
def test_nan_is_marked_as_missing_in_integers(format):
    hole = COUNTS < 500
    data, _ = rewritten(fits_bytes(np.where(hole, np.nan, COUNTS)), format, depth="16")
    np.testing.assert_array_equal(read_picture(data).frames[0].missing, hole)


def test_an_enlarged_flux_is_scored_as_one(red):
    sharp = scene().astype("f4") / 255
    fits.writeto("sharp.fits", sharp, fits.Header({"BUNIT": "Jy/pixel"}))
    red("degrade sharp.fits -o small.fits --scale 2")
    assert fits.getdata("small.fits").sum() == pytest.approx(sharp.sum(), rel=0.01)
    result = red.result("superres small.fits --scale 2 --solver bicubic --reference sharp.fits")
    assert min(result["psnr"], result["psnr_input"]) > 22
