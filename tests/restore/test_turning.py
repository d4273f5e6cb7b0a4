"""A blur that varies across the frame, because the camera rolled."""

from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage, special
from skimage import data

import redcli
from redcli.estimation.blind import poses
from redcli.estimation.blind.kernels import resemblance
from redcli.estimation.blind.path_fitting import TrajectoryRenderer
from redcli.estimation.blind.poses import field_of
from redcli.fidelity import srgb
from redcli.fidelity.base import Measurement
from redcli.fidelity.richardson_lucy import start_among_lamps
from redcli.files.psf_archives import encode_arrays, encode_field
from redcli.operators.psf import from_spec
from redcli.operators.psf_field import PsfField
from redcli.restore.blurs import Blur, FieldBlur
from redcli.restore.estimates import estimate
from redcli.restore.observation import observe
from redcli.restore.pipeline import Execution, restore
from redcli.restore.settings import Degradation, Method
from tests import ordeals
from tests.estimation.blind_support import diagnosed
from tests.support import load, psnr, save, scene

TIME = np.linspace(-0.5, 0.5, 24)
PATH = np.stack([9 * TIME, 6 * (TIME**2 - np.mean(TIME**2)), 3 * TIME], 1)


def rolled(sharp, path=PATH):
    """The mean of turned and shifted copies, in linear light: independent of `PsfField`."""
    light, middle, total = srgb.to_linear(sharp / 255), (np.array(sharp.shape) - 1) / 2, 0
    for roll, *shift in path:
        angle = roll / (np.hypot(*sharp.shape) / 2)
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        total += ndimage.affine_transform(
            light, turn, middle - turn @ middle - shift, mode="mirror"
        )
    coded = 255 * srgb.to_coded(total / len(path))
    return ordeals.eight_bit(np.random.default_rng(0).normal(coded, 1))


SHARP = scene(112, 144)
SHOT, FIELD = rolled(SHARP), field_of(PATH, SHARP.shape)
INNER = np.s_[10:-10, 10:-10]


def test_the_field_is_the_blur_of_its_path():
    operator = FIELD.operator((slice(0, 112), slice(0, 144)))
    light = operator.forward(operator.extend(srgb.to_linear(SHARP[None] / np.float32(255))))
    assert psnr(SHOT[INNER], 255 * srgb.to_coded(light[0])[INNER]) > 43


def test_a_roll_is_found_where_half_the_frame_is_dim():
    sharp = data.camera().reshape(256, 2, 256, 2).mean((1, 3))
    sharp = np.rint(sharp * np.interp(np.arange(256), (90, 130), (1, 0.3)))
    found, truth = diagnosed(rolled(sharp, 1.5 * PATH))[1], field_of(1.5 * PATH, sharp.shape)
    assert found.name == "varying"
    for part in (np.s_[120:200, 20:100], np.s_[20:100, 120:200], np.s_[150:230, 170:250]):
        assert resemblance(*(f.local_convolution(part).psf for f in (found.model, truth))) > 0.9


def test_a_plain_shake_is_not_taken_for_a_roll():
    sharp = np.rint(data.camera().reshape(256, 2, 256, 2).mean((1, 3)))
    assert diagnosed(ordeals.shot(sharp, "motion:7,30"))[1].name == "free-form"


def test_a_roll_that_pauses_is_found():
    path = 1.3 * np.r_[PATH, 16 * [PATH[-1]]]
    path, sharp = path - path.mean(0), data.camera()[64:384, 100:420].astype(float)
    found, truth = diagnosed(rolled(sharp, path))[1].model, field_of(path, sharp.shape)
    for corner in (np.s_[0:80, 0:80], np.s_[240:320, 240:320]):
        own, true = (field.local_convolution(corner).psf for field in (found, truth))
        assert resemblance(own, true) > 0.95 > resemblance(true[::-1, ::-1], true)


@pytest.mark.parametrize("name", ["chelsea", "colorwheel"])
@pytest.mark.filterwarnings("ignore")
def test_fur_and_smooth_shading_are_left_alone(name):
    assert redcli.deblur(getattr(data, name)(), full_output=True).outcome == "unchanged"


