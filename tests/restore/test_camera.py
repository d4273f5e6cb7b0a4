import numpy as np
import pytest
from PIL import Image, ImageDraw

import redcli
from redcli.estimation.highlights import find_highlights
from redcli.estimation.sharpness import SharpnessTest
from redcli.fidelity import srgb
from redcli.operators.psf import from_spec
from redcli.training.blurs import shake
from tests import ordeals
from tests.support import load, psnr, scene

SPEC = "motion:13,30"


def photograph(lamp):
    """The sharp scene and its shot, as 8 bits."""
    glow = srgb.to_linear(0.8 * scene(96, 96) / 255)
    glow[70:73, 30:33] += lamp
    shot = redcli.degrade(glow, SPEC)
    coded = (255 * srgb.to_coded(np.minimum(x, 1)) for x in (glow, shot))
    return [np.rint(x).astype(np.uint8) for x in coded]


def test_linear_light_gains_on_a_cameras_blur():
    clean, shot = photograph(lamp=0)
    plain, linear = (redcli.deblur(shot, SPEC, linear=flag) for flag in (False, True))
    assert psnr(clean, linear) > psnr(clean, plain) + 1


@pytest.mark.parametrize("linear", [False, True])
def test_a_lamp_comes_back_as_a_spot_without_ringing(linear):
    clean, shot = photograph(lamp=25)
    restored = redcli.deblur(shot, SPEC, linear=linear)
    assert restored[71, 31] > 240
    around = np.s_[56:88, 12:52]
    assert psnr(clean[around], restored[around]) > psnr(clean[around], shot[around]) + 5


@pytest.mark.parametrize("length", [13, 14])
def test_a_lamp_is_found_in_its_place_under_odd_and_even_psfs(length):
    night, psf = np.full((64, 64), 0.1), np.eye(length) / length
    night[30, 34] = 40
    lamps = find_highlights(np.minimum(redcli.degrade(night, psf), 1), psf, 1)
    assert np.argwhere(lamps.cores).mean(0).tolist() == [30, 34]


@pytest.mark.parametrize("spec", [SPEC, "gaussian:1.2", "box:5"])
def test_white_things_are_not_lamps(spec):
    shapes = np.full((80, 80), 40, np.uint8)
    shapes[10:17, 10:17] = shapes[30:36, 5:70] = shapes[50:75, 20:45] = 255
    assert find_highlights(redcli.degrade(shapes, spec), from_spec(spec), 255) is None


@pytest.mark.parametrize("make", ["Acme", None])
def test_a_camera_jpeg_is_restored_in_linear_light_even_without_its_exif(red, make):
    exif = Image.Exif()
    exif.update({271: make, 272: "One"} if make else {})
    Image.fromarray(photograph(lamp=0)[1]).save("shot.jpg", quality=90, exif=exif)
    assert red.result("deblur shot.jpg --psf", SPEC)["linear"]


def test_jpeg_blocks_are_not_sharpened(red):
    clean = scene(96, 96)
    Image.fromarray(redcli.degrade(clean, "gaussian:1.5")).save("shot.jpg", quality=60)
    red("deblur shot.jpg -o out.png --psf gaussian:1.5")

    def blockiness(image):
        steps = np.abs(np.diff(image.astype(float))).mean(0)
        return steps[7::8].mean() / steps.mean()

    assert blockiness(load("out.png")) < min(blockiness(load("shot.jpg")), blockiness(clean) + 0.1)
    assert psnr(clean, load("out.png")) > psnr(clean, load("shot.jpg")) + 1.5


@pytest.mark.parametrize("noise", ["poisson", "poisson:1"])
def test_photon_noise_is_better_treated_as_such(noise):
    clean = scene(96, 96) / 255 * 50
    counts = redcli.degrade(clean, "gaussian:1.2", noise="poisson:1")
    white = 255 / 50 * clean.mean() ** 0.5
    for job in (
        lambda level: redcli.deblur(counts, "gaussian:1.2", noise=level, peak=50),
        lambda level: redcli.denoise(counts, level, peak=50),
    ):
        assert psnr(clean, job(noise), 50) > psnr(clean, job(white), 50)


@pytest.mark.parametrize("spec", ["gaussian:1", "gaussian:2", "box:5"])
def test_sharp_white_lettering_is_not_taken_for_lamps(spec):
    sign = Image.new("L", (160, 50), 40)
    ImageDraw.Draw(sign).text((5, 10), "HOTEL EXIT", 255, font_size=26, stroke_width=1)
    assert find_highlights(np.asarray(sign), from_spec(spec), 255) is None


def test_photon_noise_leaves_missing_pixels_missing():
    clean = np.array([[1.0, np.inf, np.nan]])
    assert np.isfinite(redcli.degrade(clean, noise="poisson:0.01")).tolist() == [
        [True, False, False]
    ]


def test_edges_that_the_srgb_curve_steepens_are_not_taken_for_sharp_things():
    light = np.kron(np.random.default_rng(0).random((6, 6)) > 0.6, np.full((20, 20), 0.8)) + 0.002
    shot = ordeals.eight_bit(255 * srgb.to_coded(ordeals.blurred(light, SPEC)))
    plain, stamped = (
        redcli.deblur(x, SPEC, linear=True, full_output=True) for x in (shot, ordeals.stamped(shot))
    )
    assert plain.set_aside == 0 < stamped.set_aside


@pytest.mark.parametrize(("spec", "filled"), [("disk:2", False), ("disk:8", True)])
def test_a_bay_in_a_sharp_thing_is_kept_with_it_if_the_psf_spans_it(spec, filled):
    suspects, psf = np.zeros((160, 160), bool), from_spec(spec)
    suspects[40:120, 40:120], suspects[70:90, 90:] = True, False
    plane = np.random.default_rng(0).random((160, 160), np.float32)
    kept = SharpnessTest(psf, 0.01).whole_things(plane, suspects, len(psf))
    assert kept[80, 112] == filled
    assert not kept[:, 126:].any()


def test_black_print_under_a_shake_with_pauses_is_not_taken_for_sharp():
    psf = shake(np.random.default_rng((3, 7)), 15)
    ink = np.float32(np.random.default_rng(0).random((96, 96)) < 0.25)
    test = SharpnessTest(psf, 0.01)
    assert test.suspects(redcli.degrade(ink, psf)) is None
    assert test.suspects(ink) is not None


@pytest.mark.parametrize("curve", [srgb.to_linear, srgb.to_coded, srgb.slope])
def test_a_large_picture_takes_the_curve_as_its_rows_do(curve):
    picture = np.random.default_rng(0).uniform(-0.1, 2, (701, 301, 3)).astype(np.float32).T
    assert curve(picture).dtype == np.float32
    np.testing.assert_allclose(curve(picture), [curve(plane) for plane in picture], atol=1e-6)
