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
    assert shot.noise == BOX.noise


def test_a_flawed_shots_level_follows_its_error():
    rng = np.random.default_rng(0)
    shots = [cameras.shoot(CLEAN, BOX, rng, ideal=False) for _ in range(100)]
    errors = np.array([(shot.pixels - BLURRED).std() for shot in shots])
    assert 5 <= np.sum(np.abs(errors / BOX.noise - 1) > 0.1) <= 30
    ratios = [shot.noise for shot in shots] / errors
    assert ratios.min() > 0.6
    assert ratios.max() < 3


def test_every_drawn_psf_keeps_the_brightness():
    rng = np.random.default_rng(0)
    for _ in range(200):
        assert blurs.random_damage(rng).psf.sum() == pytest.approx(1, abs=1e-5)


def test_training_for_enlarging_draws_every_scale_but_one():
    rng = np.random.default_rng(0)
    scales = {blurs.random_damage(rng, shrunk_share=1).scale for _ in range(200)}
    assert scales == {2, 3, 4, 6, 8}
