"""What the library takes, and what it says that it found."""

import math
from importlib.resources import files

import numpy as np
import pytest
from PIL import Image

import redcli
from tests.support import psnr, scene

QUICK = {"denoiser": "gaussian", "iterations": 2, "protect": False}


@pytest.mark.parametrize("mode", ["P", "CMYK", "YCbCr", "HSV", "RGBX", "LA", "1"])
def test_a_pillow_image_is_taken_as_it_looks(mode):
    image = Image.fromarray(scene(16, 16, colour=True)).convert(mode)
    look = np.asarray(image.convert({"LA": "RGBA", "1": "L"}.get(mode, "RGB")))
    calm = [redcli.denoise(each, 9, denoiser="gaussian") for each in (image, look)]
    np.testing.assert_array_equal(*calm)
    assert redcli.score(look, image).identical


def test_a_palette_keeps_its_transparency():
    image = Image.fromarray(np.eye(8, dtype=np.uint8)).convert("P")
    image.info["transparency"] = 1
    np.testing.assert_array_equal(redcli.degrade(image)[..., 3], 255 - 255 * np.eye(8))


@pytest.mark.parametrize("dtype", [np.int64, np.uint64, np.int32])
@pytest.mark.parametrize("narrow", [np.uint8, np.uint16])
def test_wide_integers_have_the_full_scale_of_their_values(dtype, narrow):
    peak = np.iinfo(narrow).max
    clean = (scene(24, 24) // 2 + 64).astype(narrow) * narrow(peak // 255)
    with pytest.warns(UserWarning, match=f"taken as {peak}") as caught:
        noisy = redcli.degrade(clean.astype(dtype), "box:3", noise=5)
    assert (noisy.dtype, caught[0].filename) == (dtype, __file__)
    np.testing.assert_allclose(noisy, redcli.degrade(clean, "box:3", noise=5), atol=1)
    assert redcli.score(clean, noisy).psnr == pytest.approx(psnr(clean, noisy, peak))


def test_noise_that_overshoots_does_not_change_the_full_scale():
    white = np.full((8, 8), 255, np.uint8)
    assert redcli.score(white, white + np.int64(51)).psnr == pytest.approx(20 * math.log10(5))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("function", "keywords"),
    [(redcli.deblur, QUICK), (redcli.superres, QUICK), (redcli.degrade, {})],
)
def test_a_measured_psf_is_corrected_by_keyword(function, keywords):
    true = np.outer([1, 2, 1], [1, 2, 1])
    measured = np.pad(true, ((4, 4), (8, 0))) + 0.1
    corrections = {"psf_background": True, "psf_center": True}
    picture, keywords = scene(24, 24) / 255, {**keywords, "noise": 2}
    corrected = function(picture, psf=measured, **corrections, **keywords)
    wanted = function(picture, psf=np.pad(true, ((4, 4), (8, 8))), **keywords)
    np.testing.assert_allclose(corrected, wanted, atol=1e-4)


def test_full_output_says_what_was_found():
    blurred = redcli.degrade(scene(), "box:3", noise=4)
    found = redcli.deblur(blurred, "box:3", full_output=True, **QUICK)
    np.testing.assert_array_equal(found.image, redcli.deblur(blurred, "box:3", **QUICK))
    np.testing.assert_allclose(found.psf, np.ones((3, 3)) / 9)
    assert found.noise == pytest.approx(4, rel=0.2)
    assert (found.psf_trust, found.outcome, found.warnings) == (None, "restored", ())
    assert redcli.denoise(blurred, 0, full_output=True).psf is None


@pytest.mark.filterwarnings("error")
def test_full_output_holds_the_warnings():
    found = redcli.deblur(scene(16, 16), full_output=True)
    assert (found.outcome, found.psf_trust) == ("unchanged", 0)
    assert "too small" in found.warnings[0]


def test_estimate_psf_finds_what_deblur_uses():
    blurred = redcli.degrade(scene(96, 96), "gaussian:1.5", noise=1)
    found = redcli.estimate_psf(blurred, "gaussian:auto", full_output=True)
    used = redcli.deblur(blurred, "gaussian:auto", full_output=True, **QUICK)
    np.testing.assert_array_equal(found.psf, used.psf)
    assert found.psf_trust == used.psf_trust > 0
    assert float(found.description.removeprefix("gaussian:")) == pytest.approx(1.5, abs=0.3)
    with pytest.warns(UserWarning, match="too small"):
        assert redcli.estimate_psf(scene(16, 16)).tolist() == [[1]]
    with pytest.raises(redcli.RedError, match="box:3"):
        redcli.estimate_psf(blurred, "box:3")


def test_score_gives_the_commands_figures(red):
    changed = scene()
    changed[:6, :20] ^= 8
    Image.fromarray(changed).save("changed.png")
    told = red.result("score clean.png changed.png --shave 2 --threshold 7")
    found = redcli.score("clean.png", changed, shave=2, threshold=7)
    assert vars(found) == pytest.approx({key: told[key] for key in vars(found)})
    assert found.changed_pixels == 4 * 18
    for mask in (changed != scene(), 255 * (changed != scene())):
        assert redcli.score(scene(), changed, mask=mask).psnr == math.inf


@pytest.mark.parametrize(
    "keywords", [{"channel": "Y "}, {"threshold": math.nan}, {"shave": -1}, {"mask": np.eye(3)}]
)
def test_score_refuses_what_it_cannot_honour(keywords):
    with pytest.raises(redcli.RedError):
        redcli.score(scene(), scene(), **keywords)


@pytest.mark.parametrize(
    ("size", "psf", "fits"),
    [
        ((40, 40), "motion:83,0", False),
        ((40, 40), "motion:79,0", True),
        ((40, 90), "motion:83,90", False),
        ((40, 90), "motion:83,0", True),
        ((40, 40), np.pad(np.ones((3, 3)), 50), True),
        ((1, 90), "box:9", True),
        ((4, 4), "motion:83,0", True),
    ],
)
@pytest.mark.filterwarnings("ignore:the solver diverged")
def test_a_psf_may_spread_over_twice_the_picture(size, psf, fits):
    if fits:
        assert redcli.deblur(scene(*size), psf, noise=2, **QUICK).shape == size
    else:
        with pytest.raises(redcli.RedError, match="more than twice"):
            redcli.deblur(scene(*size), psf)


def test_the_types_are_shipped():
    assert files("redcli").joinpath("py.typed").is_file()
