"""Estimates from pictures with a known blur, and from pictures that show none."""

import numpy as np
import pytest
from scipy import ndimage, signal
from skimage import data

import redcli
from redcli import RedError, deblur
from redcli.estimation.blind.kernels import resemblance
from redcli.operators.psf import from_spec, rms_radius
from tests.estimation.blind_support import diagnosed


def estimate_psf(image, family="auto"):
    return redcli.estimate_psf(image, family + ":auto" * (family != "auto"), full_output=True)


def scene(rows=128, cols=128, seed=0):
    """Overlapping discs of every size, drawn at twice the resolution."""
    rng = np.random.default_rng(seed)
    canvas = np.full((2 * rows, 2 * cols), 0.5, np.float32)
    for _ in range(rows * cols // 50):
        radius = int(5 / rng.uniform(0.02, 1) ** 0.55)
        row, col = rng.integers(0, canvas.shape)
        top, left = max(row - radius, 0), max(col - radius, 0)
        part = canvas[top : row + radius, left : col + radius]
        down, across = np.indices(part.shape)
        part[np.hypot(down + top - row, across + left - col) < radius] = rng.uniform(0.1, 0.9)
    return canvas.reshape(rows, 2, cols, 2).mean((1, 3))


def hook(side=13):
    """A lopsided stroke, so that a kernel turned by 180° does not pass."""
    kernel = np.zeros((side, side))
    kernel[2, 2:-2] = 1
    kernel[2 : side // 2 + 2, 2] = 1.5
    kernel = ndimage.gaussian_filter(kernel, 0.5)
    return kernel / kernel.sum()


def arc(length, angle, bend):
    """A parabola drawn at an even pace."""
    time = np.linspace(-0.5, 0.5, 4 * length + 2)
    places = length * (time + 1j * bend * (4 * time**2 - 1 / 3)) * np.exp(1j * angle)
    down, across = (
        np.maximum(1 - np.abs(line[:, None] - np.arange(-reach, reach + 1)), 0)
        for line in (places.imag, places.real)
        for reach in [int(np.abs(line).max()) + 3]
    )
    return down.T @ across / len(time)


def shot(sharp, kernel, noise=1.0):
    padded = np.pad(sharp, [(side // 2,) * 2 for side in kernel.shape], mode="symmetric")
    grain = np.random.default_rng(1).normal(0, noise / 255, sharp.shape)
    return (signal.fftconvolve(padded, kernel, "valid") + grain).astype(np.float32)


def match(first, second):
    return signal.correlate(first, second).max() / np.linalg.norm(first) / np.linalg.norm(second)


def psnr(first, second):
    return -10 * np.log10(np.mean((first - second) ** 2) + 1e-12)


@pytest.fixture(scope="module")
def shaken():
    image = shot(scene(), hook())
    return image, estimate_psf(image)


def test_finds_a_shake_the_right_way_round(shaken):
    _, estimate = shaken
    assert estimate.description == "free-form"
    assert match(estimate.psf, hook()) > 0.9 > match(estimate.psf, hook()[::-1, ::-1])
    assert estimate.psf_trust > 0.7
    assert estimate.warnings == ()


def test_the_psf_is_odd_trimmed_and_centred(shaken):
    psf = shaken[1].psf
    assert all(side % 2 == 1 and side < 21 for side in psf.shape)
    assert psf.min() >= 0
    assert psf.sum() == pytest.approx(1)
    assert psf[[0, -1]].any() and psf[:, [0, -1]].any()
    assert ndimage.center_of_mass(psf) == pytest.approx(np.array(psf.shape) // 2, abs=0.05)


def test_exposure_changes_only_the_misfit(shaken):
    plain, bright = (diagnosed(x)[1] for x in (shaken[0], 3000 * shaken[0].astype(float) - 200))
    assert resemblance(bright.model.psf, plain.model.psf) > 0.999
    assert bright.error == pytest.approx(3000 * plain.error, rel=0.01)


def test_restoring_with_the_estimate_gains_and_does_not_move_the_picture():
    sharp = scene()
    image = shot(sharp, from_spec("motion:11,30", 1, "center"), noise=2)
    assert psnr(sharp, deblur(image, estimate_psf(image).psf)) > psnr(sharp, image) + 4


def test_a_long_straight_shake_is_found_from_end_to_end():
    kernel = from_spec("motion:31,20", 1, "center")
    found = estimate_psf(shot(scene(192, 192), kernel, noise=2)).psf
    assert rms_radius(found) == pytest.approx(rms_radius(kernel), rel=0.08)
    assert resemblance(found, kernel) > 0.9


def test_a_shake_of_a_few_pixels_is_not_mistaken_for_sharpness():
    kernel = np.zeros((5, 5))
    kernel[2] = 0.4, 0.15, 0.15, 0.15, 0.15
    assert match(estimate_psf(shot(scene(), kernel)).psf, kernel) > 0.85


def test_a_curved_shake_is_told_from_its_autocorrelation():
    kernel, small = arc(35, 1.4, -0.22), data.astronaut().reshape(256, 2, 256, 6).mean((1, 3))
    assert resemblance(estimate_psf(shot(small / 255, kernel, 0.3)).psf, kernel) > 0.9


def test_the_faint_trail_after_a_pause_is_kept():
    kernel = np.zeros((85, 85))
    kernel[np.arange(22, 63).repeat(2)[:-1], np.arange(2, 83)] = 0.7 / 81
    kernel[22:24, 2:4] += 0.075
    found = estimate_psf(shot(data.astronaut()[..., 1] / 255, kernel)).psf
    head = np.unravel_index(ndimage.gaussian_filter(found, 1).argmax(), found.shape)
    far = np.hypot(*(np.indices(found.shape).T - head).T) > 45
    assert found[far].sum() == pytest.approx(0.35, abs=0.08)


def test_heavy_noise():
    estimate = estimate_psf(shot(scene(160, 160), hook(), noise=5))
    assert match(estimate.psf, hook()) > 0.85


def test_clipped_lamps_do_not_hide_the_shake():
    sharp = 0.7 * scene(160, 160)
    sharp[30::50, 40::45] = 60
    assert match(estimate_psf(np.minimum(shot(sharp, hook()), 1)).psf, hook()) > 0.75


def test_a_large_picture_is_judged_by_its_detailed_part():
    sharp = np.full((700, 900), 0.5, np.float32)
    sharp[380:680, 560:880] = scene(300, 320)
    assert match(estimate_psf(shot(sharp, hook(31))).psf, hook(31)) > 0.85


@pytest.mark.parametrize(
    ("name", "size", "family"),
    [
        ("gaussian", 2.0, "auto"),
        ("gaussian", 1.3, "gaussian"),
        ("disk", 4.0, "auto"),
        ("disk", 6.0, "disk"),
    ],
)
def test_simple_blurs_are_named_with_their_size(name, size, family):
    image = shot(scene(), from_spec(f"{name}:{size}", 1, "center"))
    found_name, found_size = estimate_psf(image, family).description.split(":")
    assert found_name == name
    assert float(found_size) == pytest.approx(size, rel=0.15)


@pytest.mark.parametrize("family", ["auto", "gaussian", "disk"])
def test_a_sharp_picture_is_left_alone(family):
    estimate = estimate_psf(scene(), family)
    assert (estimate.psf.tolist(), estimate.description) == ([[1.0]], "none")
    assert estimate.warnings == ()


def test_a_sharp_subject_on_a_soft_background_is_not_harmed():
    image = shot(scene(160, 160, seed=2), from_spec("disk:4", 1, "center"))
    image[50:120, 40:110] = scene(70, 70)
    assert psnr(image, deblur(image, estimate_psf(image).psf)) > 33


@pytest.mark.parametrize(
    ("image", "reason"),
    [
        (np.ones((1, 1)), "too small"),
        (scene(20, 300), "too small"),
        (np.zeros((64, 64)), "no detail"),
        (np.random.default_rng(0).random((96, 96)), "no detail"),
        (np.linspace(0, 1, 100) * np.ones((80, 1)), "no detail"),
    ],
    ids=["pixel", "strip", "flat", "noise", "ramp"],
)
def test_hopeless_pictures_get_a_warning_and_no_psf(image, reason):
    estimate = estimate_psf(image.astype(np.float32))
    assert (estimate.psf.tolist(), estimate.psf_trust) == ([[1.0]], 0)
    assert reason in estimate.warnings[0]


@pytest.mark.parametrize(
    "image",
    [
        np.pad(np.ones((1, 1)), 40),
        np.pad(np.ones((20, 20)), 30),
        np.indices((64, 64))[0] // 8 % 2,
        np.indices((64, 64))[1] > 30,
        scene(32, 32),
        scene(33, 4000),
    ],
    ids=["dot", "square", "stripes", "edge", "smallest", "panorama"],
)
def test_sharp_oddities_are_left_alone(image):
    assert estimate_psf(image.astype(np.float32)).psf.size == 1


def test_an_unknown_family_is_refused():
    with pytest.raises(RedError, match="box"):
        estimate_psf(scene(), "box")
