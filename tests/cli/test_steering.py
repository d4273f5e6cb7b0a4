"""`--amount`, `--only`, `--crop`, `--dpi` and `--strength`."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

import redcli
from redcli.restore.blurs import blur_from
from redcli.restore.observation import observe
from redcli.restore.pipeline import Execution, restore
from redcli.restore.settings import Degradation, Method
from tests.support import load, psnr, save, scene

CLEAN = scene() / 255
NOISY = redcli.degrade(CLEAN, noise=12)
BLURRED = redcli.degrade(CLEAN, "disk:2", noise=3)
QUICK = "--denoiser median --noise 5"


@pytest.mark.parametrize("amount", [0, 0.4, 2])
def test_amount_scales_the_change(amount):
    whole = redcli.deblur(BLURRED, "disk:2", amount=1, preset="fast")
    part = redcli.deblur(BLURRED, "disk:2", amount=amount, preset="fast")
    assert np.allclose(part, BLURRED + amount * (whole - BLURRED), atol=1e-6)


def test_amount_overrules_the_judge():
    refused = redcli.deblur(BLURRED, "motion:15,30", full_output=True)
    assert refused.outcome == "unchanged" and "--amount 1" in refused.warnings[0]
    taken = redcli.deblur(BLURRED, "motion:15,30", amount=1, full_output=True)
    assert taken.outcome == "restored" and psnr(BLURRED, taken.image, 1) < 40


def test_amount_sharpens_a_picture_that_is_only_a_little_soft():
    clean = scene(96, 96)
    soft = redcli.degrade(clean, "gaussian:0.7", noise=1)
    assert psnr(clean, redcli.fix(soft, amount=1)) > psnr(clean, soft) + 2
    assert np.array_equal(redcli.fix(clean, amount=1), clean)


def test_a_modest_sharpening_leaves_no_halo_on_an_enlarged_picture():
    clean = scene(96, 96)
    soft = np.array(Image.fromarray(clean).reduce(2).resize((96, 96), Image.Resampling.LANCZOS))
    assert psnr(clean, redcli.fix(soft, amount=1)) > psnr(clean, soft) - 0.5


def test_in_fix_an_amount_is_a_share_of_the_denoising():
    noisy = redcli.degrade(scene(96, 96) / 255, "gaussian:0.55", noise=12)
    halfway = (noisy + redcli.denoise(noisy)) / 2
    assert np.allclose(redcli.fix(noisy, amount=0.5), halfway, atol=1e-6)


def test_only_changes_by_the_masks_grey():
    mask = np.zeros(NOISY.shape, np.uint8)
    mask[:, 20:40], mask[:, 40:] = 102, 255
    whole, part = redcli.denoise(NOISY), redcli.denoise(NOISY, only=mask)
    assert np.array_equal(part[:, :20], NOISY[:, :20])
    assert np.allclose(part, NOISY + mask / 255 * (whole - NOISY), atol=1e-6)


def test_only_pairs_by_name_and_never_falls_back_on_the_whole(red):
    mask = np.zeros((64, 64), np.uint8)
    mask[:32] = 255
    for name, pixels in {"in/a": scene(), "in/b": scene(), "masks/a": mask}.items():
        save(f"{name}.png", pixels)
    done, lacking = red.json(f"denoise in -o out/ --only masks {QUICK}", code=2)["results"]
    changed = load(done["output"]) != scene()
    assert changed[:32].any() and not changed[32:].any()
    assert "no mask" in lacking["message"]


def test_a_mask_that_would_erase_a_face_is_refused_outside_inpaint():
    face = np.zeros(CLEAN.shape, bool)
    face[10:50, 10:50] = True
    with pytest.raises(redcli.RedError, match="--only"):
        redcli.deblur(BLURRED, "disk:2", mask=face)
    lost = np.where(face, np.nan, NOISY)
    assert np.isfinite(redcli.denoise(lost, 12, mask=face, denoiser="gaussian")).all()


def test_a_wanted_part_matches_the_whole_and_leaves_the_rest_unsolved():
    wide = redcli.degrade(np.tile(scene(), (1, 8)), "disk:2", noise=2)
    run = observe(wide, 255, 1, None), Degradation(blur_from("disk:2")), Method(amount=1)
    whole = restore(*run).pixels
    part = restore(*run, Execution(wanted=((0, 1), (0.5, 0.6)))).pixels
    assert psnr(whole[:, 256:308], part[:, 256:308]) > 48
    assert not np.ptp(part[:, :200])


def test_a_crop_is_in_the_inputs_pixels():
    small = scene(32, 32)
    part = redcli.superres(small, 2, crop=(4, 8, 10, 12))
    assert np.array_equal(part, redcli.superres(small, 2)[16:40, 8:28])


@pytest.mark.parametrize("crop", ["60,0,10,10", "1,2,3", "0,0,0,5", "-1,0,5,5", "0,0,2.5,5"])
def test_a_bad_crop_is_refused(crop):
    with pytest.raises(redcli.RedError, match="crop"):
        redcli.denoise(NOISY, crop=crop)


def test_a_crop_is_scored_against_that_part_and_takes_the_dpi(red):
    flags = f"--crop 8,16,30,20 --dpi 240 --reference clean.png --report r.html {QUICK}"
    result = red.result(f"denoise clean.png -o part.png {flags}")
    assert result["size"] == [20, 30]
    assert result["psnr"] == pytest.approx(psnr(scene()[16:36, 8:38], load("part.png")))
    assert Image.open("part.png").info["dpi"] == pytest.approx((240, 240), abs=0.01)


def test_a_crop_keeps_its_place_on_the_sky_and_on_the_ground(red):
    from astropy.io import fits

    header = fits.Header({"CRPIX1": 30.0, "CRPIX2": 20.0})
    Path("in").mkdir()
    fits.writeto("in/sky.fits", scene(), header)
    tie = [(33550, 12, 3, (2, 2, 0)), (33922, 12, 6, (0, 0, 0, 500, 900, 0))]
    tifffile.imwrite("in/map.tif", scene(), extratags=tie)
    red(f"denoise in -o out/ --crop 8,16,30,20 --dpi 150 {QUICK}")
    moved = fits.getheader("out/sky.fits")
    assert (moved["CRPIX1"], moved["CRPIX2"], moved["NAXIS1"]) == (22, 4, 30)
    with tifffile.TiffFile("out/map.tif") as tiff:
        assert tiff.pages[0].tags[33922].value == (-8, -16, 0, 500, 900, 0)
        assert tiff.pages[0].resolution == (150, 150)


@pytest.mark.parametrize(
    "run",
    [
        lambda strength: redcli.denoise(NOISY, strength=strength),
        lambda strength: redcli.deblur(BLURRED, "disk:2", strength=strength),
        lambda strength: redcli.superres(scene(32, 32) / 255, 2, strength=strength),
    ],
    ids=["denoise", "deblur", "superres"],
)
def test_strength_shows_in_both_directions(run):
    grainy, usual, smooth = map(run, (0.5, 1, 2))
    assert max(psnr(usual, grainy, 1), psnr(usual, smooth, 1)) < 44
    fine = [np.abs(ndimage.laplace(each)).mean() for each in (grainy, usual, smooth)]
    assert fine == sorted(fine, reverse=True)
