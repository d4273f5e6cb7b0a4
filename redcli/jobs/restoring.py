"""`deblur`, `superres` and `denoise`, for one file."""

from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from redcli.arrays import Image
from redcli.files.picture import Frame
from redcli.files.planning import Task
from redcli.jobs.batch import Outcome, entry_for, output_name
from redcli.jobs.subject import Setup, Subject, prepare
from redcli.report import metrics
from redcli.report.metrics import Convention, Scored
from redcli.report.record import CurvePoint, Entry
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Result, Workshop, restore
from redcli.restore.settings import Method
from redcli.restore.survey import Survey


@dataclass(frozen=True)
class Illustration:
    """What is gathered only to be drawn. `preview_bytes` is each picture's share of a page."""

    curves: bool = False
    preview_bytes: int = 0


@dataclass(frozen=True)
class _Scorer:
    """Gives an iterate's PSNR to the curves. A class, so that it can be sent to a worker."""

    reference: Scored
    convention: Convention
    peak: float
    clipped: bool

    def __call__(self, iterate: Image) -> float | None:
        clean = self.reference.frames[0]
        iterate = iterate[: clean.shape[0], : clean.shape[1]]
        if not np.isfinite(iterate).all():
            return None
        if iterate.ndim < clean.ndim:
            iterate = np.repeat(iterate[..., None], 3, 2)
        iterate = np.clip(iterate, 0, self.peak) if self.clipped else iterate
        return metrics.psnr(self.reference, Scored([iterate], self.peak), self.convention)


def _left_blank(seen: Observation, subject: Subject) -> Result:
    pixels = seen.pixels.repeat(subject.degradation.scale, 0).repeat(subject.degradation.scale, 1)
    return Result(pixels, Survey(0, 1), warnings=("a page that is all NaN is left as it is",))


def _restore_frames(
    subject: Subject, method: Method, workshop: Workshop, curves: bool
) -> list[Result]:
    count = len(subject.observations)
    each = replace(workshop, advance=lambda share: workshop.advance(share / count))
    if curves and subject.reference and count == 1 and subject.alpha(0) is None:
        clipped = subject.observations[0].pixels.dtype.kind == "u"
        each = replace(
            each, watch=_Scorer(subject.reference, subject.setup.convention, subject.peak, clipped)
        )
    blank = [seen.undefined is not None and seen.undefined.all() for seen in subject.observations]
    return [
        _left_blank(seen, subject)
        if empty and not all(blank)
        else restore(seen, subject.degradation, method, each)
        for seen, empty in zip(subject.observations, blank, strict=True)
    ]


def method_values(method: Method, iterative: bool = True) -> dict[str, Any]:
    return {
        "denoiser": method.engine_name,
        "solver": method.solver if iterative else None,
        "preset": method.preset,
    }


def _values(subject: Subject, results: list[Result]) -> dict[str, Any]:
    """A stack's noise and residual are means over its frames, and its PSF is the first frame's."""
    first, found = results[0], results[0].survey
    return {
        "size": list(subject.sizes[0]),
        "frames": len(results),
        "scale": subject.degradation.scale,
        "psf": found.psf_name,
        "psf_size": list(found.optics.psf.shape) if found.optics else None,
        "psf_trust": found.psf_trust,
        "psf_stretch": found.psf_stretch,
        "linear": found.linear,
        "noise": 255 * fmean(result.survey.noise for result in results) / subject.peak,
        "photon_gain": found.photons.gain if found.photons else None,
        "iterations": max(len(result.history) for result in results),
        "denoiser_calls": sum(result.history[-1].calls for result in results if result.history),
        "seconds": sum(result.seconds for result in results),
        "residual_rms": fmean(result.residual_rms for result in results),
        "recovered": any(result.recovered for result in results),
        "resolved": first.settings,
    }


def restored(
    subject: Subject, method: Method, workshop: Workshop, drawn: Illustration
) -> tuple[Entry, bytes]:
    """The report's entry and the output file."""
    results = _restore_frames(subject, method, workshop, drawn.curves)
    frames = [
        Frame(result.pixels[:rows, :cols], subject.alpha(index))
        for index, (result, (rows, cols)) in enumerate(zip(results, subject.sizes, strict=True))
    ]
    handling, first = subject.setup.handling, results[0]
    data, lost = handling.encode(frames, subject.task, subject.picture, subject.enlargement)
    warnings = [
        *subject.picture.warnings,
        *(w for result in results for w in result.warnings),
        *lost,
    ]
    entry = entry_for(
        subject.task,
        **method_values(method, subject.degradation.blur is not None),
        **_values(subject, results),
        warnings=list(dict.fromkeys(warnings)),
    )
    unit = 255 * first.span / subject.peak
    entry.curve = [CurvePoint(m.calls, m.seconds, m.change * unit, m.score) for m in first.history]
    entry.psf = first.survey.optics.psf if first.survey.optics else None
    if drawn.preview_bytes:
        from redcli.report.previews import make_preview

        entry.preview = make_preview(
            subject.before(0), frames[0].pixels, subject.peak, drawn.preview_bytes
        )
    del results, frames, first  # A large picture's floats make room for the file read back.
    entry.values |= subject.scores(
        handling.as_written(data, subject.picture) if subject.reference else None
    )
    return entry, data


def with_psf(entry: Entry, task: Task, data: bytes, psf_path: Path | None) -> Outcome:
    outcome = Outcome([entry], [(task.destination, data)])
    if psf_path is not None:
        from redcli.files.psf_files import encode_psf

        psf = np.ones((1, 1)) if entry.psf is None else entry.psf
        # First, so that an output never stands without its PSF for `--skip-existing` to keep.
        outcome.files.insert(0, (psf_path, encode_psf(psf, psf_path.suffix)))
    return outcome


@dataclass(frozen=True)
class Restoring:
    """`psf_paths` says where each task's PSF is to be saved."""

    setup: Setup
    method: Method
    drawn: Illustration
    psf_paths: dict[Task, Path]

    def _skipped(self, task: Task) -> Entry:
        """An output that is kept is still scored, so that no gate is passed by skipping."""
        entry = entry_for(task, status="skipped", output=output_name(task))
        if task.reference is not None or self.setup.seed is not None:
            subject, handling = prepare(task, self.setup), self.setup.handling
            entry.values |= subject.scores(
                handling.scored(handling.read(task.destination), subject.picture)
            )
        return entry

    def __call__(self, task: Task, workshop: Workshop) -> Outcome:
        if self.setup.handling.is_done(task):
            return Outcome([self._skipped(task)])
        entry, data = restored(prepare(task, self.setup), self.method, workshop, self.drawn)
        entry.values["output"] = output_name(task)
        return with_psf(entry, task, data, self.psf_paths.get(task))
