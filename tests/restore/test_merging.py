"""Several frames against the first one alone."""

import weakref

import numpy as np
import pytest
from scipy import ndimage

import redcli
from redcli.operators.psf import from_spec
from tests.bursts import POSES, hand_held, moved, noisy, stars
from tests.support import psnr, scene

TRUTH = 40 + 0.7 * scene(96, 96)


def score(picture, truth=TRUTH):
    return psnr(truth[8:-8, 8:-8], picture[8:-8, 8:-8])


def gain(frames, truth=TRUTH):
    return score(redcli.merge(frames), truth) - score(redcli.denoise(frames[0]), truth)


def test_each_frame_is_placed_matched_and_weighed():
    frames = hand_held(TRUTH)
    frames[1] = 20 + 0.7 * frames[1]
    frames[2] = np.random.default_rng(1).normal(frames[2], 25)
    frames = noisy(frames, 12)
    result = redcli.merge(frames, full_output=True)
    assert score(result.image) > score(redcli.denoise(frames[0])) + 2
    for frame, ((down, across), _) in zip(result.merged, POSES, strict=True):
        assert frame["shift"] == pytest.approx([across, down], abs=0.25)
    assert result.merged[1]["exposure"] == pytest.approx(0.7, abs=0.03)
    weights = [frame["weight"] / result.merged[0]["weight"] for frame in result.merged]
    assert weights == pytest.approx([1, 0.5, 0.2, 0.9, 0.9], abs=0.13)


def test_a_moving_subject_stays_as_in_the_first_frame_and_a_walker_leaves_no_ghost():
    frames = hand_held(TRUTH)
    for at, frame in enumerate(frames):
        frame[14:40, 20 + 3 * at : 46 + 3 * at] = 190
        frame[24:26, 25 + 3 * at : 40 + 3 * at] = 250
    frames[3][60:80, 40:55] = 250
    first, result = frames[0], redcli.merge(noisy(frames, 8))
    assert ndimage.uniform_filter(np.abs(result - first), 3).max() < 16


def test_soft_frames_do_not_blur_a_sharp_first_one():
    first, *others = hand_held(TRUTH)
    assert gain(noisy([first, *(ndimage.gaussian_filter(x, 0.9) for x in others)], 5)) > 0


def test_differently_shaken_frames_fill_each_others_gaps():
    kernels = [from_spec(f"motion:9,{angle}") for angle in (0, 90, 45, 135)]
    frames = noisy(map(ndimage.convolve, hand_held(TRUTH, 4), kernels), 2)
    assert score(redcli.merge(frames)) > score(redcli.deblur(frames[0], kernels[0]))


def test_shifts_give_detail_finer_than_a_pixel():
    frames = noisy([x.reshape(48, 2, 48, 2).mean((1, 3)) for x in hand_held(TRUTH)], 1)
    assert score(redcli.merge(frames, 2)) > score(redcli.superres(frames[0], 2, "box:2")) + 1.5


def test_mosaics_are_merged_into_colour_or_into_a_mosaic():
    truth = 40 + 0.7 * scene(64, 64, colour=True)
    colours = (np.indices((64, 64)) % 2).sum(0)[..., None]
    frames = noisy([np.take_along_axis(x, colours, 2)[..., 0] for x in hand_held(truth, 4)], 4)
    ours, alone = (
        score(function(given, bayer="RGGB", demosaic=True, preset="fast"), truth)
        for function, given in ((redcli.merge, frames), (redcli.denoise, frames[0]))
    )
    assert ours > alone + 1
    assert redcli.merge(frames[:2], bayer="RGGB", preset="fast").shape == (64, 64)


def test_stars_keep_their_light_and_rays_and_satellites_go_even_from_the_first_frame():
    field, places = stars()
    frames = np.random.default_rng(0).normal(hand_held(field, 4), 15).astype(np.float32)
    frames[1] += 300
    frames[0, 5:7] += 400
    frames[0, 120, 60] += 2000
    frames[2, :, 64] += 400
    error = redcli.merge(frames, peak=65535) - field
    assert max(np.abs(error[5:7, 8:-8]).mean(), abs(error[120, 60]), error[:, 64].mean()) < 20
    lost, light = (ndimage.uniform_filter(x, 9)[*places].sum() for x in (error, field - 1000))
    assert abs(lost) < 0.02 * light


def test_frames_are_not_kept():
    frames, alive, most = noisy(2 * hand_held(TRUTH), 10), [], []

    class Lazy:
        def __len__(self):
            return len(frames)

        def __getitem__(self, at):
            alive.append(weakref.ref(frame := frames[at].copy()))
            most.append(sum(each() is not None for each in alive))
            return frame

    redcli.merge(Lazy(), noise=10)
    assert max(most) <= 4


def test_a_series_gains_from_its_neighbours_and_keeps_a_flash():
    truth = np.stack([moved(TRUTH[:64, :64], (0.4 * t, -0.7 * t)) for t in range(5)])
    truth[2, 28:36, 28:36] += 40
    movie = np.stack(noisy(truth, 15))
    together, alone = (redcli.denoise(movie, axes=axes) for axes in ("TYX", "CYX"))
    assert psnr(truth, together) > psnr(truth, alone) + 1.5
    assert np.array_equal(alone[1], redcli.denoise(movie[1]))
    assert (together - truth)[:, 29:35, 29:35].mean((1, 2)) == pytest.approx(np.zeros(5), abs=6)


def test_a_glow_fainter_than_the_noise_stays_in_its_frame():
    truth, glow = np.stack(3 * [TRUTH]), np.hypot(*np.ogrid[-48:48, -48:48]) < 16
    truth[1, glow] += 3
    result = redcli.denoise(np.stack(noisy(truth, 12)), axes="TYX")
    assert (result - truth)[:, glow].mean(1) == pytest.approx(np.zeros(3), abs=1.1)
