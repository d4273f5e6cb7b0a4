import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_limits

import redcli
from redcli.denoisers import unet
from redcli.operators.convolution import ConvolutionModel
from redcli.restore.blurs import blur_from
from redcli.restore.noise_level import parse_noise
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, restore
from redcli.restore.settings import Degradation, Method
from redcli.restore.tiles import lay_out
from tests.support import psnr, scene


@given(
    st.integers(1, 500), st.integers(1, 500), st.integers(1, 5), st.integers(1, 30), st.booleans()
)
def test_tiles_put_back_give_the_picture(rows, cols, scale, side, wrap):
    model = ConvolutionModel(np.ones((side, side)), scale, boundary="periodic" if wrap else "open")
    picture = np.random.default_rng(0).random((rows, cols), np.float32)
    whole = np.zeros((rows * scale, cols * scale), np.float32)
    for tile in lay_out((rows, cols), model, 60_000):
        tile.paste(tile.cut(picture).repeat(scale, 0).repeat(scale, 1), whole, scale)
    np.testing.assert_allclose(whole[::scale, ::scale], picture, atol=1e-6)


@pytest.mark.parametrize(
    ("spec", "scale", "boundary"),
    [("motion:9,30", 1, "open"), ("box:5", 1, "periodic"), ("bicubic", 2, "open")],
)
def test_tiling_leaves_no_seam(spec, scale, boundary):
    clean = np.hstack([scene(160, 160), scene(160, 160)[:, ::-1]])
    seen = Observation(redcli.degrade(clean, spec, scale=scale, noise=2, boundary=boundary), 255.0)
    degradation = Degradation(
        blur_from(spec, scale), scale, boundary=boundary, noise=parse_noise("auto")
    )
    whole, tiled = (
        restore(seen, degradation, Method(), Execution(tile_pixels=n)) for n in (10**6, 1)
    )
    assert tiled.settings["tiles"] > whole.settings["tiles"] == 1
    assert tiled.settings["lambda"] == whole.settings["lambda"]
    # A tile's margin moves the picture against the network's strides, which sways fine texture.
    slack = 0.05 if scale == 1 else 0.12
    assert abs(psnr(clean, tiled.pixels) - psnr(clean, whole.pixels)) < slack
    by_column = [np.sqrt(np.mean((r.pixels - clean) ** 2, 0)) for r in (tiled, whole)]
    assert (by_column[0] < 1.2 * by_column[1] + 0.3).all()


def test_the_networks_own_patches_leave_no_seam_whatever_the_threads(monkeypatch):
    clean = np.tile(scene(90, 150), (1, 3)) / 255
    noisy = np.float32(np.random.default_rng(0).normal(clean, 0.05))
    results = []
    for threads in ("1", "2", "3"):
        monkeypatch.setenv("RED_THREADS", threads)
        results.append(unet.denoise(noisy, 0.05))
    np.testing.assert_array_equal(results[0], results[1])
    np.testing.assert_array_equal(results[0], results[2])
    monkeypatch.setattr(unet, "_PATCH", 10**4)
    assert 0 < np.abs(unet.denoise(noisy, 0.05) - results[0]).max() < 0.005


def test_the_threads_of_blas_change_no_bit():
    shot, results = redcli.degrade(scene(160, 160) / 255, "motion:9,30", noise=3), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            results.append(redcli.deblur(shot, "motion:9,30", solver="wiener"))
    np.testing.assert_array_equal(*results)
