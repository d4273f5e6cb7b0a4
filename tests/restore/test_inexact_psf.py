"""What is done about the error of an estimated PSF."""

from dataclasses import replace

import numpy as np
from skimage import data

from redcli.operators.psf import from_spec
from redcli.restore.blurs import Blur
from redcli.restore.configuring import configure
from redcli.restore.estimates import estimate
from redcli.restore.observation import observe
from redcli.restore.pipeline import Execution, solve
from redcli.restore.protection.fallback import has_fallback
from redcli.restore.settings import Degradation, Method
from redcli.restore.stages import restarts
from redcli.solvers.loop import DivergenceError
from tests import ordeals
from tests.support import psnr

PSF = from_spec("motion:15,20")
GREY = data.camera()[40:232, 130:322]
COLOUR = data.astronaut()[20:212, 130:322]


def as_if_estimated(sharp, true_blur):
    seen = observe(ordeals.shot(sharp.astype(float), true_blur), 255, 1, None)
    found = estimate(seen, Degradation(Blur("", PSF)), Method(exact_psf=True))
    blur = replace(found.blur, confidence=1.0, error=1.5)
    return seen, replace(found, blur=blur, noise=float(np.hypot(found.noise, blur.error)))


def test_a_psf_that_is_too_long_still_helps_by_way_of_the_blur_reader():
    seen, found = as_if_estimated(COLOUR, "motion:11,20")
    result = solve(seen, found, Method(), Execution())
    assert psnr(COLOUR, result.pixels) > psnr(COLOUR, seen.pixels) + 0.5
    assert result.verdict.outcome == "partly"
    assert result.psf_trust < 0.2


def test_a_psf_at_the_wrong_angle_changes_nothing():
    result = solve(*as_if_estimated(GREY, "motion:15,110"), Method(), Execution())
    assert result.verdict.outcome == "unchanged"


def test_a_given_psf_another_denoiser_and_no_protect_have_no_fallback():
    seen, found = as_if_estimated(GREY, "motion:15,20")
    given = estimate(seen, Degradation(Blur("", PSF)), Method())
    assert has_fallback(configure(seen, found, Method()))
    for case in ((given, Method()), (found, Method(denoiser="tv")), (found, Method(protect=False))):
        assert not has_fallback(configure(seen, *case))


def test_an_estimate_under_which_the_solver_diverged_changes_nothing(monkeypatch):
    failures = [DivergenceError("the solver diverged")]

    def diverging_once(*_):
        if failures:
            raise failures.pop()

    monkeypatch.setattr(restarts, "check_sound", diverging_once)
    result = solve(*as_if_estimated(GREY, "motion:15,20"), Method(), Execution())
    assert (result.recovered, result.verdict.outcome) == (True, "unchanged")
