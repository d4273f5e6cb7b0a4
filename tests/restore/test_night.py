"""Shaken photographs with lamps in them."""

import imageio.v3 as iio
import numpy as np
import pytest
from scipy import ndimage

import redcli
from redcli.estimation.blind.kernels import resemblance
from redcli.estimation.blind.poses import field_of
from redcli.estimation.saturation import has_streaks
from redcli.estimation.streaks import find_streaks
from redcli.fidelity import srgb
from redcli.fidelity.base import Measurement
from redcli.fidelity.linearised import LinearisedFidelity
from redcli.fidelity.noise import Sensor
from redcli.fidelity.richardson_lucy import start_among_lamps
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.restore.stages.bright_light import clipped_like, ground_beside_lights
from tests import ordeals
from tests.estimation.blind_support import diagnosed
from tests.support import ROOT, psnr, scene

HOOK = np.zeros((21, 21))
HOOK[3:18, 5] = HOOK[17, 5:16] = 1
HOOK = ndimage.gaussian_filter(HOOK, 0.6) / HOOK.sum()


def street(lamp, side=160):
    """A dim scene with nine lamps, sharp and shaken, from 0 to 1."""
    light = 0.3 * srgb.to_linear(scene(side, side) / 255)
    light[30::48, 28::48] += 4 * lamp
    light = ndimage.gaussian_filter(light, 0.7)
    shot = srgb.to_coded(ndimage.convolve(light, HOOK))
    shot += np.random.default_rng(0).normal(0, 1.5 / 255, shot.shape)
    return [np.clip(x, 0, 1).astype(np.float32) for x in (srgb.to_coded(light), shot)]


def test_a_streak_is_the_psf():
    assert resemblance(find_streaks(street(8)[1])[0].kernel, HOOK) > 0.95


def test_the_strokes_of_sharp_print_are_no_psf():
    page = 1 - ordeals.dialogue(3).mean(2).astype(np.float32) / 255
    assert diagnosed(ordeals.eight_bit(255 * page))[1].name == "none"


@pytest.mark.parametrize(("lamp", "found"), [(0, False), (8, True)])
def test_only_light_beyond_white_is_a_lamp(lamp, found):
    assert has_streaks([street(lamp)[1]], HOOK) is found


def test_richardson_lucy_lets_a_lamp_pass_white_and_nothing_pass_black():
    shot = street(8)[1]
    operator = Convolution(ConvolutionModel(HOOK), shot.shape)
    start = operator.crop(start_among_lamps(Measurement(shot[None], 0.01), operator, True))[0]
    assert start.min() >= 0
    assert start[30::48, 28::48].min() > 1


def test_a_night_photograph_is_restored_without_flags(red):
    sharp, shot = (ordeals.eight_bit(255 * x) for x in street(8))
    result = redcli.deblur(shot, HOOK, full_output=True)
    assert psnr(sharp, result.image) > psnr(sharp, shot) + 6
    assert result.warnings == ()
    assert resemblance(redcli.estimate_psf(shot), HOOK) > 0.9


def test_a_psf_that_was_read_from_streaks_need_not_resemble_each():
    shot, other = street(8)[1], HOOK[::-1, ::-1]
    assert not has_streaks([shot], other)
    assert has_streaks([shot], other, read_from_them=True)


def test_lamps_leave_no_black_blotch_round_what_did_not_move():
    shot = np.maximum(street(8)[1], 0.3)
    shot[98:108, 96:110] = 0.8
    result = redcli.deblur(ordeals.eight_bit(255 * shot), protect=False)
    assert result[85:120, 85:120].min() > 0.2 * 255


TIME = np.linspace(-0.5, 0.5, 30)
ARC = np.stack([0 * TIME, 24 * (TIME**2 - np.mean(TIME**2)), 20 * TIME], 1)


def square(path, lamp=30):
    """A wider scene with twelve lamps, shaken along a path, and the field of that."""
    light = 0.3 * srgb.to_linear(np.pad(scene(160, 160), ((0, 64), (0, 128)), "reflect") / 255)
    light[40::72, 36::72] += lamp
    light, field = ndimage.gaussian_filter(light, 0.7), field_of(path, light.shape)
    operator = field.operator(np.s_[0:224, 0:288])
    shot = srgb.to_coded(operator.forward(operator.extend(np.float32(light[None])))[0].clip(0))
    return np.random.default_rng(0).normal(shot, 1.5 / 255).clip(0, 1).astype(np.float32), field


def found_in(shot):
    return diagnosed(ordeals.eight_bit(255 * shot))[1]


def test_streaks_that_differ_across_the_frame_give_the_roll():
    shot, truth = square(ARC + np.outer(14 * TIME, (1, 0, 0)))
    found = found_in(shot).model
    for corner in (np.s_[0:60, 0:60], np.s_[160:224, 0:60], np.s_[160:224, 220:288]):
        own, true = (field.local_convolution(corner).psf for field in (found, truth))
        assert resemblance(own, true) > 0.95 and resemblance(truth.central, true) < 0.9


def test_streaks_that_are_all_alike_give_no_field():
    shot, truth = square(ARC)
    found = found_in(shot)
    assert not found.varies
    assert resemblance(found.model.psf, truth.central) > 0.9


def test_the_bright_strokes_of_a_sharp_picture_give_no_blur():
    assert diagnosed(iio.imread(ROOT / "sample_images/clean/camera.png"))[1].name == "none"


def test_the_wall_round_a_lit_window_is_a_floor():
    light = np.full((96, 96), 0.04, np.float32)
    light[38:58, 40:56] = 1
    shot = srgb.to_coded(ndimage.convolve(light, HOOK))[None]
    floor, wall = ground_beside_lights(shot, HOOK)[0], shot[0, 0, 0]
    assert floor[34:38, 40:56].min() > 0.9 * wall
    assert not floor[:8].any()


def test_dark_lettering_on_a_plain_ground_has_no_floor():
    light = np.full((96, 96), 0.4, np.float32)
    light[30:66, 30:66:9] = 0.02
    shot = srgb.to_coded(ndimage.convolve(light, HOOK))[None]
    assert not ground_beside_lights(shot, HOOK).any()


@pytest.mark.parametrize(
    ("shot", "result", "shown"),
    [
        ((1, 1, 0.6), (0.8, 0.9, 1.4), (1, 1, 1)),
        ((1, 0.7, 0.2), (3, 0.8, 0.3), (1, 0.8, 0.3)),
        ((1, 1, 1), (0.6, 0.3, 0.1), (0.6, 0.3, 0.1)),
    ],
    ids=["a yellow light turned blue", "an orange lamp", "the wall behind a streak"],
)
def test_a_light_takes_no_tint_that_the_shot_rules_out(shot, result, shown):
    assert clipped_like(np.array(result), np.array(shot)) == pytest.approx(shown)


def test_a_data_step_in_linear_light_does_not_overshoot_a_lamp():
    operator = Convolution(ConvolutionModel(np.ones((1, 1))), (8, 8))
    shot, x = (np.full((1, 8, 8), level, np.float32) for level in (2, 1))
    fidelity = LinearisedFidelity(Measurement(shot, 1), operator, Sensor(True, None, True))
    for _ in range(10):
        x = fidelity.prox(x, rho=1e-6)
        assert x.max() < 2.05
    assert x == pytest.approx(shot, abs=0.01)
