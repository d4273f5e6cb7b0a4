"""What is done about the error of an estimated PSF."""

from dataclasses import replace

import numpy as np
import pytest
from skimage import data

from redcli.operators.psf import from_spec
from redcli.restore.blurs import Blur
from redcli.restore.config import TileTask
from redcli.restore.configuring import configure
from redcli.restore.estimates import estimate
from redcli.restore.observation import observe
from redcli.restore.pipeline import Execution, solve
from redcli.restore.settings import Degradation, Method
from redcli.restore.solve import restore_tile
from redcli.restore.stages import restarts
from redcli.restore.stages.deringing import Deringing
from redcli.solvers.loop import DivergenceError
from tests import ordeals
from tests.support import psnr

PSF = from_spec("motion:15,20")
GREY = data.camera()[40:232, 130:322]
COLOUR = data.astronaut()[20:212, 130:322]
WITHOUT = Method(exact_psf=True, skipped_stages=frozenset({Deringing}))


def as_if_estimated(sharp, true_blur):
    seen = observe(ordeals.shot(sharp.astype(float), true_blur), 255, 1, None)
    found = estimate(seen, Degradation(Blur("", PSF)), WITHOUT)
    blur = replace(found.blur, confidence=1.0, error=1.5)
    return seen, replace(found, blur=blur, noise=float(np.hypot(found.noise, blur.error)))


def before_the_verdict(seen, found, method):
    config = configure(seen, found, method)
    restored = restore_tile(TileTask(config, seen.pixels, None, seen.whole, seen.whole))[0]
    return restored * config.unit + config.offset


def gain(sharp, true_blur):
    case = as_if_estimated(sharp, true_blur)
    on, off = (psnr(sharp, before_the_verdict(*case, method)) for method in (Method(), WITHOUT))
    return on - off


@pytest.mark.parametrize("sharp", [GREY, COLOUR], ids=["grey", "colour"])
def test_ripples_from_a_psf_that_is_a_little_too_long_are_removed(sharp):
    assert gain(sharp, "motion:13,20") > 0.5


def test_a_result_without_ripples_loses_little():
    assert gain(GREY, "motion:15,20") > -0.9


def test_the_judged_result_gains_by_deringing():
    case = as_if_estimated(GREY, "motion:14,20")
    on, off = (solve(*case, method, Execution()) for method in (Method(), WITHOUT))
    assert psnr(GREY, on.pixels) > psnr(GREY, off.pixels)


def test_a_given_psf_another_denoiser_and_no_protect_get_the_solvers_answer():
    seen, found = as_if_estimated(GREY, "motion:15,20")
    given = estimate(seen, Degradation(Blur("", PSF)), Method())
    assert configure(seen, found, Method()).runs(Deringing)
    for case in ((given, Method()), (found, Method(denoiser="tv")), (found, Method(protect=False))):
        assert not configure(seen, *case).runs(Deringing)


def test_an_estimate_under_which_the_solver_diverged_changes_nothing(monkeypatch):
    failures = [DivergenceError("the solver diverged")]

    def diverging_once(*_):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(restarts, "check_sound", diverging_once)
    result = solve(*as_if_estimated(GREY, "motion:15,20"), Method(), Execution())
    assert (result.recovered, result.verdict.outcome) == (True, "unchanged")
