"""For the same picture and settings, a function and its command give the same pixels."""

import numpy as np
import pytest
import tifffile

import redcli
from tests.support import load, save, scene

GREY = redcli.degrade(scene(48, 48), "box:3", noise=3)
COLOUR = redcli.degrade(scene(40, 40, colour=True), "box:3", noise=3)
WITH_ALPHA = np.dstack([COLOUR, 255 * np.tri(40, k=10, dtype=np.uint8)])


@pytest.mark.parametrize(
    ("command", "picture", "settings"),
    [
        ("deblur", GREY.astype(np.uint16) * 29, {"psf": "box:3", "peak": 4095}),
        ("deblur", GREY.astype(np.uint16) * 16, {"psf": "box:3", "peak": 4095}),
        ("deblur", GREY / np.float32(255), {}),
        ("deblur", COLOUR, {"psf": "box:3", "preset": "paper", "iterations": 2}),
        ("superres", WITH_ALPHA, {"scale": 2, "preset": "fast"}),
        ("denoise", COLOUR, {"preset": "paper"}),
        ("denoise", COLOUR, {}),
        ("degrade", WITH_ALPHA, {"scale": 2, "noise": 3, "seed": 4}),
    ],
)
def test_the_same_pixels(red, command, picture, settings):
    suffix, write, read = (
        (".png", save, load) if picture.ndim == 3 else (".tif", tifffile.imwrite, tifffile.imread)
    )
    write(f"in{suffix}", picture)
    flags = " ".join(f"--{name} {value}" for name, value in settings.items())
    red(f"{command} in{suffix} -o out{suffix} {flags}")
    np.testing.assert_array_equal(
        getattr(redcli, command)(picture, **settings), read(f"out{suffix}")
    )
