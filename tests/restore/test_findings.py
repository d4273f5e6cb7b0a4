"""What is wrong with a picture is named truly, and missed focus is mended."""

import numpy as np
import pytest
from skimage import data

import redcli
from redcli.estimation import reader
from redcli.estimation.light import evidence_of_linear
from redcli.fidelity import srgb
from redcli.operators.psf import from_spec
from tests import ordeals
from tests.estimation.blind_support import diagnosed
from tests.support import psnr, save

SHARP = data.astronaut().reshape(256, 2, 256, 2, 3).mean((1, 3))[..., 1]


def portrait():
    inside = np.hypot(*(np.indices((256, 256)) - 128)) < 60
    ground = data.camera()[::2, ::2].astype(float)
    truth = np.where(inside, SHARP, ground)
    return truth, np.where(inside, ordeals.shot(SHARP, "none"), ordeals.shot(ground, "disk:5"))


@pytest.mark.parametrize(
    ("blur", "name", "size"),
    [
        ("none", None, 0),
        ("motion:17,30", "shake", 17),
        ("disk:7", "focus", 14),
        ("gaussian:1.4", "softness", 3.3),
    ],
)
def test_the_blur_is_named_with_its_size(blur, name, size):
    reading = diagnosed(ordeals.shot(SHARP, blur), "none")[0].blur
    assert (reading.fault, reading.size) == (name, pytest.approx(size, rel=0.35))


def test_every_command_finds_the_same(red):
    noisy = np.random.default_rng(0).normal(ordeals.blurred(SHARP, "motion:17,30"), 6)
    save("shot.png", ordeals.eight_bit(noisy[:128, 64:192]))
    commands = "denoise", "superres --preset fast", "deblur --psf motion:17,30 --preset fast"
    found = [red.result(f"{command} shot.png -o out.png")["found"] for command in commands]
    assert found == 3 * [["shake", "noise"]]


def test_a_soft_background_is_left_as_shot_unless_asked(red):
    truth, shot = portrait()
    save("portrait.png", shot)
    assert "soft background" in " ".join(red("deblur portrait.png -o out.png").stdout.split())
    left, asked = (redcli.deblur(shot, psf, full_output=True) for psf in ("auto", "depth:auto"))
    assert (left.found, left.outcome) == (("depth",), "unchanged")
    assert psnr(truth, asked.image) > psnr(truth, shot) + 0.5


def test_a_small_dull_subject_before_a_busy_background_is_not_missed_focus():
    inside = np.hypot(*(np.indices((256, 256)) - 128)) < 40
    subject, ground = 100 + 0.3 * data.camera()[60:316, 100:356], data.astronaut()[:256, :256, 1]
    shot = np.where(inside, ordeals.shot(subject, "none"), ordeals.shot(1.0 * ground, "disk:5"))
    assert diagnosed(shot, "none")[0].blur.fault == "depth"


def test_a_wide_defocus_is_fitted_and_solved_on_a_smaller_picture():
    truth = data.astronaut()[:384, 64:448, 1].astype(float)
    shot = ordeals.shot(truth, "disk:12")
    blur = diagnosed(shot)[1]
    assert blur.shrink > 1
    assert float(blur.name.removeprefix("disk:")) == pytest.approx(12, rel=0.08)
    assert psnr(truth, redcli.deblur(shot)) > psnr(truth, shot) + 2


@pytest.mark.parametrize("spec", ["disk:5", "motion:13,20"])
@pytest.mark.parametrize("linear", [False, True])
def test_the_light_of_a_blur_shows_in_what_it_leaves(spec, linear):
    light = srgb.to_linear(SHARP / 255) if linear else SHARP / 255
    shot = ordeals.blurred(light, spec)
    shot = np.float32(np.round(255 * (srgb.to_coded(shot) if linear else shot)) / 255)
    assert evidence_of_linear([shot], from_spec(spec)) * (1 if linear else -1) > 0.3


def test_a_large_picture_is_mended_in_pieces_without_seams():
    shot = np.float32(np.tile(ordeals.shot(SHARP, "disk:3")[:64], 3) / 255)[None]
    whole, pieces = reader.run(shot, shot, "none").picture, reader.mended(shot, shot, "none")
    assert np.abs(whole - pieces).max() < 4 / 255 < np.abs(whole - shot).max()


def test_heavy_noise_is_no_evidence_of_the_light():
    noisy = np.random.default_rng(0).normal(ordeals.blurred(SHARP, "box:3"), 50)
    assert abs(evidence_of_linear([noisy.clip(0, 255) / 255], from_spec("box:3"))) < 0.05


def test_a_slight_gaussian_is_mended_about_as_well_as_if_it_were_given():
    truth = data.camera().reshape(256, 2, 256, 2).mean((1, 3))[20:180, 48:208]
    shot = ordeals.shot(truth, "gaussian:1")
    assert psnr(truth, redcli.deblur(shot)) > psnr(truth, redcli.deblur(shot, "gaussian:1")) - 2
