"""Noise that is not white: how it is described, and that the description is used."""

import numpy as np
import pytest
from scipy import ndimage

import redcli
from redcli.fidelity.noise_profile import NoiseProfile, haar_levels
from tests import ordeals
from tests.support import psnr, save, scene

COLOUR = ordeals.eight_bit(ndimage.gaussian_filter(1.0 * scene(128, 128, True), (0.6, 0.6, 0)))
GREY = scene(128, 128)
DIM = ndimage.gaussian_filter((GREY / 255) ** 3, 1.5) * 90 + 2
PICTURES = {
    "white": (COLOUR, ordeals.shot(COLOUR, "none", 10), 5),
    "correlated": (COLOUR, ordeals.blotchy(COLOUR, 6), 2.5),
    "compression": (COLOUR, ordeals.through_jpeg(COLOUR, 25), 0.6),
    "photon": (DIM, ordeals.eight_bit(2 * np.random.default_rng(0).poisson(DIM / 2)), 6),
}
"""For each kind: the truth, the picture, and the least gain in dB."""


def test_white_noise_has_its_own_level_in_every_band():
    luma, chroma = haar_levels(np.random.default_rng(0).normal(0, 3, (3, 512, 512)))
    np.testing.assert_allclose([*luma, *chroma], 3, rtol=0.03)
    assert NoiseProfile(luma, chroma).deviation == pytest.approx(3, rel=0.02)


@pytest.mark.parametrize("kind", PICTURES)
def test_each_kind_is_named_measured_and_removed_even_from_a_png(red, kind):
    truth, picture, least_gain = PICTURES[kind]
    save("in.png", picture)
    save("truth.png", ordeals.eight_bit(truth))
    result = red.result("denoise in.png -o out.png --reference truth.png")
    luma, _ = haar_levels(np.atleast_3d(picture - 1.0 * truth).transpose(2, 0, 1))
    assert result["noise_profile"]["kind"] == kind
    np.testing.assert_allclose(result["noise_profile"]["luma"], luma, rtol=0.45)
    assert result["psnr"] > result["psnr_input"] + least_gain


@pytest.mark.parametrize("clean", [GREY, scene(128, 128, True)], ids=["grey", "colour"])
def test_a_clean_picture_comes_back_all_but_unchanged(clean):
    assert psnr(clean + 0.01, redcli.denoise(clean)) > 40


def test_enlarging_removes_blocks_though_the_tables_are_lost():
    truth = scene(160, 160, True)
    small = ordeals.through_jpeg(ordeals.resized(truth, 0.5), 35)
    told_of_none, found = (psnr(truth, redcli.superres(small, noise=n)) for n in (0, "auto"))
    assert found > max(told_of_none, psnr(truth, ordeals.resized(small, 2))) + 0.3


def test_deblurring_allows_for_compression_though_the_tables_are_lost():
    seen = ordeals.through_jpeg(ordeals.shot(GREY, "gaussian:1", 0), 40)
    result = redcli.deblur(seen, "gaussian:1", full_output=True)
    assert result.noise > 3
    assert psnr(GREY, result.image) > psnr(GREY, seen) + 1


def test_wide_blotches_are_removed_better_with_a_look_at_half_size(monkeypatch):
    truth = ordeals.eight_bit(ndimage.gaussian_filter(1.0 * scene(128, 128, True), (2, 2, 0)))
    picture = ordeals.blotchy(truth, 8)
    both_sizes = psnr(truth, redcli.denoise(picture))
    monkeypatch.setattr(
        "redcli.restore.problems.denoising._with_coarse_estimate", lambda x, *rest: x
    )
    assert both_sizes > psnr(truth, redcli.denoise(picture)) + 0.02


def test_noise_that_is_stronger_in_one_part_is_removed_there():
    truth, level = 40 + 0.7 * GREY, np.interp(np.arange(128), (50, 80), (3, 15))
    shot = ordeals.eight_bit(np.random.default_rng(0).normal(truth, level))
    found = redcli.denoise(shot)
    for part, told in ((np.s_[:, :40], 3), (np.s_[:, 90:], 15)):
        best = psnr(truth[part], redcli.denoise(shot, noise=told)[part])
        assert psnr(truth[part], found[part]) > best - 0.5


@pytest.mark.parametrize("psf", [None, "gaussian:1"])
def test_stripes_are_removed(psf):
    rng, truth = np.random.default_rng(0), 20 + 0.8 * GREY
    stripes = rng.normal(0, 4, 128)
    shot = rng.normal(ordeals.blurred(truth, psf or "none") + stripes, 2)
    shot = ordeals.eight_bit(shot)
    result = redcli.deblur(shot, psf, preset="fast") if psf else redcli.denoise(shot)
    assert np.polyfit(stripes, (result - truth).mean(0), 1)[0] < 0.3


def test_denoising_keeps_the_input_where_it_would_remove_more_than_the_noise():
    wrong = redcli.denoise(COLOUR, noise=40, full_output=True)
    insisted = redcli.denoise(COLOUR, noise=40, amount=1)
    assert wrong.outcome != "restored"
    assert psnr(COLOUR + 0.01, wrong.image) > psnr(COLOUR, insisted) + 6
    right = redcli.denoise(PICTURES["white"][1], noise=10, full_output=True)
    assert (right.outcome, right.trust) == ("restored", pytest.approx(1))


def test_filled_holes_do_not_hide_the_noise():
    rng, clean = np.random.default_rng(0), scene(64, 64)
    noisy, holes = clean + rng.normal(0, 15, clean.shape), rng.random(clean.shape) < 0.3
    found, told = (
        redcli.denoise(noisy.clip(0, 255).astype(np.uint8), mask=holes, **given)
        for given in ({}, {"noise": 15})
    )
    assert np.std(1.0 * found - clean) < 1.1 * np.std(1.0 * told - clean)


def test_a_given_sigma_f_is_used_though_no_noise_is_found():
    edge = np.tri(32) * 0.8
    found = redcli.denoise(edge, sigma_f=25, denoiser=lambda x, _: ndimage.uniform_filter(x, 3))
    np.testing.assert_allclose(found, ndimage.uniform_filter(edge, 3), atol=1e-5)
