"""A given PSF of the wrong size is resized, and any other is left alone."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

from redcli.estimation.psf_scale import better_size, stretched
from redcli.operators.psf import from_spec
from redcli.restore.blurs import Blur
from redcli.restore.estimates import estimate
from redcli.restore.observation import Observation
from redcli.restore.settings import Degradation, Method
from tests.estimation.test_blind import hook, scene, shot
from tests.support import save

SHARP = scene(192, 192)


def offset(psf):
    return np.array(ndimage.center_of_mass(psf)) - np.array(psf.shape) // 2


def test_a_stretched_line_is_a_longer_line():
    line = stretched(from_spec("motion:9"), 11 / 9)
    assert np.trim_zeros(line[0].round(9)) == pytest.approx(np.full(11, 1 / 11))


@given(st.floats(0.8, 1.25), st.integers(0, 5), st.integers(0, 5))
def test_stretching_keeps_the_mass_and_its_centre(factor, above, right):
    psf = np.pad(hook(), ((above, 0), (0, right)))
    result = stretched(psf, factor)
    assert result.sum() == pytest.approx(1)
    assert result.min() > -1e-12
    assert offset(result) == pytest.approx(offset(psf), abs=0.05)


@pytest.mark.parametrize("width", [0.88, 1.12])
@pytest.mark.parametrize(("shape", "size"), [("disk:{}", 5), ("motion:{},30", 15)])
def test_finds_the_true_size(shape, size, width):
    seen = shot(SHARP, from_spec(shape.format(size)))
    factor = better_size(seen, from_spec(shape.format(size * width)))
    assert factor * width == pytest.approx(1, abs=0.025)


@pytest.mark.parametrize("spec", ["disk:2", "disk:5", "box:8", "motion:15", "gaussian:1.6", "none"])
def test_leaves_the_right_psf_alone_and_any_on_a_picture_without_blur(spec):
    psf = from_spec(spec)
    blurred = ndimage.convolve(SHARP, psf)
    noise = np.random.default_rng(0).normal(0, 0.005, SHARP.shape)
    for picture in (blurred + noise, SHARP, noise, np.ones_like(SHARP)):
        assert better_size(picture.astype(np.float32), psf) is None


def test_the_command_resizes_says_so_and_can_be_told_not_to(red):
    save("clean.png", np.rint(255 * SHARP).astype(np.uint8))
    save("in.png", np.rint(255 * shot(SHARP, from_spec("disk:5"))).astype(np.uint8))
    command = "deblur in.png -o out.png --reference clean.png --psf"
    right, resized = red.result(command, "disk:5"), red.result(command, "disk:4.5 --save-psf k.txt")
    assert right["psf_stretch"] is None
    assert resized["psf_stretch"] == pytest.approx(5 / 4.5, abs=0.03)
    assert "--exact-psf" in resized["warnings"][0]
    assert resized["psnr"] > right["psnr"] - 0.7
    assert red.result(command, "k.txt")["psnr"] == pytest.approx(resized["psnr"], abs=0.01)
    for flags in ("--exact-psf", "--noise 2", "--solver wiener", "--lambda 0.01"):
        told = red.result(command, "disk:4.5", flags)
        assert told["psf_stretch"] is None
        assert told["psnr"] < resized["psnr"] - 2


def test_a_soft_scene_that_fools_the_likelihood_keeps_its_psf():
    psf = from_spec("box:7")
    seen = np.rint(255 * shot(data.retina().mean(2) / 255, psf)).clip(0, 255).astype(np.uint8)
    assert better_size(seen.astype(np.float32), psf) is not None
    found = estimate(Observation(seen, 255, 1, 255), Degradation(Blur("box", psf)), Method())
    assert found.blur.stretch is None
