"""Noise that was cut off at black or white must not shift the brightness."""

import numpy as np
import pytest

import redcli
from redcli.restore.stages.unclipping import unclipped


def eight_bits(level, noise, shape=(128, 128)):
    return np.rint(np.random.default_rng(0).normal(level, noise, shape)).clip(0, 255)


@pytest.mark.parametrize("level", [0, 10, 30, 240, 255])
def test_the_mean_comes_back(level):
    seen = eight_bits(level, 30)
    assert abs(seen.mean() - level) > 2
    assert unclipped(seen, 30, 0, 255).mean() == pytest.approx(level, abs=1)


def test_only_clipped_pixels_change():
    seen = eight_bits(20, 30, (64, 64, 3))
    assert np.array_equal(unclipped(seen, 30, 0, 255) != seen, seen == 0)


@pytest.mark.parametrize("gain", [1, 10])
def test_the_zeros_of_photon_counts_are_true(gain):
    counts = gain * np.random.default_rng(0).poisson(1, (64, 64)).astype(float)
    assert np.array_equal(unclipped(counts, gain, 0, 255), counts)


def test_signed_values_and_a_black_ground_are_left_alone():
    signed = eight_bits(128, 10) - 128
    assert np.array_equal(unclipped(signed, 10, 0, 255), signed)
    framed = np.pad(eight_bits(20, 10), 16)
    assert not unclipped(framed, 10, 0, 255)[:11].any()


@pytest.mark.parametrize("job", [redcli.denoise, lambda seen: redcli.deblur(seen, "gaussian:1")])
def test_dark_and_light_keep_their_levels(job):
    clean = np.repeat([8, 128, 247], 48) * np.ones((96, 1))
    result = job(eight_bits(clean, 30, clean.shape).astype(np.uint8))
    assert result[:, :40].mean() == pytest.approx(8, abs=3)
    assert result[:, -40:].mean() == pytest.approx(247, abs=3)
