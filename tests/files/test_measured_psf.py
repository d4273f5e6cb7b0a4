import numpy as np
import pytest
from scipy import ndimage, special

from redcli.errors import RedError
from redcli.operators.measured_psf import centre_psf, psf_warnings, remove_background
from redcli.operators.psf import covariance
from redcli.restore.blurs import blur_from


def gaussian(side, sigma, shift=0):
    rows, cols = np.indices((side, side)) - side // 2
    return np.exp(-((rows - shift) ** 2 + cols**2) / (2 * sigma**2))


@pytest.mark.parametrize("side", [1, 2, 3, 5, 8, 9, 25, 51])
def test_ordinary_psfs_get_no_warning(side):
    shapes = [
        np.ones((side, side)),
        np.ones((1, side)),
        np.eye(side),
        gaussian(side, side / 2) > 0.6,
    ]
    for psf in shapes + [gaussian(side, sigma) for sigma in (0.5, 1, 1.6, 2, 3, 5, 10, 30)]:
        assert psf_warnings(psf / psf.sum()) == []


def test_a_lopsided_shake_gets_no_warning():
    assert psf_warnings(np.diag(np.linspace(0.1, 1, 21))) == []


@pytest.mark.parametrize(("side", "level", "grain"), [(25, 0.1, 0), (64, 0.02, 0.002), (11, 1, 0)])
def test_a_background_is_named_and_removed(side, level, grain):
    clean = gaussian(side, 1.5)
    measured = clean + level + np.random.default_rng(0).normal(0, grain, clean.shape)
    (warning,) = psf_warnings(measured)
    assert "--psf-background" in warning
    corrected = remove_background(measured)
    assert np.abs(corrected - clean / clean.sum()).sum() < 0.03
    assert psf_warnings(corrected) == []


def test_a_flat_psf_has_nothing_but_background():
    with pytest.raises(RedError, match="flat"):
        remove_background(np.ones((5, 5)))


@pytest.mark.parametrize(("side", "shift"), [(25, 7), (24, -7)])
def test_an_off_centre_psf_is_named_and_moved_whole(side, shift):
    psf = gaussian(side, 1.2, shift)
    (warning,) = psf_warnings(psf)
    assert "--psf-center" in warning
    centred = centre_psf(psf)
    assert np.unravel_index(centred.argmax(), centred.shape) == tuple(n // 2 for n in centred.shape)
    assert centred.sum() == pytest.approx(psf.sum())
    assert psf_warnings(centred) == []


@pytest.mark.parametrize("sigma", [0.6, 1.5])
@pytest.mark.parametrize(("side", "shift"), [(15, 0.4), (16, -2.5)])
def test_a_psf_is_centred_to_a_fraction_of_a_pixel_and_not_widened(side, shift, sigma):
    centred = centre_psf(gaussian(side, sigma, shift))
    middle = np.array(centred.shape) // 2
    np.testing.assert_allclose(ndimage.center_of_mass(centred), middle, atol=0.01)
    assert np.diag(covariance(centred)) ** 0.5 == pytest.approx([sigma, sigma], abs=0.03)
    assert centred.min() >= 0


def widefield(focus=0):
    """Every plane holds the same light, and the furthest spread it to the edge."""
    planes = [gaussian(49, 1.2 + 0.7 * abs(z - focus)) for z in range(-15, 16)]
    return np.array([plane / plane.sum() for plane in planes]) / len(planes)


def test_a_noisy_bead_keeps_its_faint_wings_and_gains_no_halo():
    true = widefield()
    corrected = remove_background(100.0 + np.random.default_rng(0).poisson(4e5 * true + 10))
    for part in (np.s_[13:18, 20:29, 20:29], np.s_[:5], np.s_[10:21]):
        assert corrected[part].sum() == pytest.approx(true[part].sum(), rel=0.06)


def test_a_bead_is_centred_on_its_focus():
    centred = centre_psf(widefield(focus=4))
    assert np.unravel_index(centred.argmax(), centred.shape) == tuple(n // 2 for n in centred.shape)


@pytest.mark.parametrize(
    ("side", "samples", "shift"), [(75, 5, 0), (64, 4, 0), (64, 4, -0.5), (41, 2.5, 0)]
)
def test_an_oversampled_psf_is_summed_over_each_pixel(side, samples, shift):
    line = np.exp(-(((np.arange(side) - side // 2 - shift) / samples) ** 2) / 2)
    kernel = blur_from(np.outer(line, line), oversampling=samples).kernel
    shares = np.diff(special.ndtr(np.arange(len(kernel) + 1) - len(kernel) / 2))
    np.testing.assert_allclose(kernel, np.outer(shares, shares), atol=0.003)


@pytest.mark.parametrize(
    ("psf", "samples"), [("box:3", 2), (np.ones((3, 3)), 0), (np.ones((3, 3)), np.nan)]
)
def test_oversampling_that_makes_no_sense_is_refused(psf, samples):
    with pytest.raises(RedError, match="oversampling"):
        blur_from(psf, oversampling=samples)
