import numpy as np
import pytest

from redcli.errors import RedError
from redcli.operators.measured_psf import centre_psf, psf_warnings, remove_background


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
