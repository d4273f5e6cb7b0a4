"""Stacks in 3-D, on arrays."""

import numpy as np
import pytest
from scipy import ndimage, optimize

import redcli
from redcli.estimation.stack_levels import measure_stack
from redcli.fidelity.base import Measurement
from redcli.fidelity.volume import VolumeFidelity
from redcli.operators.psf import from_spec
from redcli.operators.volume import VolumeConvolution, VolumeModel, canvas_for
from redcli.operators.widefield import Widefield, parse_widefield
from redcli.restore.blurs import Blur
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution
from redcli.restore.settings import Degradation, Method
from redcli.restore.stacks import restore_stack
from redcli.restore.tiles import lay_out
from redcli.solvers import BASELINES, SOLVERS
from tests.specimens import psnr, shot

BELL = from_spec("gaussian:1.3,size=9,z=1.5")
OIL = Widefield(1.3, (520,), 1.515)
STACK, TRUTH = shot("tissue", (10, 24, 24), BELL, 400, offset=100, seed=11)


def planes_of(stack):
    return [Observation(plane, 65535.0, 1.0) for plane in stack]


def test_the_data_step_reaches_the_weighted_minimum_above_zero():
    rng, shape = np.random.default_rng(0), (2, 3, 3)
    operator = VolumeConvolution(rng.dirichlet(np.ones(27)).reshape(3, 3, 3), shape, dtype=float)
    y, variance = rng.random((1, *shape)), rng.uniform(0.005, 0.02, (1, *shape))
    valid, z = rng.random(shape) > 0.2, rng.normal(0.2, 0.3, (1, *operator.canvas))
    stiffness = rng.uniform(0.5, 2, z.shape)
    fidelity = VolumeFidelity(
        Measurement(y, 0.1, valid=valid), operator, variance, lambda _: stiffness
    )
    for _ in range(150):
        x = fidelity.prox(z, rho=3.0)
    matrix = np.stack([operator.forward(u.reshape(z.shape)).ravel() for u in np.eye(z.size)], 1)
    data, prior = (valid / variance).ravel() ** 0.5, (3 * stiffness.ravel()) ** 0.5
    wanted, _ = optimize.nnls(
        np.vstack([data[:, None] * matrix, np.diag(prior)]),
        np.concatenate([data * y.ravel(), prior * z.ravel()]),
    )
    assert (wanted == 0).any()
    np.testing.assert_allclose(x.ravel(), wanted, atol=1e-4)


def test_a_widefield_psf_has_the_zeros_of_diffraction():
    psf = OIL.psf(520, 20, 50)
    z, row, col = np.array(psf.shape) // 2
    assert psf.argmax() == psf.size // 2 and psf.sum() == pytest.approx(1)
    across, along = psf[z, row, col:], psf[z:, row, col]
    assert 20 * np.argmax(np.diff(across) > 0) == pytest.approx(0.61 * 520 / 1.3, abs=15)
    depth = 520 / (1.515 - (1.515**2 - 1.3**2) ** 0.5)
    assert 50 * np.argmax(np.diff(along) > 0) == pytest.approx(depth, abs=50)
    np.testing.assert_allclose(OIL.psf(520, 20, None), psf[z] / psf[z].sum())


@pytest.mark.parametrize(
    "text", ["na=1.3,nm=461,520,n=1.5", " N = 1.5, NM=461/520, NA=1.30", "nm=461;520 na=1.3 n=1.5"]
)
def test_a_widefield_spec_as_people_type_it(text):
    assert parse_widefield(f"widefield:{text}") == Widefield(1.3, (461, 520), 1.5)


@pytest.mark.parametrize(
    "text",
    ["", "na=1.3,nm=520", "na=1,3,nm=520,n=1.5", "na=1.6,nm=520,n=1.5", "na=1,nm=0.52,n=1.5",
     "na=nan,nm=520,n=1.5", "1.3,520,1.5", "na=1,na=1,nm=520,n=1.5"],
)  # fmt: skip
def test_a_wrong_widefield_spec_is_refused(text):
    with pytest.raises(redcli.RedError, match="widefield"):
        parse_widefield(f"widefield:{text}")


@pytest.mark.parametrize(("boundary", "mode"), [("open", "reflect"), ("periodic", "wrap")])
def test_degrading_is_a_convolution_about_the_middle_index(boundary, mode, monkeypatch):
    monkeypatch.setattr(VolumeModel, "tile_limit", 2000)
    psf = np.random.default_rng(0).dirichlet(np.ones(60)).reshape(4, 3, 5)
    blurred = redcli.degrade(TRUTH, psf, boundary=boundary)
    np.testing.assert_allclose(blurred, ndimage.convolve(TRUTH, psf, mode=mode), rtol=1e-9)


def test_the_camera_is_measured_from_the_stack():
    stack, _ = shot("nuclei", (12, 64, 64), BELL, 800, offset=500, gain=3, read_noise=6, seed=3)
    light = measure_stack(stack, None, 1, None, None)
    assert light.ground == pytest.approx(500, abs=6)
    assert light.photons.gain == pytest.approx(3, rel=0.2)


