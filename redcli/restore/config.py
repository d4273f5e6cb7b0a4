"""From a picture's estimates and a method to the configuration that every tile follows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from redcli.denoisers import ENGINES, adapters
from redcli.denoisers.unet import Network
from redcli.fidelity import srgb
from redcli.fidelity.noise import Photons, Sensor
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import ConvolutionModel
from redcli.operators.psf import rms_radius
from redcli.restore import schedules
from redcli.restore.estimates import Estimates, central_model
from redcli.restore.observation import Observation
from redcli.restore.protection.screening import Screen
from redcli.restore.settings import Method
from redcli.restore.stages import deringing
from redcli.restore.stages.anchor import anchored
from redcli.restore.stages.cleaning import LEFT_OVER
from redcli.restore.stages.restarts import gentler_levels
from redcli.solvers import DENOISED, LINE_SEARCH, UNROLLED
from redcli.solvers.loop import Schedule
from redcli.solvers.steps import Step

_GROUND_AT_NIGHT = 0.8  # Higher pales thin dark things, such as lettering.
_OFF_SCALE = 0.5  # Values further than this outside full scale are raw counts, not overshoot.


@dataclass(frozen=True)
class SolverConfig:
    """All that the tiles of a picture share. Levels are in the solver's units.

    Those are (pixels − `offset`)/`unit`. With no `model` the job is one call of the denoiser.
    """

    method: Method
    model: ForwardModel | None
    sensor: Sensor
    solver: str
    """A name in `solvers.SCHEMES`."""
    schedule: Schedule
    stages: frozenset[str]
    """The names of those that are to run."""
    offset: float
    unit: float
    noise: float
    """The σ of the data term, after `--strength`."""
    measured_noise: float
    cleaned_noise: float
    """The level that the `cleaning` stage removes."""
    noise_profile: NoiseProfile | None
    """The shape of the noise, if it is not white."""
    contrast: float
    ceiling: float | None
    eight_bit: bool
    estimated_psf: bool
    rough_psf: bool
    """Whether it was estimated among the streaks of lamps."""
    borne_out: bool
    screen: Screen | None
    """None if no pixel is to be set aside."""
    judged: bool
    ground: float
    """The share of the local ground that nothing is darker than, or 0."""
    keeps_flat_areas: bool
    fallbacks: tuple["SolverConfig", ...] = ()
    """For a tile that diverges: each assumes more noise than the last."""
    bright: "SolverConfig | None" = None
    """For lights that are far beyond `contrast`."""

    @property
    def zero(self) -> float:
        """The file's 0."""
        return -self.offset / self.unit


def restoring_network(method: Method, channels: int, scale: int) -> Network | None:
    """Chosen in one place, since a network must run under the schedule learned with it."""
    if method.is_baseline:
        return None
    return adapters.network_for(method.engine, "enlarging" if scale > 1 else "deblurring", channels)


def _solver(method: Method, model: ConvolutionModel | None, network: Network | None) -> str:
    plain = method.solver == "fp" and not method.prescribed and method.prior == "laplacian"
    if plain and model and network and network.schedule(1) is not None:
        return UNROLLED
    if plain and method.tuning.denoised:
        return DENOISED
    return LINE_SEARCH if method.line_search else method.solver


def _schedule(
    method: Method,
    solver: str,
    model: ConvolutionModel | None,
    network: Network | None,
    noise: float,
    contrast: float,
    channels: int,
) -> Schedule:
    if model is None:
        return Schedule([Step(noise, 0)], 1)
    if solver == UNROLLED and network and (table := network.schedule(channels)) is not None:
        return schedules.learned(method, table, model, noise, contrast, channels)
    if method.defaults.published and not method.is_baseline:
        return schedules.published(method, model, noise)
    tuning = method.tuning.denoised if solver == DENOISED else None
    return schedules.tuned(method, tuning or method.tuning, noise, contrast)


def _stages(
    method: Method,
    found: Estimates,
    model: ConvolutionModel | None,
    solver: str,
    channels: int,
    ours: bool,
    clipped: bool,
) -> frozenset[str]:
    """`ours`: the engine is a network of ours. `clipped`: the file has a known black and white."""
    preset, unrolled = method.defaults, solver == UNROLLED
    deblurring = model is not None and model.scale == 1 and not method.is_baseline
    white = not found.photons and (
        found.noise_profile is None or found.noise_profile.kind == "white"
    )
    structured = found.noise_profile is not None and found.noise_profile.is_structured
    searching = preset.periodic_texture and not (found.lamps or found.blur.varies)
    wide = model is not None and rms_radius(model.psf) >= deringing.LEAST_RADIUS
    ringing = wide and found.blur.error > 0
    applies = {
        "highlights": deblurring and clipped and not (found.screen and found.screen.knee),
        "lamps": found.lamps,
        "unclipping": ours and clipped and white and not (found.linear or found.lamps),
        "cleaning": model is not None and model.scale > 1 and ours and structured,
        "bounds": unrolled and not deblurring and clipped,
        "margin": deblurring and preset.margin_rounds > 0 and not found.lamps,
        # Enlarging gains nothing from it, and the colour network finds such patterns itself.
        "periodic_texture": deblurring and unrolled and channels == 1 and searching,
        "anchor": unrolled,
        "last_data_step": (deblurring and unrolled) or solver == DENOISED,
        "deringing": deblurring and ours and method.protected and ringing and not found.sparse,
        "restarts": not method.as_told,
    }
    return frozenset(name for name in applies if applies[name]) - method.skipped_stages


