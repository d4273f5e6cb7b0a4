"""A picture that was shrunk in a file's range says no more of black and white than "at least"."""

import numpy as np
import pytest

import redcli
from redcli.fidelity.base import Measurement
from redcli.restore.blurs import blur_from
from redcli.restore.noise_level import parse_noise
from redcli.restore.observation import observe
from redcli.restore.pipeline import restore
from redcli.restore.settings import Degradation, Method
from redcli.restore.stages.bounds import Bounds
from redcli.training import synthetic


def test_a_clipped_value_only_objects_to_a_prediction_inside_the_range():
    data = Measurement(np.array([0, 0, 0.5, 0.5, 1, 1]), 0.01, ceiling=1, floor=0)
    residual, counted = data.compare(np.array([-0.25, 0.25, 0.25, 0.75, 0.75, 1.25]))
    assert residual.tolist() == [0, -0.25, 0.25, -0.25, 0.25, 0]
    assert counted.tolist() == [False, True, True, True, True, False]


def test_black_print_on_white_is_enlarged_better_within_bounds():
    page = synthetic.text(np.random.default_rng((2, 5)), 128).mean(2)
    page = np.rint(255 * np.clip(2 * page - 0.55, 0, 1)).astype(np.uint8)
    small = observe(redcli.degrade(page, scale=2), 255.0, 1.0, None)
    halved = Degradation(blur_from("bicubic", 2), 2, noise=parse_noise(0.3))

    def error(*skipped):
        method = Method(skipped_stages=frozenset(skipped))
        large = restore(small, halved, method).pixels
        return np.mean((np.clip(large, 0, 255) - page) ** 2)

    assert error() < 0.95 * error(Bounds)


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_values_below_zero_are_enlarged_as_they_are(dtype):
    ramp = np.linspace(-900, 900, 48) * np.ones((48, 1))
    large = redcli.superres(ramp.astype(dtype), 2, peak=1000)
    assert large.reshape(48, 2, 48, 2).mean((1, 3)) == pytest.approx(ramp, abs=15)
