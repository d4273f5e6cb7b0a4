"""The kinds of file that change how a command restores them."""

from pathlib import Path

import numpy as np
import tifffile
from scipy.ndimage import gaussian_filter

from redcli.files.reading import read_picture
from tests.files.helpers import animated, dng_bytes, noise, pillow_bytes, pixels_of
from tests.support import scene


def test_the_ground_round_a_hole_keeps_its_height(red):
    heights = (400 + gaussian_filter(scene(32, 32).astype("f4"), 1)).astype("f4")
    holed = heights.copy()
    holed[10:18, 12:20] = -9999
    for name, array in (("whole.tif", heights), ("holed.tif", holed)):
        tifffile.imwrite(name, array, extratags=[(42113, 2, 0, "-9999")])
    red("deblur whole.tif holed.tif --psf gaussian:1 --noise 1dn --peak 700 --preset fast -o out/")
    whole, result = (tifffile.imread(f"out/{name}.tif") for name in ("whole", "holed"))
    np.testing.assert_array_equal(result == -9999, holed == -9999)
    assert np.abs(result - whole)[holed > 0].mean() < 1
    assert 370 < result[holed > 0].min() < result.max() < 690
    figures = red.result("degrade holed.tif --psf gaussian:1 --peak 700 -o soft.tif")
    np.testing.assert_array_equal(tifffile.imread("soft.tif") == -9999, holed == -9999)
    assert figures["psnr"] > 30


def test_the_still_part_of_an_animation_does_not_flicker(red):
    """The right of each frame has its own noise, which an estimate a frame would follow."""
    random = np.random.default_rng(0)
    frames = np.tile(scene(32, 96) + random.normal(0, 4, (32, 96)), (3, 1, 1))
    for frame, level in zip(frames, (0, 6, 12), strict=True):
        frame[:, 32:] += random.normal(0, level, (32, 64))
    frames = np.uint8(frames.clip(0, 255))
    Path("a.png").write_bytes(animated(frames, "PNG", duration=[40, 50, 60]))
    red("denoise a.png --denoiser gaussian")
    result = read_picture(Path("a.denoised.png"))
    still = np.array([frame.pixels[:, :16] for frame in result.frames], float)
    assert result.metadata.animation.durations == (40, 50, 60)
    assert np.ptp(still, axis=0).mean() < 0.2 * np.abs(still - frames[..., :16]).mean()


def test_raw_is_restored_in_linear_light_and_written_with_16_bits(red):
    Path("a.dng").write_bytes(dng_bytes(scene(32, 32).astype("u2") * 200))
    result = red.result("deblur a.dng --psf gaussian:1 --noise 2 --preset fast")
    assert result["linear"] is True
    assert pixels_of(Path(result["output"])).dtype == np.uint16


def test_a_jpeg_with_nothing_to_remove_keeps_its_pixels(red):
    Path("a.jpg").write_bytes(pillow_bytes(noise((16, 16, 3)), "JPEG"))
    red("denoise a.jpg --noise 0 -o b.jpg")
    np.testing.assert_array_equal(pixels_of(Path("b.jpg")), pixels_of(Path("a.jpg")))
