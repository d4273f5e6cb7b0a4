"""A mask gives the same holes however it was drawn, as a file or as an array."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import redcli
from redcli.errors import RedError
from redcli.library.pictures import masks_from, picture_of
from tests.files.helpers import noise

PHOTO = noise((48, 64, 3))
HOLES = np.zeros((48, 64), bool)
HOLES[8:16, 8:48] = HOLES[24:40, 16:24] = True
RED, WHITE, BLACK = (200, 30, 30), (255, 255, 255), (0, 0, 0)


def painted(stroke, ground, holes=HOLES):
    return np.where(holes[..., None], stroke, ground).astype(np.uint8)


def erased(pixels, holes=HOLES):
    return painted(0, np.dstack([pixels, np.full(holes.shape, 255)]), holes)


DRAWN = {
    "white on black": painted(WHITE, BLACK),
    "booleans": HOLES,
    **{f"0 and 1 in {kind}": HOLES.astype(kind) for kind in ("u1", "u2", "i4", "f4")},
    **{f"0 and 255 in {kind}": HOLES.astype(kind) * 255 for kind in ("u2", "i8", "f4")},
    "labels": (HOLES * (1 + np.arange(64) % 5)).astype("u1"),
    "flags": (HOLES << np.arange(64) % 12).astype("i2"),
    "1 and NaN": np.where(HOLES, 1, np.nan),
    "red on black": painted(RED, BLACK),
    "grey on black": painted((90, 90, 90), BLACK),
    "red on white": painted(RED, WHITE),
    "white on blue": painted(WHITE, (0, 0, 255)),
    "red on a clear layer": painted((*RED, 255), 0),
    "black on a clear layer": painted((*BLACK, 255), (*WHITE, 0)),
    "a faint brush": painted((*RED, 80), 0),
    "white on black with a clear margin": painted(
        (*WHITE, 255), painted(0, (*BLACK, 255), np.indices(HOLES.shape)[0] > 44)
    ),
    "an erased copy": erased(PHOTO),
    "an erased copy of another frame": erased(PHOTO[::-1]),
}


@pytest.mark.parametrize("way", DRAWN)
def test_a_mask_marks_the_same_pixels_however_it_is_drawn(tmp_path, way):
    colours = "rgb" if DRAWN[way].ndim == 3 else "minisblack"
    tifffile.imwrite(tmp_path / "mask.tif", DRAWN[way], photometric=colours)
    for given in (DRAWN[way], tmp_path / "mask.tif"):
        np.testing.assert_array_equal(masks_from(given, picture_of(PHOTO, None)), [HOLES])


@pytest.mark.parametrize("level", [90, 255])
def test_a_jpegs_ripples_are_not_marks(tmp_path, level):
    holes = np.roll(HOLES, (3, 3), (0, 1))
    Image.fromarray(np.uint8(holes * level)).save(tmp_path / "mask.jpg")
    np.testing.assert_array_equal(
        masks_from(tmp_path / "mask.jpg", picture_of(PHOTO, None)), [holes]
    )


@pytest.mark.parametrize("picture", [PHOTO // 8, np.where(PHOTO[..., :1] > 30, WHITE, BLACK)])
def test_a_copy_of_a_night_sky_or_of_print_is_not_taken_for_strokes(picture):
    like = picture_of(np.uint8(picture), None)
    np.testing.assert_array_equal(masks_from(erased(picture), like), [HOLES])


def test_a_mask_that_matches_the_blemish_is_not_taken_for_a_copy():
    for stroke, ground in [(WHITE, BLACK), ((*RED, 255), 0)]:
        like = picture_of(painted(stroke[:3], BLACK), None)
        np.testing.assert_array_equal(masks_from(painted(stroke, ground), like), [HOLES])


@pytest.mark.parametrize(
    ("mask", "cause"),
    [
        (painted(BLACK, WHITE), "black on white; invert it"),
        (~HOLES, "black on white; invert it"),
        (painted(0, (*WHITE, 255)), "hides 85% of the picture"),
        (painted(WHITE, PHOTO), "a picture with nothing erased"),
    ],
)
def test_an_ambiguous_mask_is_an_error(mask, cause):
    with pytest.raises(RedError, match=cause):
        redcli.inpaint(PHOTO, mask)


def test_most_of_a_picture_may_be_missing_if_it_is_blank_there_or_the_rest_is_scattered():
    scattered = noise(HOLES.shape) > 25
    for picture, mask in [(painted(0, PHOTO, ~HOLES), ~HOLES), (PHOTO, scattered)]:
        filled = redcli.inpaint(picture, mask, denoiser="median", preset="fast")
        assert ((filled == picture).all(2) == ~mask).mean() > 0.99
    with pytest.raises(RedError, match="invert it"):  # It is the few that were lost.
        redcli.inpaint(painted(PHOTO, 0, scattered), scattered)


def test_a_small_region_is_scored_with_a_warning():
    with pytest.warns(UserWarning, match="leaves out 85%"):
        assert redcli.score(PHOTO, PHOTO, mask=~HOLES).compared_pixels == HOLES.sum()
