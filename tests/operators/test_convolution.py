import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import redcli
from redcli.denoisers import conditioning
from redcli.operators import fourier, psf
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.resampling import enlarge
from tests.support import scene


@pytest.mark.parametrize("psf_shape", [(5, 3), (4, 6), (1, 2), (9, 9)])
@pytest.mark.parametrize(
    ("boundary", "mode"), [("periodic", "wrap"), ("reflect", "reflect"), ("open", "reflect")]
)
def test_blur_is_direct_convolution(psf_shape, boundary, mode):
    rng = np.random.default_rng(1)
    x, kernel = rng.random((21, 17)), rng.random(psf_shape)
    expected = ndimage.convolve(x, kernel / kernel.sum(), mode=mode)
    np.testing.assert_allclose(redcli.degrade(x, kernel, boundary=boundary), expected, atol=1e-12)


@pytest.mark.parametrize("shape", [(12, 10), (4, 6)], ids=["roomy", "wrapped round"])
def test_a_stack_of_psfs_filters_each_plane_by_its_own(shape):
    rng = np.random.default_rng(3)
    planes, psfs = rng.random((2, *shape)), rng.random((2, 5, 7))
    expected = [ndimage.convolve(x, k, mode="wrap") for x, k in zip(planes, psfs, strict=True)]
    blurred = fourier.filtered(planes, fourier.otf(psfs, shape, np.float64))
    np.testing.assert_allclose(blurred, expected)


@pytest.mark.parametrize(("grid", "start"), [("corner", 0), ("center", 1)])
def test_shrinking_samples_the_blurred_picture(grid, start):
    x = np.random.default_rng(2).random((21, 18))
    blurred = ndimage.convolve(x, psf.from_spec("gaussian:1,size=5"), mode="reflect")
    small = redcli.degrade(x, "gaussian:1,size=5", scale=3, grid=grid)
    np.testing.assert_allclose(small, blurred[start::3, start::3], atol=1e-12)


def test_sizes_round_up():
    assert redcli.degrade(np.ones((10, 11)), scale=3).shape == (4, 4)


def test_a_box_as_wide_as_the_scale_averages_blocks():
    x = np.random.default_rng(3).random((8, 12))
    expected = x.reshape(2, 4, 3, 4).mean((1, 3))
    np.testing.assert_allclose(redcli.degrade(x, "box:4", scale=4), expected, atol=1e-12)


@pytest.mark.parametrize("scale", [2, 3, 4])
@pytest.mark.parametrize("spec", ["gaussian:1.5", "bicubic", "none"])
def test_the_centre_grid_samples_the_middle_of_each_block(scale, spec):
    ramp = np.tile(np.arange(20.0 * scale), (4, 1))
    small = redcli.degrade(ramp, spec, scale=scale)
    np.testing.assert_allclose(
        small[0, 6:14], np.arange(6, 14) * scale + (scale - 1) / 2, atol=1e-6
    )


@pytest.mark.parametrize("scale", [2, 3])
def test_bicubic_is_what_a_resizer_does(scale):
    x = scene(60, 60).astype(np.float32)
    small = np.asarray(Image.fromarray(x).resize((60 // scale,) * 2, Image.Resampling.BICUBIC))
    large = np.asarray(Image.fromarray(small).resize((60, 60), Image.Resampling.BICUBIC))
    np.testing.assert_allclose(
        redcli.degrade(x, scale=scale)[2:-2, 2:-2], small[2:-2, 2:-2], atol=0.01
    )
    np.testing.assert_allclose(
        enlarge(small, scale, "center")[6:-6, 6:-6], large[6:-6, 6:-6], atol=0.01
    )


def test_a_large_picture_is_blurred_in_strips_to_the_same_result(monkeypatch):
    x = np.random.default_rng(4).random((101, 30))
    whole = redcli.degrade(x, "disk:3", scale=2)
    monkeypatch.setattr("redcli.operators.base.ForwardModel.tile_limit", 100)
    np.testing.assert_allclose(redcli.degrade(x, "disk:3", scale=2), whole, atol=1e-12)


@pytest.mark.parametrize("scale", [1, 2, 3])
def test_the_network_is_trained_and_told_with_the_operators_own_spectrum(scale):
    kernel, side = psf.from_spec("motion:7,30"), 12
    operator = Convolution(ConvolutionModel(kernel, scale, "corner", "periodic"), (side, side))
    aliased = conditioning.powers(kernel, scale, side * scale)[1]
    np.testing.assert_allclose(aliased[:side, : side // 2 + 1], operator.power, atol=1e-5)
