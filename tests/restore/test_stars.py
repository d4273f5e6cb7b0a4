"""Stars and beads keep their light and their places, and none is invented."""

import numpy as np
import pytest
from astropy.io import fits
from scipy import ndimage

import redcli
from redcli.errors import RedError
from redcli.restore.observation import observe
from tests import skies
from tests.command import Command
from tests.support import scene

SKY = 1000
FIELD = skies.field(side=130)
PEAK = {"peak": 65535}


def kept(result, field=FIELD):
    """The share of the input's light that is left in the apertures, for each brightness."""
    before, after = (skies.apertures(x - SKY, field.places) for x in (field.frame, result))
    return [after[at].sum() / before[at].sum() for at in (field.fluxes == n for n in skies.FLUXES)]


def stars_of(frame):
    return observe(frame, 65535, 0, None).stars


def test_denoising_keeps_faint_and_bright_stars_alike_on_a_calmer_sky():
    result = redcli.denoise(FIELD.frame, **PEAK)
    assert kept(result) == pytest.approx([1] * 6, abs=0.07)
    assert result[:8].std() < FIELD.frame[:8].std() / 3


@pytest.mark.parametrize("psf", [skies.psf(), "auto"], ids=["given", "auto"])
def test_deblurring_keeps_their_light_and_leaves_no_dark_rings(psf):
    result = redcli.deblur(FIELD.frame, psf, **PEAK)
    assert kept(result) == pytest.approx([1] * 6, abs=0.08)
    assert result.max() > 2 * FIELD.frame.max()
    assert result.min() > SKY - 2 * SKY**0.5


def test_enlarging_keeps_their_light():
    result = redcli.superres(FIELD.frame, 2, **PEAK).reshape(130, 2, 130, 2).mean((1, 3))
    assert kept(result) == pytest.approx([1] * 6, abs=0.07)


@pytest.mark.parametrize("fwhm", [2.5, 6])
def test_round_stars_give_their_width_and_are_no_shake(fwhm):
    stars = stars_of(skies.field(fwhm=fwhm).frame)
    assert stars.fault == "softness"
    assert stars.fwhm == pytest.approx([fwhm, fwhm], rel=0.07)


def test_saturated_and_blended_stars_are_left_out_of_the_psf():
    single = skies.field([5e4] * 4 + [5e6])
    frame, down_across = single.frame.copy(), np.mgrid[:160, :160]
    for place in single.places[single.fluxes < 1e6][:4]:
        frame += 2.5e4 * skies.star(*(down_across - (place + 2)[:, None, None]))
    stars = stars_of(np.minimum(frame, 65535))
    assert 12 <= stars.count <= 16
    assert stars.fwhm == pytest.approx([3.5, 3.5], rel=0.05)


def test_trailed_stars_are_a_shake_and_come_out_round():
    trailed = skies.field([3e4, 1e5], side=100, fwhm=2.5, trail=9)
    result = redcli.deblur(trailed.frame, full_output=True, **PEAK)
    assert result.found[0] == "shake"
    near = [skies.apertures(x - SKY, trailed.places, 2.5) for x in (trailed.frame, result.image)]
    assert (near[0] < 0.5 * trailed.fluxes).all()
    assert (near[1] > 0.85 * trailed.fluxes).all()


def test_a_photograph_has_no_sky_and_no_stars_to_measure():
    assert observe(scene(128, 128), 255, 1, None).sky is None
    with pytest.raises(RedError, match="no whole, unsaturated star"):
        redcli.deblur(np.random.default_rng(0).normal(0.5, 0.01, (64, 64)), "stars")


def test_despeckling_takes_hot_pixels_and_spares_sharp_stars():
    sharp = skies.field([6000, 2e4], side=100, fwhm=1.6)
    frame = sharp.frame.copy()
    frame[35, 35] = frame[65, 6] = 5000
    result = redcli.denoise(frame, despeckle=True, **PEAK)
    assert max(result[35, 35], result[65, 6]) < SKY + 100
    before, after = (skies.apertures(x - SKY, sharp.places, 4) for x in (frame, result))
    assert after == pytest.approx(before, rel=0.05)


@pytest.mark.parametrize("command", ["denoise", "deblur --psf gaussian:1.5"])
def test_no_source_is_invented_in_pure_noise(command, tmp_path):
    frame = np.random.default_rng(0).normal(SKY, 30, (96, 96)).astype(np.float32)
    fits.writeto(tmp_path / "in.fits", frame)
    Command()(command, tmp_path / "in.fits", "-o", tmp_path / "out.fits")
    result = fits.getdata(tmp_path / "out.fits")
    assert np.abs(result - SKY).max() < 2 * 30
    assert ndimage.uniform_filter(result - frame, 9).std() < 2


def test_the_report_counts_the_stars_and_is_in_the_files_units(tmp_path):
    frame = skies.field([2e4], side=100).frame
    fits.writeto(tmp_path / "in.fits", frame, fits.Header({"BUNIT": "adu"}))
    files = tmp_path / "in.fits", "-o", tmp_path / "out.fits", "--report", tmp_path / "report.md"
    values = Command().result("deblur --psf stars", *files)
    assert values["stars"] == {"count": 9, "fwhm": pytest.approx([3.5, 3.5], rel=0.05)}
    assert values["in_units"] == {
        "unit": "adu",
        "noise": pytest.approx(SKY**0.5, rel=0.1),
        "residual_rms": pytest.approx(SKY**0.5, rel=0.25),
        "light_input": pytest.approx(frame.sum(dtype=float)),
        "light": pytest.approx(fits.getdata(tmp_path / "out.fits").sum(dtype=float)),
    }
    assert values["in_units"]["light"] == pytest.approx(frame.sum(), rel=1e-3)
    assert not values["warnings"]
    page = (tmp_path / "report.md").read_text("utf-8")
    assert all(words in page for words in (" adu", "total light", "measured from 9, FWHM 3."))
    assert "0-255" not in page
