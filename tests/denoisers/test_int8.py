import numpy as np
import pytest
from onnx import load, numpy_helper

import redcli
from redcli.denoisers import conditioning, runtime, unet
from tests.support import psnr, scene

HINTS = (1.0, 0.8, 0.0, -0.8, -1.0, 0.0, 1.2, 0.0, 0.0)


@pytest.fixture
def _always(monkeypatch):
    monkeypatch.setattr(unet, "_INT8_LEAST_PIXELS", 0)
    monkeypatch.setattr(runtime, "int8_is_quicker", lambda: True)


def answers(sigma, hints=HINTS):
    x = scene(64, 64, colour=True).transpose(2, 0, 1) / np.float32(255)
    network = unet.shipped("deblurring", 3)
    return [network.run(x, sigma, hints, rough=rough) for rough in (False, True)]


def test_the_copy_is_of_the_shipped_weights_and_its_sums_cannot_saturate():
    path = unet.weights_for("deblurring", 3)
    exact, copy = (
        {w.name: numpy_helper.to_array(w) for w in load(file).graph.initializer}
        for file in (path, unet.int8_path(path))
    )
    np.testing.assert_array_equal(copy["head.weight"], exact["head.weight"])
    largest = [np.abs(w.astype(int)).max() for w in copy.values() if w.dtype == np.int8]
    assert 0 < 2 * 255 * max(largest) < 2**15


@pytest.mark.usefixtures("_always")
def test_the_copy_errs_by_a_small_part_of_sigma():
    exact, rough = answers(0.03)
    assert 0 < (exact - rough).std() < 0.15 * 0.03


@pytest.mark.usefixtures("_always")
def test_a_wider_range_than_it_was_calibrated_for_is_left_to_float32():
    np.testing.assert_array_equal(*answers(0.1 / unet.INT8_RANGE, conditioning.WHITE_NOISE))


def test_only_the_last_step_needs_float32(request):
    clean = scene(64, 64, colour=True)
    blurred = redcli.degrade(clean, "box:5", noise=3)
    exact = [redcli.deblur(blurred, "box:5", iterations=n) for n in (1, 4)]
    request.getfixturevalue("_always")
    rough = [redcli.deblur(blurred, "box:5", iterations=n) for n in (1, 4)]
    np.testing.assert_array_equal(rough[0], exact[0])
    assert (rough[1] != exact[1]).any()
    assert psnr(clean, rough[1]) > psnr(clean, exact[1]) - 0.1
