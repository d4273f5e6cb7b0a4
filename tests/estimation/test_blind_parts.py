import numpy as np
import pytest
from scipy import ndimage

from redcli.estimation.blind import kernels
from redcli.estimation.blind.likelihood import Likelihood, level_for
from redcli.estimation.pyramid import Level, Pyramid
from redcli.operators import fourier


def test_the_likelihood_has_the_derivatives_of_its_cost():
    rng = np.random.default_rng(0)
    image = ndimage.gaussian_filter(rng.standard_normal((60, 51)) ** 3, 1)
    likelihood = Likelihood(level_for(Pyramid(image), 1, 5), 5)
    kernel, scene = kernels.normalised(rng.random((5, 3))), rng.normal(0, 0.3, 10)
    _, by_kernel, by_scene = likelihood.evaluate(kernel, scene)
    for step in (
        (rng.normal(0, 5e-4, (5, 3)), np.zeros(10)),
        (0 * kernel, rng.normal(0, 0.02, 10)),
    ):
        ahead, behind = (
            likelihood.evaluate(kernel + sign * step[0], scene + sign * step[1])[0]
            for sign in (1, -1)
        )
        expected = np.vdot(by_kernel, step[0]) + by_scene @ step[1]
        assert (ahead - behind) / 2 == pytest.approx(expected, rel=0.03)


def test_a_tile_that_is_clipped_all_over_has_a_cost():
    tiles = np.ones((1, 40, 40), np.float32)
    level = Level(tiles, 0 * tiles, np.zeros((1, 2)), (40, 40), 1)
    assert np.isfinite(Likelihood(level, 5).rough_cost(kernels.point()))


def test_the_gradient_and_its_adjoint_agree():
    rng = np.random.default_rng(0)
    tiles, field = rng.random((2, 7, 9)), rng.random((2, 2, 7, 9))
    assert np.vdot(fourier.gradient(tiles), field) == pytest.approx(
        np.vdot(tiles, fourier.gradient_adjoint(field))
    )


@pytest.mark.parametrize("zoom", [1, 2**0.5, 4])
def test_centring_enlarges_about_the_centre_of_mass(zoom):
    kernel = np.zeros((21, 21))
    kernel[5, 4:13] = np.arange(9)
    kernel = kernels.normalised(ndimage.gaussian_filter(kernel, 0.8))
    moved = kernels.centred(kernel, zoom)
    assert ndimage.center_of_mass(moved) == pytest.approx(np.array(moved.shape) // 2, abs=0.05)
    assert kernels.spread(moved) == pytest.approx(zoom * kernels.spread(kernel), rel=0.03)


def test_cleaning_drops_specks_and_keeps_a_faint_tail():
    kernel = np.zeros((15, 25))
    kernel[7, 3], kernel[6:9, 4:20], kernel[1, 22] = 1, 0.05, 0.05
    clean = kernels.cleaned(kernels.normalised(kernel))
    assert clean[1, 22] == 0
    assert clean[7, 19] > 0