def test_the_renderer_knows_the_slope_of_its_cost():
    rng = np.random.default_rng(0)
    renderer = TrajectoryRenderer(poses.levers(rng.uniform(-0.6, 0.6, (3, 2))), 9, 0.8)
    target = rng.random(19)

    def cost(values):
        slope = np.broadcast_to(np.outer(target, target[::-1]), (3, 19, 19))
        times = special.softmax(values[:, 3])
        return renderer.cost(values[:, :3], times, lambda k: (np.vdot(np.float64(k), slope), slope))

    start, step = np.c_[PATH / 2, TIME], 0.01 * rng.standard_normal((len(PATH), 4))
    change = (cost(start + step)[0] - cost(start - step)[0]) / 2
    assert change == pytest.approx(np.vdot(cost(start)[1], step), rel=0.01)


def test_a_field_allows_for_as_much_noise_as_the_same_psf_alone():
    psf = from_spec("disk:4")
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 12, SHARP.shape), 1)
    seen = observe(ordeals.eight_bit(ndimage.convolve(SHARP, psf) + grain), 255, 1, None)
    same = PsfField(np.broadcast_to(np.float32(psf), (2, 2, *psf.shape)), 144, SHARP.shape)
    alone, varying = (
        estimate(seen, Degradation(blur), Method(exact_psf=True))
        for blur in (Blur("", psf), FieldBlur("", psf, field=same))
    )
    assert alone.noise > 3
    assert varying.noise == pytest.approx(np.hypot(alone.noise, varying.blur.error), rel=0.1)


PAUSED = np.outer(np.maximum(TIME, 0) * 40 - 5.1, (0, 0.5, 1)) + np.array([0, 0.3, 0.4])


def test_a_fields_central_psf_keeps_a_faint_trail():
    field = field_of(PAUSED, SHARP.shape)
    assert resemblance(field.central, field.psfs[0, 0]) > 0.99


def test_the_margin_of_a_field_does_not_run_away():
    operator = FIELD.operator((slice(0, 112), slice(0, 144)))
    start = start_among_lamps(Measurement(SHOT[None] / np.float32(255), 0.01), operator, True)
    assert start.max() < 2


def test_tiles_solve_a_field_as_one_piece_does():
    sharp = np.tile(np.hstack([SHARP, SHARP[:, ::-1]]), (2, 2))[:160]
    field, seen = field_of(PATH, sharp.shape), observe(rolled(sharp), 255, 1, None)
    degradation = Degradation(FieldBlur("", field.central, True, field=field))
    whole, tiled = (
        restore(seen, degradation, Method(preset="fast"), Execution(tile_pixels=n))
        for n in (10**6, 1)
    )
    assert tiled.settings["tiles"] > 1
    assert psnr(sharp, tiled.pixels) == pytest.approx(psnr(sharp, whole.pixels), abs=0.3)


def test_a_field_is_read_used_drawn_and_saved(red):
    save("shot.png", SHOT)
    Path("field.npz").write_bytes(encode_field(FIELD, True))
    result = red.result(
        "deblur shot.png -o out.png --psf field.npz --save-psf again.npz --report page.html"
    )
    assert (result["linear"], result["warnings"]) == (True, [])
    assert psnr(SHARP[INNER], load("out.png")[INNER]) > psnr(SHARP[INNER], SHOT[INNER]) + 5
    np.testing.assert_allclose(np.load("again.npz")["psfs"], FIELD.psfs, atol=1e-6)
    assert 'alt="The PSFs"' in Path("page.html").read_text("utf-8")
    result = red.result(
        "deblur shot.png -o x.png --psf field.npz --save-psf centre.txt --preset fast"
    )
    assert "only the PSF at its centre" in result["warnings"][-1]
    np.testing.assert_allclose(np.loadtxt("centre.txt"), FIELD.central, atol=1e-6)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"format": 2}, "later version"),
        ({"pitch": 0}, "pixels apart"),
        ({"psfs": np.ones((2, 2, 4, 4))}, "odd sides"),
        ({"psfs": 0 * FIELD.psfs}, "no light"),
        ({"size": (112, 143)}, "143x112 pixels, not 144x112"),
    ],
)
def test_a_field_that_does_not_fit_is_refused(changed, cause, tmp_path):
    arrays = {"format": 1, "psfs": FIELD.psfs, "pitch": FIELD.pitch, "size": FIELD.size}
    (path := tmp_path / "field.npz").write_bytes(encode_arrays(**arrays | changed, linear=True))
    with pytest.raises(redcli.RedError, match=f"field.npz.*{cause}"):
        redcli.deblur(SHOT, path)


def test_an_archive_of_one_array_is_a_plain_psf(tmp_path):
    np.savez(tmp_path / "psf.npz", psf := from_spec("motion:5,20"))
    np.testing.assert_allclose(
        redcli.degrade(SHARP, tmp_path / "psf.npz"), redcli.degrade(SHARP, psf)
    )
