import numpy as np
import pytest
from scipy import ndimage

import redcli
from redcli.denoisers import ENGINES
from redcli.solvers import BASELINES, SOLVERS
from tests.support import psnr, scene

CLEAN = scene()[16:56, 16:56]
BLURRED = redcli.degrade(CLEAN, "box:5", noise=2)
# The slow engines meet one solver for each kind of schedule.
PAIRS = [
    (engine, solver)
    for engine in ENGINES
    for solver in (("fp", "cg", "pnp") if engine in ("ksvd", "epll", "convex") else SOLVERS)
]


def amplifier(image, sigma):
    return image + 3 * (image - ndimage.uniform_filter(image, 3))


@pytest.mark.parametrize(("denoiser", "solver"), PAIRS)
def test_every_pair_improves_the_picture(denoiser, solver):
    restored = redcli.deblur(BLURRED, "box:5", denoiser=denoiser, solver=solver)
    assert psnr(CLEAN, restored) > psnr(CLEAN, BLURRED) + 1.5


@pytest.mark.parametrize("solver", ["cg", "sesop", "admm", "pnp"])
def test_the_plain_network_is_as_good_a_prior_as_tnrd(solver):
    ours, papers = (
        psnr(CLEAN, redcli.deblur(BLURRED, "box:5", denoiser=name, solver=solver))
        for name in ("unet", "tnrd")
    )
    assert ours > papers - 0.6


@pytest.mark.parametrize("solver", [*SOLVERS, "wiener", "rl", "tv"])
def test_every_solver_enlarges_better_than_bicubic(solver):
    clean = scene()
    small = redcli.degrade(clean, "gaussian:1.2", scale=2, noise=1)
    ours, plain = (redcli.superres(small, 2, "gaussian:1.2", solver=s) for s in (solver, "bicubic"))
    assert psnr(clean, ours) > psnr(clean, plain) + 1


@pytest.mark.parametrize("solver", [*SOLVERS, *BASELINES])
@pytest.mark.parametrize("shape", [(1, 1), (2, 7), (3, 2, 3)])
def test_tiny_pictures(solver, shape):
    tiny = np.random.default_rng(0).integers(60, 200, shape, np.uint8)
    assert redcli.deblur(tiny, "gaussian:1", solver=solver).shape == shape
    assert abs(redcli.superres(tiny, 3, solver=solver).mean() - tiny.mean()) < 15


@pytest.mark.parametrize("solver", ["fp", "admm", "sd", "pnp"])
@pytest.mark.parametrize("settings", [{"lambda_": 0.5}, {"preset": "paper"}], ids=str)
def test_a_prescribed_run_that_blows_up_is_an_error(solver, settings):
    with pytest.raises(redcli.RedError, match="diverged"):
        redcli.deblur(BLURRED, "box:5", denoiser=amplifier, solver=solver, **settings)


def test_our_own_schedule_gives_up_on_a_hopeless_denoiser():
    with pytest.raises(redcli.RedError, match=r"diverged.*gentler"):
        redcli.deblur(BLURRED, "box:5", denoiser=amplifier)


def test_our_own_schedule_recovers_and_says_so():
    calls = []

    def unsteady_at_first(image, sigma):
        calls.append(sigma)
        return amplifier(image, sigma) if len(calls) < 4 else ndimage.gaussian_filter(image, 0.6)

    with pytest.warns(UserWarning, match="recovered"):
        restored = redcli.deblur(BLURRED, "box:5", denoiser=unsteady_at_first)
    assert psnr(CLEAN, restored) > psnr(CLEAN, BLURRED)
