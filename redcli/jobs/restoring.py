"""`fix`, `deblur`, `superres`, `denoise` and `inpaint`, for one file."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from redcli.arrays import Image
from redcli.files.picture import Frame
from redcli.files.planning import Task
from redcli.jobs.batch import JobOutput, entry_for, output_name
from redcli.jobs.frames import restore_frames
from redcli.jobs.inputs import JobConfig, LoadedInput, prepare
from redcli.jobs.measurements import star_values, unit_values
from redcli.report import metrics
from redcli.report.metrics import Convention, Scored
from redcli.report.record import CurvePoint, Entry
from redcli.restore.findings import Findings
from redcli.restore.pipeline import Execution, Result
from redcli.restore.settings import Method
from redcli.restore.sizes import fitted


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
    fit: Callable[[Image], Image]

    def __call__(self, iterate: Image, stats: object) -> float | None:
        clean = self.reference.frames[0]
        iterate = self.fit(iterate)
        if not np.isfinite(iterate).all():
            return None
        if iterate.ndim < clean.ndim:
            iterate = np.repeat(iterate[..., None], 3, 2)
        iterate = np.clip(iterate, 0, self.peak) if self.clipped else iterate
        return metrics.psnr(self.reference, Scored([iterate], self.peak), self.convention)


def _watched(loaded: LoadedInput, execution: Execution) -> Execution:
    """Only a single opaque frame has curves."""
    if not loaded.reference or len(loaded.observations) > 1 or loaded.alpha(0) is not None:
        return execution
    clipped = loaded.observations[0].pixels.dtype.kind == "u"
    fit = partial(fitted, size=loaded.sizes[0], factor=loaded.factor, grid=loaded.degradation.grid)
    scorer = _Scorer(loaded.reference, loaded.config.convention, loaded.peak, clipped, fit)
    return replace(execution, watch=scorer)


def method_values(method: Method, iterative: bool = True) -> dict[str, Any]:
    return {
        "denoiser": method.engine_name,
        "solver": method.solver if iterative else None,
        "preset": method.preset,
    }


def _least(figures: Iterable[float | None]) -> float | None:
    return min((figure for figure in figures if figure is not None), default=None)


def _noise_values(result: Result, peak: float) -> dict[str, Any] | None:
    if (profile := result.estimates.noise_profile) is None:
        return None
    profile = profile.scaled(255 / peak)
    return {
        "kind": profile.kind,
        "luma": list(profile.luma),
        "chroma": list(profile.chroma) if any(profile.chroma) else None,
        "compression": profile.compression,
        "growth": math.exp(profile.growth),
    }


def verdict_values(results: list[Result]) -> dict[str, Any]:
    verdicts = [result.verdict for result in results]
    outcomes = {verdict.outcome for verdict in verdicts}
    return {
        "outcome": outcomes.pop() if len(outcomes) == 1 else "partly",
        "trust": _least(verdict.trust for verdict in verdicts),
        "set_aside": fmean(verdict.set_aside for verdict in verdicts),
        "protection": list(dict.fromkeys(r for verdict in verdicts for r in verdict.reasons)),
    }


def found_values(findings: Findings) -> dict[str, Any]:
    return {
        "found": list(findings.names),
        "blur_size": findings.blur.size,
        "noise_level": 255 * findings.noise_level,
    }


def _values(loaded: LoadedInput, results: list[Result]) -> dict[str, Any]:
    """A stack's noise and residual are means over its frames, and its PSF is the first frame's."""
    fitted_to_data, burst = not loaded.degradation.only_holes, loaded.burst
    first, found, psf = results[0], results[0].estimates, loaded.psf(results[0])
    return {
        "input_sha256": loaded.picture.sha256,
        "size": list(loaded.part[2:] if loaded.part else loaded.sizes[0]),
        "frames": len(results),
        "scale": loaded.factor,
        **found_values(found.findings),
        **({"deblurred_first": True} if first.deblurred_first else {}),
        "psf": found.blur.name,
        "psf_size": None if psf is None else list(psf.shape),
        "psf_trust": _least(result.psf_trust for result in results),
        **star_values(first),
        **verdict_values(results),
        "psf_stretch": found.blur.stretch,
        "linear": found.linear,
        "noise": 255 * fmean(result.estimates.noise for result in results) / loaded.peak
        if fitted_to_data
        else None,
        "noise_profile": _noise_values(first, loaded.peak),
        "photon_gain": found.photons.gain if found.photons else None,
        "iterations": max(len(result.history) for result in results),
        "denoiser_calls": sum(result.history[-1].calls for result in results if result.history),
        "seconds": sum(result.seconds for result in results),
        "residual_rms": fmean(result.residual_rms for result in results)
        if fitted_to_data
        else None,
        **unit_values(loaded, results),
        "recovered": any(result.recovered for result in results),
        "resolved": first.settings,
        **({"frames": len(burst.names), "merged": burst.values(first)} if burst else {}),
    }


def restored(
    loaded: LoadedInput, method: Method, execution: Execution, drawn: Illustration
) -> tuple[Entry, bytes]:
    """The report's entry and the output file."""
    results = restore_frames(
        loaded, method, _watched(loaded, execution) if drawn.curves else execution
    )
    frames = [
        Frame(result.pixels, loaded.alpha(index, result.alpha))
        for index, result in enumerate(results)
    ]
    execution.announce("writing")
    io, first = loaded.config.io, results[0]
    data, lost = io.encode(
        frames, loaded.task, loaded.picture, loaded.enlargement, loaded.step(method), loaded.part
    )
    warnings = [
        *loaded.picture.warnings,
        *loaded.notes,
        *(w for result in results for w in result.warnings),
        *lost,
    ]
    iterative = loaded.degradation.blur and first.estimates.blur.model.task != "denoising"
    entry = entry_for(
        loaded.task,
        **method_values(method, bool(iterative)),
        **_values(loaded, results),
        warnings=list(dict.fromkeys(warnings)),
    )
    unit = 255 / loaded.peak
    entry.curve = [CurvePoint(m.calls, m.seconds, m.change * unit, m.score) for m in first.history]
    entry.psf, entry.psf_field = loaded.psf(first), first.estimates.blur.psf_field
    if drawn.preview_bytes:
        from redcli.report.previews import make_preview

        entry.preview = make_preview(
            loaded.cut(loaded.before(loaded.shown)),
            loaded.cut(frames[loaded.shown].pixels),
            loaded.peak,
            drawn.preview_bytes,
            None if loaded.part else first.verdict.as_shot,
        )
    del results, frames, first  # A large picture's floats make room for the file read back.
    like = replace(loaded.picture, window=None) if loaded.part else loaded.picture
    entry.values |= loaded.scores(io.as_written(data, like) if loaded.reference else None)
    return entry, data


