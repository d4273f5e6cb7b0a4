"""From a survey and a method to the recipe that every tile follows."""

from dataclasses import replace
from typing import Any

import numpy as np

from redcli.degradation import light
from redcli.degradation.weighted_problem import Photons, Sensor
from redcli.denoisers import ENGINES
from redcli.restore import engines, presets
from redcli.restore.observation import Observation
from redcli.restore.settings import Method
from redcli.restore.survey import Survey
from redcli.restore.tile_solver import Recipe
from redcli.solvers import BASELINES
from redcli.solvers.loop import Schedule
from redcli.solvers.steps import Step

_OFF_SCALE = 0.5


def write_recipe(observation: Observation, found: Survey, method: Method) -> Recipe:
    colour = observation.pixels.ndim == 3
    channels = 3 if colour and not method.luma_only else 1
    network = None
    if method.solver not in BASELINES:
        network = engines.restoring_network(method, channels, found.optics)
    # Working in the picture's own range makes the result independent of exposure. Given settings,
    # a user's denoiser and the sRGB curve all refer to full scale instead.
    ours = network is not None or method.engine_name in (None, *ENGINES)
    relative = ours and not method.prescribed and not found.linear
    offset, span = (found.black, found.contrast) if relative else (0.0, observation.peak)
    # The paper tells its solver the RGB level, though luma holds less.
    share = (
        float(np.linalg.norm(light.LUMA))
        if colour and channels == 1 and method.preset != "paper"
        else 1.0
    )
    noise, contrast = found.noise * share / span, found.contrast / span
    if found.optics is None:
        sigma = method.sigma_f / 255 if method.sigma_f else noise * method.strength
        plan = presets.Plan("fp", Schedule([Step(sigma, 0)], 1), sigma)
    else:
        learned = network.schedule if network else None
        plan = presets.plan(
            method, presets.Situation(found.optics, noise, contrast, learned, channels == 3)
        )
    if not -_OFF_SCALE < found.black / span < found.black / span + contrast < 1 + 2 * _OFF_SCALE:
        # The paper clips its iterates to full scale, which would wipe out raw counts.
        plan = replace(plan, schedule=replace(plan.schedule, bounds=None))
    photons = found.photons
    if photons:
        trust = (share * (method.noise_factor if found.optics else 1)) ** 2
        photons = Photons(
            trust * photons.gain / span,
            trust * photons.floor / span**2,
            (photons.dark - offset) / span,
        )
    clipped = observation.ceiling is not None and not method.prescribed
    recipe = Recipe(
        method, plan, found.optics, Sensor(found.linear, photons), offset, span, contrast
    )
    return replace(
        recipe,
        ceiling=(observation.ceiling - offset) / span if clipped and observation.ceiling else None,
        lamps=found.optics is not None
        and found.optics.scale == 1
        and method.solver not in BASELINES,
        clipped_noise=found.noise / span if network and relative and not photons else 0.0,
        round_luma=observation.step * 255 == observation.peak,
    )


def without_patterns(recipe: Recipe) -> Recipe:
    """For a PSF that is in doubt, since its errors show in the misfit as patterns do."""
    schedule = recipe.plan.schedule
    steps = [replace(step, patterns=False) for step in schedule.opening]
    return replace(recipe, plan=replace(recipe.plan, schedule=replace(schedule, opening=steps)))


def resolved_settings(recipe: Recipe, peak: float) -> dict[str, Any]:
    """What the solver was told at each step of its schedule, on the paper's scale."""
    schedule, method = recipe.plan.schedule, recipe.method
    steps, unit = schedule.opening[: schedule.iterations], 255 * recipe.span / peak
    if method.solver in BASELINES:
        return {}
    settings: dict[str, Any] = {"sigma_f": [step.sigma_f * unit for step in steps]}
    if recipe.optics:
        settings["lambda"] = [
            step.weight / (1 if method.solver == "pnp" else unit**2) for step in steps
        ]
        if method.solver in ("admm", "pnp"):
            settings["beta"] = [step.beta / unit**2 for step in steps]
        settings |= {"iterations": schedule.iterations, "tol": schedule.tol}
    return settings
