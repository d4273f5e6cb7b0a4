import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from skimage.color import rgb2ycbcr
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from redcli.errors import RedError
from redcli.report.metrics import Convention, Scored, check_comparable, measure, psnr
from tests.report.helpers import noise

RGB, Y = Convention(), Convention("y")


def quality(reference, image, convention=RGB, peaks=(255, 255)):
    return measure(Scored([reference], peaks[0]), Scored([image], peaks[1]), convention)


def pair(*shape):
    clean = noise(*shape)
    return clean, clean // 2 + noise(*shape, seed=1) // 4


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(7, 140), st.integers(7, 270), st.booleans(), st.integers(0, 5))
def test_agrees_with_scikit_image_across_tile_edges(rows, cols, colour, shave):
    clean, other = pair(rows + 2 * shave, cols + 2 * shave, *[3] * colour)
    found = quality(clean, other, Convention("rgb", shave))
    clean, other = (each[shave : shave + rows, shave : shave + cols] for each in (clean, other))
    similarity = structural_similarity(clean, other, channel_axis=2 if colour else None)
    assert found.psnr == pytest.approx(peak_signal_noise_ratio(clean, other), abs=1e-9)
    assert found.ssim == pytest.approx(similarity, abs=1e-9)
    assert (found.identical, found.window) == (False, "7x7 uniform")


def test_luma_is_rounded_only_between_8_bit_pictures():
    clean, other = pair(40, 50, 3)
    exact = [rgb2ycbcr(each)[..., 0] for each in (clean, other)]
    rounded = [np.floor(each + 0.5 + 1e-9) for each in exact]
    for found, lumas in (
        (quality(clean, other, Y), rounded),
        (quality(clean, other / 255, Y, (255, 1)), exact),
    ):
        assert found.psnr == pytest.approx(peak_signal_noise_ratio(*lumas, data_range=255))
        assert found.ssim == pytest.approx(structural_similarity(*lumas, data_range=255))


def test_a_grey_picture_is_its_own_luma():
    assert quality(*pair(20, 20), Y) == quality(*pair(20, 20))


@pytest.mark.parametrize(("gain", "peak"), [(np.uint8(1), 255), (np.uint16(257), 65535)])
def test_grey_is_identical_to_the_same_picture_stored_as_colour(gain, peak):
    grey, other = pair(20, 20)
    colour = np.dstack([grey] * 3) * gain
    assert quality(grey, colour, Y, (255, peak)).identical
    assert quality(colour, grey, Y, (peak, 255)).identical
    wanted = quality(colour, np.dstack([other] * 3), Y, (peak, 255))
    assert quality(colour, other, Y, (peak, 255)) == wanted


@pytest.mark.parametrize("convention", [RGB, Y])
def test_a_16_bit_copy_is_identical_until_one_pixel_changes(convention):
    clean = noise(30, 30, 3)
    copy = clean.astype(np.uint16) * 257
    found = quality(clean, copy, convention, (255, 65535))
    assert (found.psnr, found.ssim, found.identical) == (None, 1, True)
    copy[29, 29, 0] ^= 1
    assert not quality(clean, copy, convention, (255, 65535)).identical


def test_floats_are_not_clipped_and_frames_are_pooled():
    ones, large = np.ones((8, 8), np.float32), np.ones((8, 24), np.float32)
    found = psnr(Scored([ones, large], 1), Scored([ones + 2, large], 1), RGB)
    assert found == pytest.approx(0)  # An error of 2 on a quarter of the pixels.


@pytest.mark.parametrize(("rows", "side"), [(6, 5), (5, 5), (4, 3), (3, 3)])
def test_small_pictures_get_a_smaller_window(rows, side):
    clean, other = pair(rows, 20)
    found = quality(clean, other)
    assert found.window == f"{side}x{side} uniform"
    assert found.ssim == pytest.approx(structural_similarity(clean, other, win_size=side))


def test_a_single_pixel_has_a_psnr_but_no_ssim():
    found = quality(np.zeros((1, 1), np.uint8), np.ones((1, 1), np.uint8))
    assert (found.psnr, found.ssim) == (pytest.approx(20 * math.log10(255)), None)


@pytest.mark.parametrize("in_both", [False, True])
@pytest.mark.parametrize("hole", [np.nan, np.inf])
def test_missing_pixels_are_passed_over(hole, in_both):
    clean, other = (each.astype(float) for each in pair(30, 30))
    wanted = quality(clean[:, 4:], other[:, 4:])
    clean[:, :4] = hole
    other[:, :4] = hole if in_both else 0
    found = quality(clean, other)
    assert (found.psnr, found.ssim) == pytest.approx((wanted.psnr, wanted.ssim))


@pytest.mark.parametrize("hole", [np.nan, np.inf])
def test_a_hole_in_the_image_alone_is_an_error(hole):
    clean = np.ones((9, 9))
    with pytest.raises(RedError, match="NaN or infinite"):
        quality(clean, np.where(np.eye(9), hole, clean))
    with pytest.raises(RedError, match="nothing can be compared"):
        quality(clean * hole, clean * hole)


@pytest.mark.parametrize(
    ("shapes", "shave", "cause"),
    [
        ([(8, 9)], 0, "sizes differ: 9x8, and the reference is 10x8"),
        ([(8, 10)] * 2, 0, "page counts differ"),
        ([(8, 10, 3)], 0, "is colour and the reference is grey"),
        ([(8, 10)], 4, "leaves nothing"),
    ],
)
def test_pictures_that_cannot_be_compared(shapes, shave, cause):
    with pytest.raises(RedError, match=cause):
        check_comparable([(8, 10)], shapes, Convention("rgb", shave))