def _psf_file(entry: Entry, suffix: str) -> bytes:
    from redcli.files.psf_archives import encode_field
    from redcli.files.psf_files import encode_psf

    if entry.psf_field and suffix.lower() == ".npz":
        return encode_field(entry.psf_field, entry.values["linear"])
    if entry.psf_field:
        entry.values["warnings"].append(
            "the blur varies across the frame, and only the PSF at its centre was saved; "
            "a .npz file holds them all"
        )
    return encode_psf(np.ones((1, 1)) if entry.psf is None else entry.psf, suffix)


def with_psf(entry: Entry, task: Task, data: bytes, psf_path: Path | None) -> JobOutput:
    output = JobOutput([entry], [(task.destination, data)])
    if psf_path is not None:
        # First, so that an output never stands without its PSF for `--skip-existing` to keep.
        output.files.insert(0, (psf_path, _psf_file(entry, psf_path.suffix)))
    return output


@dataclass(frozen=True)
class Restoring:
    """`psf_paths` says where each task's PSF is to be saved."""

    config: JobConfig
    method: Method
    drawn: Illustration
    psf_paths: dict[Task, Path]

    def load(self, task: Task) -> LoadedInput:
        return prepare(task, self.config)

    def _skipped(self, task: Task) -> Entry:
        """An output that is kept is still scored, so that no gate is passed by skipping."""
        entry = entry_for(task, status="skipped", output=output_name(task))
        if task.reference is not None or self.config.seed is not None:
            loaded, io = self.load(task), self.config.io
            entry.values |= loaded.scores(io.scored(io.read(task.destination), loaded.picture))
        return entry

    def __call__(self, task: Task, execution: Execution) -> JobOutput:
        if self.config.io.is_done(task):
            return JobOutput([self._skipped(task)])
        execution.announce("reading")
        entry, data = restored(self.load(task), self.method, execution, self.drawn)
        entry.values["output"] = output_name(task)
        return with_psf(entry, task, data, self.psf_paths.get(task))
