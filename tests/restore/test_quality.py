"""Properties of the default engine, on small pictures."""

from functools import partial

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage, signal

import redcli
from redcli.denoisers.unet import weights_for
from redcli.estimation.saturation import has_streaks
from redcli.operators.psf import from_spec
from redcli.training import synthetic
from tests.benchmarks.pictures import through_a_lens
from tests.support import psnr, scene

CLEAN = scene(96, 96)
BLURRED = redcli.degrade(CLEAN, "motion:9,30", noise=2)


@pytest.fixture(scope="module")
def usual():
    return redcli.deblur(BLURRED / 255, "motion:9,30")


def roughness(image):
    return np.abs(np.diff(image.astype(float))).mean()


def test_edges_blurred_by_light_from_outside_do_not_ring():
    world, kernel = scene(128, 128), from_spec("box:9")
    seen = np.rint(signal.convolve(world, kernel, "valid")).astype(np.uint8)
    clean, restored = world[4:-4, 4:-4], redcli.deblur(seen, kernel)
    assert psnr(clean, restored) > psnr(clean, seen) + 6
    for edge in (np.s_[:6], np.s_[-6:], np.s_[:, :6], np.s_[:, -6:]):
        assert psnr(clean[edge], restored[edge]) > min(psnr(clean[edge], seen[edge]), 40)


@pytest.mark.parametrize("side", [110, 280], ids=["whole", "in strips"])
def test_a_bright_edge_just_outside_the_frame_does_little_harm(side):
    world = 0.4 * np.pad(scene(110, 110), (0, side - 110), "symmetric")
    world[:, :6] = 250
    kernel = from_spec("motion:17,20")
    blurred, clean = through_a_lens(world, kernel)
    restored = redcli.deblur(np.rint(blurred).astype(np.uint8), kernel)
    # With a margin from the Wiener estimate alone, these score 26 and 29.
    assert psnr(clean[:, :40], restored[:, :40]) > 31


