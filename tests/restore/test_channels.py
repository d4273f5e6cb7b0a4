"""Channels are mixed only where they are a photograph's colours."""

import numpy as np
import pytest

import redcli
from redcli.estimation.channels import are_colours
from tests import ordeals
from tests.support import scene

LIGHT = (scene(96, 96) / 255) ** 2
DYES = 200 + np.dstack([3000 * LIGHT, 600 * LIGHT.T, 1500 * LIGHT[::-1], 1000 * LIGHT[:, ::-1]])
COUNTS = np.random.default_rng(0).normal(DYES, [30, 60, 30, 60]).clip(0).astype(np.uint16)


@pytest.mark.parametrize(("blur", "noise"), [("none", 0), ("none", 40), ("disk:4", 3)])
def test_a_photograph_is_in_colour_however_poor(blur, noise):
    assert are_colours(ordeals.shot(scene(96, 96, True), blur, noise))


def test_pure_noise_and_a_flat_picture_are_taken_for_colour():
    assert are_colours(np.random.default_rng(0).normal(size=(64, 64, 3)))
    assert are_colours(np.ones((64, 64, 3)))


@pytest.mark.parametrize("count", [3, 4])
def test_unrelated_dyes_are_each_restored_alone(red, count):
    np.save("dyes.npy", COUNTS[..., :count])
    red("denoise dyes.npy -o calm.npy --preset fast")
    together = np.load("calm.npy")
    alone = redcli.denoise(COUNTS[..., count - 1], preset="fast")
    np.testing.assert_array_equal(together[..., -1], alone)
    assert np.std(alone - DYES[..., count - 1]) < np.std(COUNTS - DYES, (0, 1))[count - 1]


def test_an_opacity_beside_dyes_is_kept():
    opacity = np.broadcast_to(np.linspace(0, 2e5, 96).clip(0, 65535).astype(np.uint16), (96, 96))
    picture = np.dstack([COUNTS[..., :3], opacity])
    result = redcli.deblur(picture, "gaussian:1", preset="fast", amount=1)
    np.testing.assert_array_equal(result[..., 3], opacity)