def _ground(found: Estimates) -> float:
    """Among lamps, the error of an estimated PSF would leave black blotches."""
    if found.lamps:
        return _GROUND_AT_NIGHT if found.rough_psf else 0.0
    return float(found.sparse)


def _configure(observation: Observation, found: Estimates, method: Method) -> SolverConfig:
    colour, model = observation.pixels.ndim == 3, central_model(observation, found.blur)
    channels = 3 if colour and not method.luma_only else 1
    network = (
        restoring_network(method, channels, model.scale)
        if model
        else adapters.network_for(method.engine, "denoising", channels)
    )

    # Working in the picture's own range makes the result independent of exposure. Given settings,
    # a user's denoiser and the sRGB curve all refer to full scale instead.
    built_in = network is not None or method.engine_name in (None, *ENGINES)
    relative = built_in and not (method.prescribed or found.linear or found.lamps)
    offset, unit = (found.black, found.contrast) if relative else (0.0, observation.peak)
    contrast = found.contrast / unit

    # The paper tells its solver the RGB level, though luma holds less.
    luma_only = colour and channels == 1 and not method.defaults.published
    share = float(np.linalg.norm(srgb.LUMA)) if luma_only else 1.0
    profile = (
        found.noise_profile if found.noise_profile and found.noise_profile.kind != "white" else None
    )
    noise = found.noise * share / unit * (method.noise_factor if model else method.strength)
    if profile and colour and channels == 1:
        noise *= profile.of_luma().deviation / profile.deviation / share
        profile = profile.of_luma()
    if model is None and method.sigma_f:
        noise = method.sigma_f / 255
    photons = found.photons
    if photons:
        gain = (share * (method.noise_factor if model else 1)) ** 2
        dark = (photons.dark - offset) / unit
        photons = Photons(gain * photons.gain / unit, gain * photons.floor / unit**2, dark)

    deblurring = model is not None and model.scale == 1
    coded = observation.lossy or (profile is not None and profile.is_compression)
    ceiling = None if method.prescribed else observation.ceiling
    solver = _solver(method, model, network)
    ours, clipped = network is not None, ceiling is not None
    stages = _stages(method, found, model, solver, channels, ours, clipped)
    cleaning = noise if "cleaning" in stages else 0.0
    noise = LEFT_OVER * cleaning or noise
    schedule = _schedule(method, solver, model, network, noise, contrast, channels)
    if "anchor" in stages:
        schedule = anchored(schedule)
    if "bounds" in stages:
        # Only a file of signed numbers goes below 0.
        black = -offset / unit if observation.pixels.min() >= 0 else -np.inf
        schedule = replace(schedule, bounds=(black, (observation.peak - offset) / unit))
    elif not -_OFF_SCALE < found.black / unit < found.black / unit + contrast < 1 + 2 * _OFF_SCALE:
        schedule = replace(schedule, bounds=None)  # The paper's clipping would wipe out raw counts.
    return SolverConfig(
        method=method,
        model=found.blur.model,
        sensor=Sensor(found.linear, photons, found.lamps),
        solver=solver,
        schedule=schedule,
        stages=stages,
        offset=offset,
        unit=unit,
        noise=noise,
        measured_noise=found.noise / unit,
        cleaned_noise=cleaning,
        noise_profile=profile,
        contrast=contrast,
        ceiling=None if ceiling is None else (ceiling - offset) / unit,
        eight_bit=observation.eight_bit,
        estimated_psf=found.blur.confidence is not None,
        rough_psf=found.rough_psf,
        borne_out=found.blur.borne_out,
        screen=found.screen.rescaled(offset, unit) if found.screen else None,
        # The judge would take what was cleaned away for lost detail.
        judged=method.protected and model is not None and not cleaning,
        ground=_ground(found),
        keeps_flat_areas=method.protected and not coded and not deblurring,
    )


def gentler_estimates(found: Estimates, method: Method) -> list[Estimates]:
    levels = gentler_levels(found.noise, found.contrast, method.noise_factor)
    return [replace(found, noise=noise, photons=None) for noise in levels]


def configure(observation: Observation, found: Estimates, method: Method) -> SolverConfig:
    config = _configure(observation, found, method)
    if "restarts" in config.stages and config.model:
        # The errors of a PSF that is in doubt show in the residual as patterns do.
        wary = replace(method, skipped_stages=method.skipped_stages | {"periodic_texture"})
        fallbacks = (_configure(observation, e, wary) for e in gentler_estimates(found, method))
        config = replace(config, fallbacks=tuple(fallbacks))
    if found.screen and found.screen.knee is not None:
        top = float(np.max(observation.pixels, where=np.isfinite(observation.pixels), initial=0))
        bright = replace(found, contrast=max(found.contrast, top - found.black), sparse=True)
        config = replace(config, bright=_configure(observation, bright, method))
    return config


def resolved_settings(config: SolverConfig, peak: float) -> dict[str, Any]:
    """What the solver was told at each step of its schedule, on the paper's scale."""
    schedule, scheme = config.schedule, config.method.scheme
    steps, level = schedule.opening[: schedule.iterations], 255 * config.unit / peak
    if config.method.is_baseline:
        return {}
    settings: dict[str, Any] = {"sigma_f": [step.sigma_f * level for step in steps]}
    if config.model:
        # P³'s λ is a ratio of two weights, and so has no unit.
        per = 1 if scheme.schedule == "plug_and_play" else level**2
        settings["lambda"] = [step.weight / per for step in steps]
        if scheme.has_penalty:
            settings["beta"] = [step.beta / level**2 for step in steps]
        settings |= {"iterations": schedule.iterations, "tol": schedule.tol}
    return settings
