"""`inpaint` and `--mask`."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage.restoration import inpaint_biharmonic

import redcli
from redcli.fidelity.biharmonic import biharmonic
from redcli.restore.inpainting import _neighbourhoods
from tests import masks
from tests.support import load, psnr, save, scene

CLEAN = scene()
LETTERING = masks.lettering(CLEAN.shape)


@pytest.mark.parametrize("mask", [masks.half_missing(CLEAN.shape), LETTERING], ids=["half", "text"])
def test_it_beats_biharmonic_filling(mask):
    holed = np.where(mask, 255, CLEAN)
    theirs = 255 * inpaint_biharmonic(holed, mask)
    assert psnr(CLEAN, redcli.inpaint(holed, mask)) > psnr(CLEAN, theirs) + 1


def test_a_wide_hole_in_a_slope_is_filled_with_the_slope():
    slope = np.add.outer(np.arange(121), 2 * np.arange(90)).astype(np.float32) / 300
    hole = np.zeros(slope.shape, bool)
    hole[25:100, 20:70] = True
    np.testing.assert_allclose(biharmonic(slope * ~hole, hole), slope, atol=0.02)


@pytest.mark.parametrize("dtype", ["uint8", "uint16", "int32", "float32", "float64"])
def test_only_masked_pixels_change_and_what_they_held_does_not_matter(dtype):
    picture = (scene(24, 24, colour=True) * (1 / 255 if "f" in dtype else 1)).astype(dtype)
    mask = masks.half_missing(picture.shape)
    spoiled = picture.copy()
    spoiled[mask] = np.nan if "f" in dtype else 0
    one, other = (redcli.inpaint(x, mask, full_output=True).image for x in (picture, spoiled))
    assert one.dtype == dtype and (one == other).all() and (one[~mask] == picture[~mask]).all()


def test_holes_far_apart_and_across_tiles_are_all_filled(monkeypatch):
    monkeypatch.setattr("redcli.operators.identity.Masked.tile_limit", 128**2)
    clean, mask = np.tile(scene(128, 128), (2, 2)), np.zeros((256, 256), bool)
    mask[:, 40], mask[5, :100], mask[200:203, 230:233], mask[-1, -1] = True, True, True, True
    filled = redcli.inpaint(np.where(mask, 0, clean), mask, denoiser="gaussian", preset="fast")
    assert (filled[~mask] == clean[~mask]).all() and filled[-1, -1] and filled[201, 231]
    assert np.median(np.abs(filled[mask] - clean[mask].astype(int))) < 6


def test_an_erased_patch_becomes_opaque_and_grey_stays_grey():
    picture = np.dstack([CLEAN, CLEAN, CLEAN, np.full_like(CLEAN, 255)])[:32, :32]
    mask = LETTERING[:32, :32]
    filled = redcli.inpaint(picture * ~mask[..., None], mask)
    assert (filled[..., 3] == 255).all() and (filled[..., 0] == filled[..., 2]).all()


@pytest.mark.parametrize(
    ("restore", "damage"),
    [
        (lambda x, **more: redcli.deblur(x, "box:5", **more), {"psf": "box:5", "noise": 2}),
        (redcli.denoise, {"noise": 15}),
        (redcli.superres, {"scale": 2}),
    ],
    ids=["deblur", "denoise", "superres"],
)
def test_every_restoration_takes_a_mask(restore, damage):
    shot = redcli.degrade(CLEAN, **damage)
    mask = np.zeros(shot.shape, bool)
    mask[:, 9], mask[20:22, 3:28] = True, True
    white, black = (restore(np.where(mask, v, shot), mask=mask, full_output=True) for v in (255, 0))
    assert (white.image == black.image).all() and white.set_aside >= mask.mean()
    assert psnr(CLEAN, white.image) > psnr(CLEAN, restore(shot)) - 4


def test_the_command_pairs_masks_by_name_and_matches_the_library(red):
    for name in ("in/a.png", "in/b.png"):
        save(name, np.where(LETTERING, 255, CLEAN))
    save("in/masks/a.tif", 255 * LETTERING.astype(np.uint8))
    filled, lacking = red.json("inpaint in --mask in/masks --preset fast", code=2)["results"]
    assert (filled["outcome"], filled["set_aside"]) == ("restored", pytest.approx(LETTERING.mean()))
    assert "no mask" in lacking["message"]
    wanted = redcli.inpaint(CLEAN, Path("in/masks/a.tif"), preset="fast")
    np.testing.assert_array_equal(load("in/a.inpainted.png"), wanted)


def test_a_masked_pixel_with_no_data_is_filled_and_the_others_stay(red):
    heights, mask = CLEAN.astype(np.int16) + 400, np.zeros(CLEAN.shape, np.uint8)
    heights[10, 10] = heights[40, 40] = -9999
    mask[10, 10] = 255
    tifffile.imwrite("map.tif", heights, extratags=[(42113, "s", 0, "-9999", True)])
    save("mask.png", mask)
    red("inpaint map.tif -o out.tif --mask mask.png")
    filled = tifffile.imread("out.tif")
    assert abs(filled[10, 10] - 400 - int(CLEAN[10, 10])) < 30
    assert np.argwhere(filled != heights).tolist() == [[10, 10]]


def test_a_mask_that_cannot_serve_is_an_error(red):
    save("small.png", np.zeros((8, 9), np.uint8))
    save("white.png", np.full_like(CLEAN, 255))
    red.refuses("inpaint clean.png --mask small.png", saying=["small.png", "9x8", "64x64"])
    red.refuses("denoise clean.png --mask white.png", saying=["white.png", "hides everything"])
    red.refuses("inpaint clean.png --mask white.png -o white.png", saying=["written over"])
    assert not list(Path().glob("clean.*.png"))


@pytest.mark.parametrize("radius", [2, 14])
def test_a_sun_does_not_leak_into_a_scratch_but_fills_its_own_part_of_one(radius):
    plain, mask = scene(96, 96) / np.float32(255), np.zeros((96, 96), bool)
    sunny = np.where(np.hypot(*np.mgrid[-20:76, -48:48]) < radius, 20_000, plain)
    mask[36 + radius : 39 + radius] = True
    near, alone = (np.std((redcli.inpaint(x, mask) - plain)[mask]) for x in (sunny, plain))
    assert near < 1.1 * alone
    mask[20, 40:56] = True
    assert redcli.inpaint(sunny, mask, preset="fast")[20, 48] > 5000


def test_the_boxes_round_a_diagonal_scratch_hold_each_hole_once_and_little_else():
    holes = np.abs(np.subtract.outer(np.arange(2000), np.arange(2000))) < 3
    counts, area = np.zeros(holes.shape, np.uint8), 0
    for box, own in _neighbourhoods(holes):
        counts[box] += own
        area += own.size
    assert (counts == holes).all() and area < 0.12 * holes.size
