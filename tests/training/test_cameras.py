"""The degraded pictures that training learns from are what they are labelled as."""

import numpy as np
import pytest
from scipy import ndimage

from redcli.training import blurs, cameras
from tests.support import scene

CLEAN = (scene(72, 72)[None] / 255).astype(np.float32)
BOX = blurs.Damage(np.ones((5, 5)) / 25, scale=1, noise=2 / 255)
BLURRED = ndimage.uniform_filter(CLEAN, (1, 5, 5), mode="wrap")


def test_an_ideal_shot_is_the_blur_and_white_noise():
    shot = cameras.shoot(CLEAN, BOX, np.random.default_rng(0), ideal=True)
    assert (shot.pixels - BLURRED).std() == pytest.approx(BOX.noise, rel=0.05)
    assert (shot.noise, shot.unevenness) == (BOX.noise, 0)


def test_uneven_shots_are_those_whose_error_is_smooth():
    rng = np.random.default_rng(0)
    shots = [cameras.shoot(CLEAN, BOX, rng, ideal=False) for _ in range(100)]
    uneven = [shot.pixels[0] - BLURRED[0] for shot in shots if shot.unevenness > 0.3]
    assert 3 <= len(uneven) <= 30
    for error in uneven:
        assert np.corrcoef(error[1:].ravel(), error[:-1].ravel())[0, 1] > 0.1


def test_every_drawn_psf_keeps_the_brightness():
    rng = np.random.default_rng(0)
    for _ in range(200):
        assert blurs.random_damage(rng).psf.sum() == pytest.approx(1, abs=1e-5)