@pytest.mark.parametrize("job", ["even kernel", "x2", "x3"])
def test_nothing_shifts(job):
    clean = scene(66, 78)
    if job == "even kernel":
        clean = clean[:45, :45]
        restored = redcli.deblur(
            ndimage.convolve(clean / 1.0, np.ones((4, 4)) / 16), "box:4", peak=255
        )
    else:
        scale = int(job[1])
        small = Image.fromarray(clean).resize((78 // scale, 66 // scale), Image.Resampling.LANCZOS)
        restored = redcli.superres(np.asarray(small), scale)
    shifts = [(0, 0), (0.3, 0), (-0.3, 0), (0, 0.3), (0, -0.3)]
    scores = [psnr(clean, ndimage.shift(restored / 1.0, s, mode="nearest")) for s in shifts]
    assert np.argmax(scores) == 0


@pytest.mark.parametrize(("gain", "offset"), [(0.01, 0.0), (7000, -200), (1e-9, 0), (1, 1e6)])
@pytest.mark.filterwarnings("ignore:values reach")
def test_exposure_does_not_matter(gain, offset, usual):
    seen = BLURRED / 255
    found = (redcli.deblur(gain * seen + offset, "motion:9,30") - offset) / gain
    np.testing.assert_allclose(found, usual, atol=1e-3)


def test_strength_smooths_across_its_range():
    results = [redcli.deblur(BLURRED, "motion:9,30", strength=s) for s in (0.25, 0.5, 1, 2, 4, 10)]
    figures = [roughness(result) for result in results]
    assert figures == sorted(figures, reverse=True)


def test_half_strength_still_improves_the_picture():
    seen = redcli.degrade(CLEAN, "disk:4", noise=2)
    assert psnr(CLEAN, redcli.deblur(seen, "disk:4", strength=0.5)) > psnr(CLEAN, seen) + 3


def printed_page():
    page = synthetic.KINDS["text"](np.random.default_rng((2, 1)), 96).clip(0, 1).mean(2)
    return np.rint(255 * page).astype(np.uint8)


@pytest.mark.parametrize(("clean", "psf"), [(CLEAN, "motion:9,30"), (printed_page(), "gaussian:2")])
def test_a_long_run_settles(clean, psf):
    seen = redcli.degrade(clean, psf, noise=2)
    short, long = (psnr(clean, redcli.deblur(seen, psf, iterations=n)) for n in (None, 100))
    assert long > short - 0.2


def test_a_slight_blur_without_noise_is_undone_almost_exactly():
    kernel = np.array([[0.1, 0.8, 0.1]])
    seen = redcli.degrade(printed_page(), kernel)
    assert psnr(printed_page(), redcli.deblur(seen, kernel)) > 50


@pytest.mark.parametrize("colour", [False, True])
@pytest.mark.parametrize(
    ("job", "function"),
    [
        ("deblurring", partial(redcli.deblur, psf="box:3")),
        ("enlarging", redcli.superres),
        ("denoising", partial(redcli.denoise, noise=9)),
        ("prior", partial(redcli.deblur, psf="box:3", solver="admm", iterations=2)),
    ],
)
def test_each_job_has_its_network(job, function, colour):
    picture = redcli.degrade(scene(24, 24, colour), "box:3", noise=2)
    named = str(weights_for(job, 3 if colour else 1))
    np.testing.assert_array_equal(function(picture), function(picture, denoiser=named))


def test_the_colour_network_beats_restoring_each_channel():
    clean = scene(96, 96, colour=True)
    seen = redcli.degrade(clean, "gaussian:1", noise=10)
    apart = np.dstack([redcli.deblur(seen[..., c], "gaussian:1") for c in range(3)])
    assert psnr(clean, redcli.deblur(seen, "gaussian:1")) > psnr(clean, apart) + 0.1


def test_luma_only_keeps_the_chroma():
    seen = redcli.degrade(scene(48, 48, colour=True) / 255, "box:3", noise=2)
    change = redcli.deblur(seen, "box:3", color="luma") - seen
    assert np.abs(change).max() > 0.02
    np.testing.assert_allclose(change[..., 0], change[..., 2], atol=1e-5)


def test_grey_stored_as_colour_is_restored_as_grey():
    found = redcli.deblur(np.dstack([BLURRED] * 3), "motion:9,30")
    np.testing.assert_array_equal(found, np.dstack([redcli.deblur(BLURRED, "motion:9,30")] * 3))


def test_a_nan_is_a_missing_pixel(usual):
    seen = BLURRED / 255
    seen[40, 40] = np.nan
    with pytest.warns(UserWarning, match="1 NaN"):
        result = redcli.deblur(seen, "motion:9,30")
    assert np.isnan(result[40, 40])
    assert psnr(usual, np.where(np.isnan(seen), usual, result), 1) > 50


def test_hidden_pixels_leave_no_dark_fringe():
    pixels = np.zeros((32, 32, 4), np.uint8)
    pixels[8:24, 8:24] = np.random.default_rng(0).integers(195, 205, (16, 16, 4))
    large = redcli.superres(pixels, 2)
    assert large.shape == (64, 64, 4)
    assert large[..., :3][large[..., 3] > 0].min() > 180


@pytest.mark.parametrize(
    "job", [lambda x: redcli.deblur(x, "box:3"), redcli.denoise, lambda x: redcli.superres(x, 2)]
)
def test_flat_stays_flat(job):
    assert (job(np.full((20, 20), 1000, np.uint16)) == 1000).all()


def test_denoising():
    noisy = redcli.degrade(CLEAN, noise=15)
    assert psnr(CLEAN, redcli.denoise(noisy)) > psnr(CLEAN, noisy) + 4
    np.testing.assert_array_equal(redcli.denoise(noisy, 0), noisy)


@pytest.mark.parametrize(
    "image",
    [
        np.zeros((0, 4)),
        np.zeros(5),
        np.zeros((4, 4, 5)),
        np.array([["a"]]),
        np.full((9, 9), np.nan),
    ],
)
def test_what_is_no_picture_is_refused(image):
    with pytest.raises(redcli.RedError):
        redcli.deblur(image, "box:3")


def test_the_library_is_these_names():
    assert sorted(redcli.__all__) == [
        "PsfEstimate",
        "RedError",
        "Restoration",
        "Score",
        "__version__",
        "check_denoiser",
        "deblur",
        "degrade",
        "denoise",
        "estimate_psf",
        "fix",
        "inpaint",
        "merge",
        "score",
        "solve",
        "superres",
    ]
    assert redcli.check_denoiser("gaussian", CLEAN[:24, :24]).spectral_radius == pytest.approx(
        1, abs=0.01
    )


@pytest.mark.filterwarnings("ignore:values reach")
def test_the_papers_clipping_spares_raw_counts():
    counts = BLURRED * 28.0
    restored = redcli.deblur(counts, "motion:9,30", preset="paper", denoiser="median", iterations=3)
    assert restored.mean() == pytest.approx(counts.mean(), rel=0.02)


def test_a_psf_that_does_not_fit_a_sharp_drawing_is_applied_gently():
    squares = (np.indices((32, 32)) // 4).sum(0) % 2 * 160 + 30
    with pytest.warns(UserWarning, match="recovered"):
        restored = redcli.deblur(squares.astype(np.uint8), "gaussian:1")
    assert np.abs(restored - squares).mean() < 50


@pytest.mark.filterwarnings("error")
def test_print_under_a_wide_defocus_is_not_taken_for_divergence():
    page, psf = 255 * synthetic.text(np.random.default_rng((2, 0, 2, 6)), 216).mean(2), "disk:25.5"
    blurred = signal.fftconvolve(page, from_spec(psf), "valid")
    seen = np.rint(np.random.default_rng(0).normal(blurred, 2)).astype(np.uint8)
    clean = page[25:-25, 25:-25]
    assert psnr(clean, redcli.deblur(seen, psf)) > psnr(clean, seen) + 1


def test_a_tiny_drawing_is_not_taken_for_noise():
    clean = np.rint(255 * synthetic.drawing(np.random.default_rng((2, 7)), 216)).astype(np.uint8)
    small = Image.fromarray(clean).resize((27, 27), Image.Resampling.BICUBIC)
    bicubic = small.resize((216, 216), Image.Resampling.BICUBIC)
    assert psnr(clean, redcli.superres(np.asarray(small), 8)) > psnr(clean, bicubic) + 0.4


@pytest.mark.parametrize("psf", ["box:3", "disk:1.5"])
def test_noiseless_print_is_not_taken_for_sharper_than_its_blur(psf):
    page = 255 * synthetic.text(np.random.default_rng((2, 0, 2, 6)), 128).mean(2)
    seen = np.rint(signal.fftconvolve(page, from_spec(psf), "same")[8:-8, 8:-8]).astype(np.uint8)
    clean = page[8:-8, 8:-8]
    assert psnr(clean, redcli.deblur(seen, psf)) > psnr(clean, seen) + 8


def test_heavy_noise_under_a_broad_blur_is_not_taken_for_lamps():
    blurred = signal.fftconvolve(scene(160, 160), from_spec("disk:7.5"), "valid")
    seen = np.random.default_rng(0).normal(blurred, 50).clip(0, 255) / 255
    assert not has_streaks([seen.astype(np.float32)], from_spec("disk:7.5"))
