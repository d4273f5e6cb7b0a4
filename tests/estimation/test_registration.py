import numpy as np
import pytest
from scipy import ndimage

from redcli.estimation.registration import pyramid, register
from redcli.operators import warping
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.frames import ScatteredSampling
from tests.bursts import moved, stars
from tests.support import scene

WHOLE = np.s_[0:160, 0:160]


def pose_between(first, other, sigma):
    rng = np.random.default_rng(0)
    return register(*(pyramid(rng.normal(x, sigma).astype(np.float32)) for x in (first, other)))


def test_a_shift_a_roll_and_a_perspective_are_found_in_noise_at_another_exposure():
    first = scene(160, 160).astype(float)
    pose = np.array([[1.004, -0.012, 5.3], [0.012, 0.997, -7.6], [4e-5, -6e-5, 1]])
    other = ndimage.map_coordinates(first, warping.places_of(np.linalg.inv(pose), WHOLE))
    found = pose_between(first, 30 + 0.6 * other, 5)
    assert np.abs(warping.places_of(found, WHOLE) - warping.places_of(pose, WHOLE)).mean() < 0.1


@pytest.mark.parametrize("degrees", [0, 180])
def test_stars_are_registered_past_hot_pixels_and_a_turned_mount(degrees):
    first, _ = stars()
    other = moved(first, (3.4, -2.7), degrees)
    for frame in (first, other):
        frame[*np.random.default_rng(2).integers(0, 128, (2, 60))] += 3000
    middle = warping.moved(pose_between(first, other, 20), np.array(63.5), np.array(63.5))
    assert middle - 63.5 == pytest.approx([3.4, -2.7], abs=0.15)


def test_other_scenes_and_mere_noise_do_not_match():
    assert pose_between(scene(96, 96), scene(96, 96, colour=True)[..., 1], 3) is None
    assert pose_between(*np.zeros((2, 96, 96)), 3) is None


def test_scattered_sampling_has_its_transpose_as_its_adjoint():
    rng = np.random.default_rng(0)
    blur = ConvolutionModel(np.pad(rng.dirichlet(np.ones(9)).reshape(3, 3), 2))
    operator = ScatteredSampling(blur, rng.uniform(-0.5, 0.5, (1, 2, 9, 11)))
    y = rng.standard_normal((3, 9, 11), np.float32)
    x = rng.standard_normal(operator.adjoint(y).shape, np.float32)
    assert np.vdot(operator.forward(x), y) == pytest.approx(np.vdot(x, operator.adjoint(y)), 1e-3)
