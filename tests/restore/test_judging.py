"""Where a result is no improvement, the input is kept, and the report says so."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import redcli
from redcli.restore.observation import observe
from redcli.restore.protection.verdict import Cells, pass_verdict
from tests import ordeals
from tests.support import load, psnr, save, scene

CLEAN = scene(112, 112)


@pytest.mark.parametrize(
    ("blur", "told"),
    [
        ("gaussian:0.6", "gaussian:0.9"),
        ("gaussian:1", "gaussian:2"),
        ("motion:7,0", "motion:7,80"),
        ("disk:2", "disk:4"),
        ("none", "motion:9,30"),
    ],
)
def test_a_wrong_psf_does_no_harm_and_is_not_trusted(blur, told):
    seen = ordeals.shot(CLEAN, blur)
    judged, plain = (
        redcli.deblur(seen, told, protect=flag, exact_psf=True, full_output=True)
        for flag in (True, False)
    )
    assert psnr(CLEAN, plain.image) < psnr(CLEAN, seen) - 1
    assert psnr(CLEAN, judged.image) > psnr(CLEAN, seen) - 0.3
    assert judged.trust < 0.8


@pytest.mark.parametrize("blur", ["gaussian:1.5", "motion:15,60", "disk:3"])
def test_the_right_psf_is_trusted(blur):
    result = redcli.deblur(ordeals.shot(CLEAN, blur), blur, full_output=True)
    assert (result.outcome, result.trust > 0.9) == ("restored", True)


def test_each_region_is_judged_by_itself():
    clean = np.hstack([CLEAN, CLEAN[:, ::-1]])
    seen = ordeals.shot(clean, "motion:11,0")
    seen[:, 112:] = ordeals.shot(clean, "motion:11,70")[:, 112:]
    result = redcli.deblur(seen, "motion:11,0", noise=2, full_output=True)
    right, wrong = (
        psnr(clean[part], result.image[part]) - psnr(clean[part], seen[part])
        for part in (np.s_[:, :90], np.s_[:, 134:])
    )
    assert right > 2
    assert wrong > -0.5
    assert result.outcome == "partly"


@pytest.mark.parametrize("scale", [1, 2])
def test_the_verdict_takes_each_side_exactly_across_its_strips(scale):
    shot = np.full((1100, 64), 10, np.uint8)
    pixels, ones = np.full((1100 * scale, 64 * scale), 30, np.float32), np.ones((138, 8))
    merit = ones * (np.arange(138) < 64)[:, None]
    cells = Cells(merit, ones, *4 * [0 * ones])
    verdict = pass_verdict(pixels, cells, observe(shot, 255, 1, None), scale, "center")
    assert (pixels[: 490 * scale] == 30).all()
    np.testing.assert_allclose(pixels[534 * scale :], 10, atol=1e-4)
    assert 0 <= -np.diff(pixels[:, 0]).min() < 1.6
    assert (verdict.outcome, verdict.trust) == ("partly", pytest.approx(64 / 138, abs=0.02))


def test_a_jpeg_that_is_left_alone_is_not_compressed_again(red):
    Image.fromarray(scene(112, 112, colour=True)).save("sharp.jpg", quality=85)
    result = red.result("deblur sharp.jpg -o out.jpg --psf motion:15,30")
    assert (result["outcome"], result["trust"] <= 0.2) == ("unchanged", True)
    assert "left as it is" in result["warnings"][-1]
    np.testing.assert_array_equal(load("out.jpg"), load("sharp.jpg"))


def test_the_reports_say_what_was_left_and_show_where(red):
    save("in/dated.png", ordeals.stamped(ordeals.shot(CLEAN, "motion:9,30")))
    save("in/plain.png", ordeals.shot(CLEAN, "motion:9,30"))
    printed = red("deblur in -o out --psf motion:9,30 --report page.html --jobs 2").stdout
    assert "dated.png: " in printed
    assert printed.count("sharper than the blur allows, and was left as shot") == 1
    assert Path("page.html").read_text("utf-8").count("Blue was left as shot") == 1
    assert (
        red.result("deblur in/dated.png -o x.png --psf motion:9,30 --no-protect")["set_aside"] == 0
    )


def test_a_screenshot_keeps_its_flat_colours():
    truth = ordeals.dialogue(3)
    small = ordeals.resized(truth, 1 / 3, Image.Resampling.BOX)
    large = redcli.superres(small, 3)
    assert psnr(truth, large) > psnr(truth, ordeals.resized(small, 3)) + 1
    np.testing.assert_array_equal(large[-30:], truth[-30:])
    assert psnr(small + 0.01, redcli.denoise(small)) > 45


def test_a_bilevel_scan_keeps_its_dots():
    truth = ordeals.dialogue(4)[56:, :, 1]
    small = 255 * (ordeals.resized(truth, 0.5, Image.Resampling.BOX) > 135).astype(np.uint8)
    large, (marks, count) = redcli.superres(small, 2), ndimage.label(small == 0)
    assert max(ndimage.minimum(large, marks.repeat(2, 0).repeat(2, 1), range(1, count + 1))) < 128
    assert psnr(truth, large) > psnr(truth, ordeals.resized(small, 2)) - 0.3


def test_alpha_is_enlarged_as_sharply_as_a_picture():
    outline = 255 - ordeals.dialogue(4)[56:, :, 1]
    small = ordeals.resized(outline, 0.5, Image.Resampling.BICUBIC)
    logo = np.dstack([np.full((*small.shape, 3), 90, np.uint8), small])
    assert (
        psnr(outline, redcli.superres(logo, 2)[..., 3])
        > psnr(outline, ordeals.resized(small, 2)) + 2
    )


def test_a_tile_still_tiles():
    tile = np.pad(scene(48, 48), (0, 48), "symmetric")
    small = redcli.degrade(np.roll(tile, 20, 1), scale=2, boundary="periodic")
    large, rolled = (
        redcli.superres(np.roll(small, shift, 1), 2, boundary="periodic") for shift in (0, 24)
    )
    seam = np.s_[:, [0, 1, -2, -1]]
    assert psnr(np.roll(rolled, -48, 1)[seam] + 0.01, large[seam]) > 42


def test_a_few_glaring_cells_do_not_condemn_the_rest():
    merit, change, none = np.full((14, 14), 0.95), np.full((14, 14), 1e-4), np.zeros((14, 14))
    merit[0, :5], change[0, :5] = 0, 0.1
    pixels, seen = CLEAN + np.float32(5), observe(CLEAN, 255, 1, None)
    verdict = pass_verdict(pixels, Cells(merit, change, *4 * [none]), seen, 1, "center")
    assert verdict.outcome != "unchanged"
    np.testing.assert_allclose(pixels[40:], CLEAN[40:] + 5.0, atol=1e-3)
