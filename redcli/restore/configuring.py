"""From a picture's estimates and a method to the configuration that every tile follows."""

from dataclasses import replace

import numpy as np

from redcli.fidelity import srgb
from redcli.fidelity.noise import Photons, Sensor
from redcli.operators.morphology import per_pixel
from redcli.restore.config import SolverConfig
from redcli.restore.estimates import Estimates, central_model
from redcli.restore.observation import Observation
from redcli.restore.problems import PROBLEMS
from redcli.restore.settings import Method
from redcli.restore.stages.periodic_texture import PeriodicTexture
from redcli.restore.stages.restarts import Restarts, gentler_levels


def _with_noise(config: SolverConfig) -> SolverConfig:
    """The noise that was found, as it is in the planes that are solved and in their units."""
    found, method, unit = config.found, config.method, config.unit
    factor = method.noise_factor if config.problem.iterative else method.denoising_factor
    # The paper tells its solver the RGB level, though luma holds less.
    share = 1.0
    if config.luma_only and not method.defaults.published:
        share = float(np.linalg.norm(srgb.LUMA))
    noise, profile, photons = (
        found.noise * share / unit * factor,
        found.noise_profile,
        found.photons,
    )
    profile = profile if profile and profile.kind != "white" else None
    if profile and config.luma_only:
        noise *= profile.of_luma().deviation / profile.deviation / share
        profile = profile.of_luma()
    if photons:
        gain = (share * (factor if config.problem.iterative else 1)) ** 2
        dark = (photons.dark - config.offset) / unit
        photons = Photons(gain * photons.gain / unit, gain * photons.floor / unit**2, dark)
    sensor = Sensor(found.linear, photons, found.lamps)
    return replace(config, noise=noise, noise_profile=profile, sensor=sensor)


def _configure(observation: Observation, found: Estimates, method: Method) -> SolverConfig:
    model = found.blur.model
    problem, luma_only = PROBLEMS[model.task], method.luma_only and observation.colour
    channels = (*model.unknown_shape(observation.pixels.shape), 1)[model.axes]
    config = SolverConfig(
        problem,
        method,
        found,
        central=central_model(observation, found.blur),
        channels=1 if luma_only else channels,
        luma_only=luma_only,
        eight_bit=observation.eight_bit,
        lossy=observation.lossy,
        judged=problem.judged and method.protected and method.amount is None,
    )
    offset, unit = problem.units(config, observation.peak)
    ceiling = None if method.prescribed else observation.ceiling
    ceiling = None if ceiling is None else (ceiling - offset) / unit
    config = _with_noise(replace(config, offset=offset, unit=unit, ceiling=ceiling)).scheduled()
    stages = tuple(s for s in problem.stages if method.allows(type(s)) and s.applies(config))
    for stage in stages:
        config = stage.configure(config, observation)
    return replace(config, stages=stages)


def configure(observation: Observation, found: Estimates, method: Method) -> SolverConfig:
    config = _configure(observation, found, method)
    if config.runs(Restarts):
        # The errors of a PSF that is in doubt show in the residual as patterns do.
        wary = replace(method, skipped_stages=method.skipped_stages | {PeriodicTexture})
        levels = gentler_levels(found.noise, found.contrast, method.noise_factor)
        gentler = (replace(found, noise=noise, photons=None) for noise in levels)
        config = replace(config, fallbacks=tuple(_configure(observation, e, wary) for e in gentler))
    if found.saturation.knee is not None:
        pixels, valid = observation.pixels, observation.valid
        top = float(
            pixels.max(where=True if valid is None else per_pixel(valid, pixels), initial=0)
        )
        sparse = replace(found.saturation, sparse=True)
        bright = replace(found, contrast=max(found.contrast, top - found.black), saturation=sparse)
        config = replace(config, bright=_configure(observation, bright, method))
    return config
