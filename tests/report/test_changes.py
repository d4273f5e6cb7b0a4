"""Opacity, changed pixels, masks, and the picture that marks the changes."""

import base64
import io
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

from redcli.errors import RedError
from redcli.report.difference import difference_picture, most_different
from redcli.report.marking import MARK, OUTLINE, scored_preview
from redcli.report.metrics import quality_values
from redcli.report.previews import PageRoom, Preview, View
from redcli.report.scored import Convention, Scored
from tests.report.helpers import noise

RGBA = arrays(np.uint8, (1, 2, 4), elements=st.sampled_from([0, 0, 1, 128, 255, 255]))


def scored(pixels):
    peak = np.iinfo(pixels.dtype).max
    alphas = [pixels[..., 3]] if pixels.shape[2:] == (4,) else []
    return Scored([pixels[..., :3] if alphas else pixels], peak, alphas, peak)


def figures(reference, image, **convention):
    return quality_values(scored(reference), scored(image), Convention(**convention))


def over(pixels, level):
    colour, alpha = pixels[..., :3].astype(int), pixels[..., 3:].astype(int)
    return (colour * alpha + level * (255 - alpha)) / 255


@given(RGBA, RGBA)
def test_each_sample_is_scored_over_its_worst_background(first, second):
    worst = np.max([abs(over(first, level) - over(second, level)) for level in range(256)], axis=0)
    found = figures(first, second)
    assert found["identical"] == (not worst.any())
    assert found["changed_pixels"] == worst.any(axis=2).sum()
    if worst.any():
        assert found["psnr"] == pytest.approx(10 * np.log10(255**2 / np.mean(worst**2)))


@pytest.mark.parametrize("channel", ["rgb", "y"])
@pytest.mark.parametrize("ink", [0, 255])
def test_a_letter_on_a_transparent_ground_is_not_an_empty_picture(ink, channel):
    empty = np.zeros((20, 20, 4), np.uint8)
    letter = empty.copy()
    letter[5:15, 8:12] = (ink, ink, ink, 255)
    found = figures(empty, letter, channel=channel)
    assert (found["psnr"] < 12, found["ssim"] < 0.5, found["changed_pixels"]) == (True, True, 40)
    assert difference_picture(scored(empty), scored(letter))[0].any(axis=2).sum() == 40


def test_hidden_colours_depth_and_a_needless_alpha_make_no_difference():
    picture = noise(70, 140, 4)
    picture[:9, :, 3] = 0
    copy = picture.astype(np.uint16) * 257
    copy[:9, :, :3] = 7
    assert figures(picture, copy)["identical"]
    picture[..., 3] = 255
    assert figures(picture, picture[..., :3])["identical"]


@pytest.mark.parametrize("channel", range(4))
@pytest.mark.parametrize("threshold", [0, 3, 7, 254])
def test_a_pixel_changes_when_any_channel_passes_the_threshold(channel, threshold):
    before = np.full((2, 255 - threshold, 4), 255, np.uint8)
    before[..., channel] = np.arange(255 - threshold)
    after = before.copy()
    after[..., channel] += np.uint8([[threshold], [threshold + 1]])
    found = figures(before, after, threshold=threshold, channel="y")
    assert (found["changed_pixels"], found["compared_pixels"]) == (
        255 - threshold,
        before.size // 4,
    )


def test_a_mask_leaves_its_pixels_out_of_every_figure():
    first, second = noise(30, 40, 3), noise(30, 40, 3) // 16 * 16
    mask = np.broadcast_to(np.arange(40) < 10, (30, 40))
    masked = replace(scored(first), masks=[mask])
    found = quality_values(masked, scored(second), Convention(threshold=9))
    wanted = figures(first[:, 10:], second[:, 10:], threshold=9)
    assert found == pytest.approx({**wanted, "masked_pixels": 300})
    assert not difference_picture(masked, scored(second))[0][mask].any()
    with pytest.raises(RedError, match="every pixel is masked"):
        quality_values(replace(masked, masks=[mask | True]), scored(second), Convention())


def test_the_page_that_differs_most_is_drawn_even_beside_an_empty_one():
    pages = [np.full((4, 4), level) for level in (np.nan, 0.1, 0.5)]
    _, page = most_different(Scored([p * 0 for p in pages], 1), Scored(pages, 1))
    assert page.frames[0] is pages[2]


def test_one_changed_pixel_survives_shrinking():
    before = noise(900, 1300)
    after = before.copy()
    after[700, 200] ^= 1
    preview = scored_preview(scored(before), scored(after), Convention(), 80_000)
    marked = preview.marked
    shown = np.array(Image.open(io.BytesIO(base64.b64decode(marked.url[22:]))).convert("RGB"))
    assert (preview.size <= 80_000, marked.shrink > 2) == (True, True)
    assert np.argwhere((shown == MARK).all(2)).tolist() == [
        [700 // marked.shrink, 200 // marked.shrink]
    ]
    assert (shown == OUTLINE).all(2).sum() > 20


def test_a_page_of_thousands_gives_the_first_a_useful_share_and_stays_small():
    room, shares = PageRoom(2000), []
    for waiting in range(2000, 0, -1):
        shares.append(room.share(waiting))
        room.take(Preview([View(None, 1, True, "x" * shares[-1], "")], []))
    assert (min(shares[:150]), shares[-1]) == (80_000, 0)
    assert sum(shares) < 18e6
