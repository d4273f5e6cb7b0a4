"""`check-denoiser`, for one picture."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from redcli.arrays import Image, image_of, planes_of
from redcli.checks.figures import figures as draw
from redcli.checks.passivity import Radius
from redcli.checks.sample import denoiser_for_checks, picture_for_checks
from redcli.checks.verdict import check
from redcli.checks.whole_step import step_radius
from redcli.denoisers.adapters import ConditionedDenoiser
from redcli.errors import RedError
from redcli.fidelity import srgb
from redcli.files.planning import Task
from redcli.jobs.batch import JobOutput, entry_for
from redcli.jobs.pictures import IoOptions
from redcli.operators.resampling import enlarge
from redcli.report.metrics import Convention, Scored, psnr
from redcli.restore import simulation
from redcli.restore.config import TileTask
from redcli.restore.configuring import configure
from redcli.restore.estimates import central_model, estimate
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution
from redcli.restore.settings import Degradation, Method
from redcli.solvers import UNROLLED
from redcli.solvers.loop import DivergenceError

SAMPLE = "sample picture"
DEFAULT_SIGMA_F = 5.0
_NEUTRAL = 0.005


@dataclass(frozen=True)
class Limits:
    epsilon: float
    max_homogeneity: float
    max_radius: float
    tolerance: float
    max_steps: int


def _convergence(radius: Radius, solver: str) -> str:
    start = f"The whole step of {solver} has radius {radius.radius:.3f} at the solution"
    if radius.radius > 1 + _NEUTRAL:
        return (
            f"{start}: some small changes grow, so a long run does not come to rest exactly there."
        )
    if radius.radius > 1 - _NEUTRAL:
        return f"{start}: some changes neither grow nor fade, so it converges slowly at best."
    return f"{start}: this set-up converges there."


@dataclass(frozen=True)
class Checking:
    """With a `degradation`, the checks are made at the restored picture."""

    method: Method
    limits: Limits
    io: IoOptions
    side: int
    degradation: Degradation | None
    seed: int
    for_page: bool = False
    """Whether an HTML report will show the plots."""

    def _at_solution(
        self, clean: Image, degradation: Degradation
    ) -> tuple[Image, float, dict[str, Any]]:
        """The restored picture, the solver's last σ_f on the 0–255 scale, and the figures."""
        degradation = simulation.fully_specified(degradation)
        seen = Observation(simulation.degrade(Observation(clean, 1.0), degradation, self.seed), 1.0)
        found = estimate(seen, degradation, self.method)
        local = central_model(seen, found.blur)
        if found.nothing_to_do or local is None:
            raise RedError("is flat, so there is nothing to restore")
        config = configure(seen, found, self.method)
        observed = planes_of(seen.part(seen.whole, config.offset, config.unit))
        task = TileTask(config, seen.pixels, None, seen.whole, seen.whole)
        problem = config.problem(observed, None, task)
        operator, denoise = problem.operator, problem.denoise
        problem.prepare()

        def picture(x: Image) -> Image:
            return image_of(
                operator.crop(x)[:, : len(clean), : clean.shape[1]] * config.unit + config.offset
            )

        def score(x: Image) -> float | None:
            return psnr(
                Scored([clean], 1.0), Scored([np.clip(picture(x), 0, 1)], 1.0), Convention()
            )

        enlarged = enlarge(observed, degradation.scale, degradation.grid, axes=(1, 2))
        values: dict[str, Any] = {
            "solver": self.method.solver,
            "psnr_input": score(operator.extend(enlarged)),
        }
        try:
            problem.iterate()
            x, steps, ending = problem.x, len(problem.history), ""
            values["psnr"] = score(x)
        except DivergenceError as error:
            x, steps = problem.start, config.schedule.iterations
            ending = f" But {error}, so all figures were taken at its start instead."
            values["psnr"] = None
        opening = config.schedule.opening
        last = opening[-1] if config.solver == UNROLLED else opening[min(steps, len(opening)) - 1]
        denoise = denoise.settled if isinstance(denoise, ConditionedDenoiser) else denoise
        radius = step_radius(
            config.solver,
            problem.fidelity,
            local,
            denoise,
            x,
            last,
            self.limits.tolerance,
            self.limits.max_steps,
        )
        values |= {"channel": "rgb", "shave": 0, "peak": 1.0, "diverged": bool(ending)}
        values |= {"step_radius": radius.radius, "step_converged": radius.converged}
        return (
            picture(x),
            255 * last.sigma_f * config.unit,
            {**values, "verdict": _convergence(radius, self.method.solver) + ending},
        )

    def _picture(self, task: Task) -> tuple[Image, list[str]]:
        if task.source is None and task.name == SAMPLE:
            return picture_for_checks(self.method.engine, None, self.side), []
        picture = self.io.read(task.source)
        seen, warnings = self.io.observations(picture)[0], list(picture.warnings)
        if max(seen.size) > self.side:
            warnings.append(
                f"only its middle {self.side} pixels each way were checked; --size takes more"
            )
        return picture_for_checks(self.method.engine, seen, self.side), warnings

    def __call__(self, task: Task, execution: Execution) -> JobOutput:
        image, warnings = self._picture(task)
        sigma_f, solved = self.method.sigma_f or DEFAULT_SIGMA_F, dict[str, Any]()
        if self.degradation is not None:
            image = srgb.luma(image) if self.method.luma_only else image
            image, sigma_f, solved = self._at_solution(image, self.degradation)
            execution.advance(0.5)
        denoise = denoiser_for_checks(self.method.engine, image)
        result = check(image, denoise, sigma_f / 255, **vars(self.limits))
        figures: dict[str, Any] = {**result.summary(), **solved}
        figures["printed_radius"] = figures.pop("paper_cosine")
        figures["verdict"] = f"{result.verdict} {solved.get('verdict', '')}".strip()
        entry = entry_for(
            task, denoiser=self.method.engine_name, sigma_f=sigma_f, **figures, warnings=warnings
        )
        entry.values["input"] = task.name
        if not result.passed:
            faults = [name for name in ("homogeneous", "passive") if not figures[name]]
            entry.values |= {
                "status": "failed",
                "message": f"{self.method.engine_name} is not {' and not '.join(faults)}",
            }
        plots = draw(result) if self.for_page or task.destination else {}
        if self.for_page:
            entry.plots = plots
        if task.destination is None:
            return JobOutput([entry])
        entry.values["output"] = str(task.destination)
        return JobOutput([entry], [(task.destination / name, png) for name, png in plots.items()])
