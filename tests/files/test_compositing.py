"""OpenEXR's premultiplied colour and display window."""

from pathlib import Path

import numpy as np
import pytest

import redcli
from redcli.errors import RedError
from redcli.files.reading import read_picture
from tests.files.helpers import exr_bytes, noise, pillow_bytes, pixels_of, rewritten

ROWS, COLS = np.indices((48, 48))
ALPHA = np.clip(12 - np.hypot(ROWS - 30, COLS - 16), 0, 3) / 3
GLOW = np.clip(1 - np.hypot(ROWS - 10, COLS - 37) / 8, 0, 1)
RENDER = exr_bytes({"Y": np.float32(0.6 * ALPHA + GLOW), "A": np.float32(ALPHA)})


def windowed(plane, first, shown=((0, 0), (9, 7))):
    """Corners are (x, y)."""
    last = np.add(first, plane.shape[::-1]) - 1
    return exr_bytes(
        {"Y": np.float32(plane)},
        dataWindow=(np.int32(first), np.int32(last)),
        displayWindow=tuple(map(np.int32, shown)),
    )


@pytest.mark.parametrize(
    "command", ["denoise --noise 3", "deblur --psf gaussian:1 --noise 2", "superres --noise 1"]
)
def test_a_render_keeps_its_clear_ground_its_glow_and_a_clean_outline(red, command):
    Path("a.exr").write_bytes(RENDER)
    red(command, "a.exr -o b.exr --preset fast")
    (frame,) = read_picture(Path("b.exr")).frames
    scale = len(frame.pixels) // 48
    light, alpha = (
        each.reshape(48, scale, 48, scale).mean((1, 3)) for each in (frame.pixels, frame.alpha)
    )
    assert not light[:14, :24].any() and not alpha[:14].any()
    np.testing.assert_allclose(light[GLOW > 0].sum(), GLOW.sum(), rtol=0.04)
    np.testing.assert_allclose(light[GLOW == 0], 0.6 * alpha[GLOW == 0], atol=0.04)


def test_a_render_looks_the_same_over_black_as_png():
    data, warnings = rewritten(RENDER, "png")
    (frame,) = read_picture(data).frames
    shown = (frame.pixels / 65535) * (frame.alpha / 65535)
    np.testing.assert_allclose(shown, 0.6 * ALPHA + GLOW, atol=1e-4)
    assert any("zero alpha" in warning for warning in warnings)


def test_the_hidden_colour_of_a_png_does_not_become_light():
    data = pillow_bytes(np.uint8([[(255, 255, 255, 0), (255, 255, 255, 51)]]), "PNG")
    np.testing.assert_allclose(pixels_of(rewritten(data, "exr")[0])[0, :, 0], [0, 0.2])


@pytest.mark.parametrize("scale", [1, 2])
@pytest.mark.parametrize("first", [(2, 1), (-3, -2), (7, 6), (20, -20)])
def test_another_format_shows_the_display_window(first, scale):
    plane, canvas = noise((4, 6), "f4"), np.zeros((80, 80), "f4")
    canvas[40 + first[1] :, 40 + first[0] :][:4, :6] = plane
    data, warnings = rewritten(windowed(plane, first), "tiff", scale)
    np.testing.assert_array_equal(pixels_of(data)[::scale, ::scale], canvas[40:48, 40:50])
    assert any("display window" in warning for warning in warnings)


def test_a_vast_display_window_is_refused():
    with pytest.raises(RedError, match="limit"):
        rewritten(windowed(noise((4, 6), "f4"), (0, 0), ((0, 0), (10**6, 10**6))), "png")


def test_renders_are_scored_as_they_are_displayed(red):
    plane = np.ones((4, 6))
    Path("a.exr").write_bytes(windowed(plane, (2, 1)))
    Path("moved.exr").write_bytes(windowed(plane, (3, 1)))
    Path("padded.exr").write_bytes(windowed(np.pad(plane, 1), (1, 0)))
    assert redcli.score("a.exr", "moved.exr").changed_pixels == 8
    assert redcli.score("a.exr", "padded.exr").identical
    assert red.result("denoise a.exr -o b.tif --reference a.exr")["identical"]