def test_red_beats_the_classical_methods_under_a_microscope():
    psf = OIL.psf(520, 150, 400)
    stack, truth = shot("tissue", (16, 40, 40), psf, 300, seed=12)
    ours, *classical = (
        psnr(truth, redcli.deblur(stack, psf, solver=solver)) for solver in ("fp", "rl", "wiener")
    )
    assert ours > max(classical) + 1 and min(classical) > psnr(truth, stack)


def test_beads_keep_their_flux_and_nothing_sinks_below_the_background():
    truth = np.zeros((20, 40, 40))
    truth[[8, 11], [12, 27], [25, 14]] = 30_000, 60_000
    light = ndimage.convolve(truth, BELL)
    stack = np.random.default_rng(0).poisson(light + 100).astype(np.float32)
    restored = redcli.deblur(stack, BELL, peak=65535)
    assert restored.min() > 92
    assert restored.sum() == pytest.approx(stack.sum(), rel=0.01)
    near = restored[8:15, 23:32, 10:19] - 100
    assert near.sum() == pytest.approx(60_000, rel=0.1) and near.max() > 5 * light.max()


def test_light_from_beyond_a_face_is_not_piled_on_it():
    scene = np.zeros((24, 24, 24))
    scene[5, 12, 12] = 100_000
    stack = np.random.default_rng(0).poisson(ndimage.convolve(scene, BELL)[8:] + 20).astype("u2")
    assert redcli.deblur(stack, BELL).max() < stack.max()


def test_exposure_does_not_matter():
    plain = redcli.deblur(STACK.astype(float), BELL, denoiser="tv", peak=65535)
    scaled = redcli.deblur(STACK * 1e-4 + 0.5, BELL, denoiser="tv")
    np.testing.assert_allclose((scaled - 0.5) * 1e4, plain, atol=0.5)


@pytest.mark.parametrize(
    "method",
    [{"solver": name} for name in (*SOLVERS, *BASELINES) if name != "bicubic"]
    + [{"lambda_": 0.02, "sigma_f": 3, "peak": 600, "iterations": 4}, {"boundary": "periodic"}],
    ids=str,
)
def test_every_solver_improves_a_stack(method):
    stack = redcli.degrade(TRUTH, BELL, noise="poisson", boundary=method.get("boundary", "open"))
    restored = redcli.deblur(stack, BELL, denoiser="tv", **{"peak": 65535} | method)
    assert psnr(TRUTH, restored) > psnr(TRUTH, stack) + 0.5


def test_blocks_cover_every_voxel_once_and_fit_their_room():
    shape, room = (70, 150, 100), 250_000
    layout, total = lay_out(shape, VolumeModel(BELL), room), np.zeros(shape)
    for block in layout:
        block.paste(np.ones(shape)[block.region], total, 1)
        assert np.prod(canvas_for(total[block.region].shape, BELL.shape)) <= 2 * room
    assert len({block.region[0].start for block in layout}) > 1
    np.testing.assert_allclose(total, 1, atol=1e-6)


def test_blocks_leave_no_seam():
    stack, truth = shot("tissue", (8, 24, 96), BELL, 400, seed=5)
    job = planes_of(stack), Degradation(Blur("", BELL)), Method(denoiser="tv")
    whole, cut = (
        restore_stack(*job, Execution()),
        restore_stack(*job, Execution(map, tile_pixels=40_000)),
    )
    assert (whole[0].settings["tiles"], cut[0].settings["tiles"]) == (1, 2)
    whole, cut = (np.stack([result.pixels for result in each]) for each in (whole, cut))
    assert np.std(whole - cut) < 0.15 * np.std(whole - truth)


def test_voxels_that_are_masked_or_nan_sway_nothing():
    mask = np.zeros(STACK.shape, bool)
    mask[3], mask[:, 10:12, 5:9] = True, True
    masked = redcli.deblur(
        np.where(mask, 9000.0, STACK), BELL, mask=mask, denoiser="tv", peak=65535
    )
    with pytest.warns(UserWarning, match="NaN"):
        undefined = redcli.deblur(np.where(mask, np.nan, STACK), BELL, denoiser="tv", peak=65535)
    np.testing.assert_allclose(np.where(mask, np.nan, masked), undefined)
    assert psnr(TRUTH, masked) > psnr(TRUTH, STACK) + 2


@pytest.mark.parametrize("shape", [(2, 5, 5), (5, 1, 9), (3, 6, 7, 3)])
def test_tiny_flat_and_coloured_stacks(shape):
    flat = np.full(shape, 7, np.uint8)
    result = redcli.deblur(flat, BELL, full_output=True)
    assert result.outcome == "unchanged" and (result.image == flat).all()
    rough = np.random.default_rng(0).random(shape, np.float32)
    restored = redcli.deblur(rough, BELL)
    assert restored.shape == shape and np.isfinite(restored).all()
