"""`degrade`, for one file."""

from dataclasses import dataclass
from pathlib import Path

from redcli.files.picture import Frame
from redcli.files.planning import Task
from redcli.files.writing import check_writable
from redcli.jobs.batch import JobOutput, entry_for, output_name
from redcli.jobs.frames import degraded_frames, frames_of
from redcli.jobs.history import describe_step
from redcli.jobs.inputs import JobConfig
from redcli.jobs.restoring import with_psf
from redcli.report.metrics import quality_values
from redcli.restore import simulation
from redcli.restore.pipeline import Execution


@dataclass(frozen=True)
class Degrading:
    config: JobConfig
    psf_paths: dict[Task, Path]

    def __call__(self, task: Task, execution: Execution) -> JobOutput:
        io, seed = self.config.io, self.config.seed or 0
        if io.is_done(task):
            return JobOutput([entry_for(task, status="skipped", output=output_name(task))])
        degradation = simulation.fully_specified(self.config.degradation)
        picture = io.read(task.source)
        check_writable(picture, io.encoding(task, picture))
        clean = frames_of(picture, io, degradation)
        frames = [
            Frame(degraded.pixels) if frame.alpha is None else degraded
            for frame, degraded in zip(picture.frames, degraded_frames(clean, seed), strict=True)
        ]
        step = describe_step(degradation, None, seed)
        data, lost = io.encode(frames, task, picture, 1 / clean.factor, step)
        deviation = degradation.noise.deviation(clean.peak)
        entry = entry_for(
            task,
            output=output_name(task),
            input_sha256=picture.sha256,
            size=list(frames[0].pixels.shape[:2]),
            psf=degradation.blur.name if degradation.blur else None,
            scale=clean.factor,
            noise=None if deviation is None else 255 * deviation / clean.peak,
            photon_gain=degradation.noise.amount if deviation is None else None,
            seed=seed,
            psnr=None,
            ssim=None,
            warnings=[*picture.warnings, *lost],
        )
        if clean.factor == 1:
            written = io.as_written(data, picture)
            entry.values |= quality_values(
                io.scored(picture, picture), written, self.config.convention
            )
        entry.psf = clean.psf()
        return with_psf(entry, task, data, self.psf_paths.get(task))
