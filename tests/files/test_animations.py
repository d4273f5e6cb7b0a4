import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageSequence

from redcli.errors import RedError
from redcli.files.reading import read_picture
from tests.files.helpers import animated, noise, png_bytes, rewritten

DURATIONS = [40, 250, 1000]
FRAMES = noise((3, 6, 8, 3))


def played(data):
    """The frames and their durations, as Pillow shows them."""
    frames = ImageSequence.Iterator(Image.open(io.BytesIO(data)))
    shown = [(np.asarray(each.convert("RGBA")), each.info.get("duration")) for each in frames]
    return np.array([pixels for pixels, _ in shown]), [duration for _, duration in shown]


@pytest.mark.parametrize("source", ["GIF", "PNG", "WEBP"])
@pytest.mark.parametrize("target", ["png", "webp", "gif", "avif"])
def test_an_animation_keeps_its_frames_and_timing(source, target):
    data = animated(FRAMES, source, duration=DURATIONS, loop=0, lossless=True)
    result = rewritten(data, target, scale=2, quality=100)[0]
    if target == "avif":
        result = rewritten(result, "png")[0]
    frames, durations = played(result)
    np.testing.assert_allclose(frames[:, ::2, ::2], played(data)[0], atol=3 * (target == "avif"))
    assert durations == DURATIONS
    assert Image.open(io.BytesIO(result)).info["loop"] == 0


@pytest.mark.parametrize(("options", "plays"), [({}, 1), ({"loop": 2}, 3)])
def test_a_gif_plays_as_often_as_it_did(options, plays):
    data = rewritten(animated(FRAMES, "GIF", **options), "png")[0]
    assert Image.open(io.BytesIO(data)).info["loop"] == plays
    assert Image.open(io.BytesIO(rewritten(data, "gif")[0])).info.get("loop") == options.get("loop")


@pytest.mark.parametrize(("disposal", "left"), [(0, [150, 255]), (1, [0, 0]), (2, [100, 255])])
def test_png_frames_are_blended_and_disposed_of(disposal, left):
    def patch(sequence, width, x, disposal, blend, samples):
        control = struct.pack(">5I2H2B", sequence, width, 1, x, 0, 1, 10, disposal, blend)
        pixels = (sequence + 1).to_bytes(4) + zlib.compress(bytes([0, *samples]))
        return [(b"fcTL", control), (b"fdAT", pixels)]

    before = [(b"acTL", struct.pack(">II", 3, 0)), patch(0, 2, 0, 0, 0, [])[0]]
    after = patch(1, 1, 0, disposal, 1, [250, 85]) + patch(3, 1, 1, 0, 0, [7, 9])
    frames = read_picture(png_bytes(2, 1, 8, 4, bytes([0, *[100, 255] * 2]), before, after)).frames
    shown = [np.dstack([each.pixels, each.alpha])[0].tolist() for each in frames]
    assert shown == [[[100, 255], [100, 255]], [[150, 255], [100, 255]], [left, [7, 9]]]


def test_a_png_animation_keeps_16_bits():
    frames = noise((3, 6, 8, 3), "uint16")
    data = rewritten(imagecodecs.apng_encode(frames))[0]
    np.testing.assert_array_equal(imagecodecs.apng_decode(data), frames, strict=True)


def test_the_still_of_a_png_stays_out_of_its_animation():
    data = animated(FRAMES, "PNG", default_image=True, duration=DURATIONS[1:])
    result = rewritten(data)[0]
    assert Image.open(io.BytesIO(result)).default_image
    np.testing.assert_array_equal(played(result)[0], played(data)[0])
    result, (warning,) = rewritten(data, "webp")
    np.testing.assert_array_equal(played(result)[0][..., :3], FRAMES[1:])
    assert "still" in warning


def test_a_gif_keeps_its_transparency():
    frames = noise((3, 6, 8, 4))
    shown = played(rewritten(animated(frames, "PNG"), "gif")[0])[0]
    np.testing.assert_array_equal(shown[..., 3] > 0, frames[..., 3] >= 128)


def test_formats_without_animation_say_so():
    data = animated(FRAMES, "PNG")
    assert "timing" in rewritten(data, "tiff")[1][0]
    with pytest.raises(RedError, match="JPEG cannot hold an animation"):
        rewritten(data, "jpeg")
    with pytest.raises(RedError, match="JPEG XL cannot hold an animation"):
        rewritten(data, "jxl")
    with pytest.raises(RedError, match="animated JPEG XL file, which is not read"):
        read_picture(imagecodecs.jpegxl_encode(FRAMES))


@pytest.mark.parametrize("format", ["png", "webp", "gif", "avif"])
def test_the_pixel_limit_counts_every_frame(format):
    data = rewritten(animated(FRAMES, "PNG", duration=40), format)[0]
    with pytest.raises(RedError, match="144 pixels"):
        read_picture(data, max_pixels=143)
