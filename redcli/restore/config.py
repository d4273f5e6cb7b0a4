"""From a picture's estimates and a method to the configuration that every tile follows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from redcli.denoisers import ENGINES, adapters
from redcli.denoisers.unet import Network
from redcli.fidelity import srgb
from redcli.fidelity.noise import Photons, Sensor
from redcli.operators.base import ForwardModel
from redcli.operators.convolution import ConvolutionModel
from redcli.restore import schedules
from redcli.restore.estimates import Estimates, central_model
from redcli.restore.observation import Observation
from redcli.restore.settings import Method
from redcli.restore.stages.anchor import anchored
from redcli.solvers import LINE_SEARCH, UNROLLED
from redcli.solvers.loop import Schedule
from redcli.solvers.steps import Step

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
    contrast: float
    ceiling: float | None
    eight_bit: bool

    @property
    def zero(self) -> float:
        """The file's 0."""
        return -self.offset / self.unit


def restoring_network(method: Method, channels: int, scale: int) -> Network | None:
    """Chosen in one place, since a network must run under the schedule learned with it."""
    if method.is_baseline:
        return None
    large = method.defaults.large_network
    return adapters.network_for(method.engine, channels, large=large, scale=scale)


def _solver_and_schedule(
    method: Method,
    model: ConvolutionModel | None,
    network: Network | None,
    noise: float,
    contrast: float,
    channels: int,
) -> tuple[str, Schedule]:
    solver = LINE_SEARCH if method.line_search else method.solver
    if model is None:
        return solver, Schedule([Step(noise, 0)], 1)
    if method.defaults.published and not method.is_baseline:
        return solver, schedules.published(method, model, noise)
    plain = solver == "fp" and not method.prescribed and method.prior == "laplacian"
    if plain and network and network.schedule is not None:
        return UNROLLED, schedules.learned(
            method, network.schedule, model, noise, contrast, channels
        )
    return solver, schedules.tuned(method, noise, contrast)


def _stages(
    method: Method, found: Estimates, solver: str, channels: int, ours: bool, clipped: bool
) -> frozenset[str]:
    """`ours`: the engine is a network of ours. `clipped`: the file has a known black and white."""
    preset, model, unrolled = method.defaults, found.blur.model, solver == UNROLLED
    deblurring = model is not None and model.scale == 1 and not method.is_baseline
    applies = {
        "highlights": deblurring and clipped,
        "unclipping": ours and clipped and not found.linear and not found.photons,
        "margin": deblurring and preset.margin_rounds > 0,
        # Enlarging gains nothing from it, and the colour network finds such patterns itself.
        "periodic_texture": deblurring and unrolled and channels == 1 and preset.periodic_texture,
        "anchor": unrolled,
        "last_data_step": deblurring and unrolled,
        "restarts": not method.prescribed and not method.is_baseline,
    }
    return frozenset(name for name in applies if applies[name]) - method.skipped_stages


def configure(observation: Observation, found: Estimates, method: Method) -> SolverConfig:
    colour, model = observation.pixels.ndim == 3, central_model(observation, found.blur)
    channels = 3 if colour and not method.luma_only else 1
    network = restoring_network(method, channels, model.scale if model else 1)

    # Working in the picture's own range makes the result independent of exposure. Given settings,
    # a user's denoiser and the sRGB curve all refer to full scale instead.
    built_in = network is not None or method.engine_name in (None, *ENGINES)
    relative = built_in and not method.prescribed and not found.linear
    offset, unit = (found.black, found.contrast) if relative else (0.0, observation.peak)
    contrast = found.contrast / unit

    # The paper tells its solver the RGB level, though luma holds less.
    luma_only = colour and channels == 1 and not method.defaults.published
    share = float(np.linalg.norm(srgb.LUMA)) if luma_only else 1.0
    noise = found.noise * share / unit * (method.noise_factor if model else method.strength)
    if model is None and method.sigma_f:
        noise = method.sigma_f / 255
    photons = found.photons
    if photons:
        gain = (share * (method.noise_factor if model else 1)) ** 2
        dark = (photons.dark - offset) / unit
        photons = Photons(gain * photons.gain / unit, gain * photons.floor / unit**2, dark)

    ceiling = None if method.prescribed else observation.ceiling
    solver, schedule = _solver_and_schedule(method, model, network, noise, contrast, channels)
    stages = _stages(method, found, solver, channels, network is not None, ceiling is not None)
    if "anchor" in stages:
        schedule = anchored(schedule)
    if not -_OFF_SCALE < found.black / unit < found.black / unit + contrast < 1 + 2 * _OFF_SCALE:
        schedule = replace(schedule, bounds=None)  # The paper's clipping would wipe out raw counts.
    return SolverConfig(
        method=method,
        model=found.blur.model,
        sensor=Sensor(found.linear, photons),
        solver=solver,
        schedule=schedule,
        stages=stages,
        offset=offset,
        unit=unit,
        noise=noise,
        measured_noise=found.noise / unit,
        contrast=contrast,
        ceiling=None if ceiling is None else (ceiling - offset) / unit,
        eight_bit=observation.step * 255 == observation.peak,
    )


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
