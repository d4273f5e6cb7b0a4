"""A file made ready to restore: read, degraded if simulated, and paired with its reference."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from redcli.arrays import Image
from redcli.files import holes
from redcli.files.picture import Picture
from redcli.files.planning import Task
from redcli.files.writing import check_writable
from redcli.jobs.batch import naming
from redcli.jobs.pictures import IoOptions, opacity
from redcli.operators.resampling import enlarge
from redcli.report import metrics
from redcli.report.metrics import Convention, Quality, Scored, quality_values
from redcli.restore import simulation
from redcli.restore.observation import Observation
from redcli.restore.pipeline import interpolated_alpha
from redcli.restore.settings import Degradation


@dataclass(frozen=True)
class JobConfig:
    """All about a restoration but its method. `seed` is None unless the input is to be degraded."""

    degradation: Degradation
    io: IoOptions = field(default_factory=IoOptions)
    convention: Convention = field(default_factory=Convention)
    seed: int | None = None


@dataclass(frozen=True)
class LoadedInput:
    """`sizes` are the output's, frame by frame."""

    task: Task
    config: JobConfig
    picture: Picture
    observations: list[Observation]
    degradation: Degradation
    sizes: list[tuple[int, int]]
    reference: Scored | None

    @property
    def enlargement(self) -> int:
        return self.degradation.scale if self.config.seed is None else 1

    @property
    def peak(self) -> float:
        return self.observations[0].peak

    def _enlarged(self, pixels: Image, index: int) -> Image:
        rows, cols = self.sizes[index]
        scale, grid = self.degradation.scale, self.degradation.grid
        return enlarge(pixels.astype(np.float32), scale, grid)[:rows, :cols]

    def before(self, index: int) -> Image:
        """A frame of the degraded input at the output's size."""
        seen = self.observations[index]
        pixels = seen.pixels if seen.undefined is None else seen.part(seen.whole, unit=1.0)
        return (
            pixels
            if self.degradation.scale == 1
            else simulation.stored(self._enlarged(pixels, index), seen)
        )

    def alpha(self, index: int, restored: Image | None = None) -> Image | None:
        """A frame's alpha at the output's size: the input's, or the restoration's if given."""
        alpha = self.picture.frames[index].alpha
        if alpha is None or self.enlargement == 1:
            return alpha
        if restored is None:
            restored = interpolated_alpha(alpha, self.enlargement, self.degradation.grid)
        rows, cols = self.sizes[index]
        return restored[:rows, :cols]

    def _opacity(self, index: int) -> Image | None:
        missing = self.picture.frames[index].missing
        if missing is not None:
            missing = holes.resized(missing, self.sizes[index], self.enlargement)
        return opacity(self.alpha(index), missing, self.picture.full_scale)

    @cached_property
    def quality_before(self) -> Quality | None:
        if self.reference is None:
            return None
        indices = range(len(self.sizes))
        before = replace(
            self.config.io.scored(self.picture, self.picture),
            frames=[self.before(index) for index in indices],
            alphas=[self._opacity(index) for index in indices],
        )
        return metrics.measure(self.reference, before, self.config.convention)

    def scores(self, output: Scored | None) -> dict[str, Any]:
        """The report's figures for an output, which are null without a reference."""
        if self.reference is None or self.quality_before is None or output is None:
            return dict.fromkeys(("reference", "psnr", "psnr_input", "ssim", "ssim_input"))
        return {
            "reference": self.task.name
            if self.config.seed is not None
            else str(self.task.reference),
            **quality_values(self.reference, output, self.config.convention),
            "psnr_input": self.quality_before.psnr,
            "ssim_input": self.quality_before.ssim,
        }


def degraded(clean: Observation, degradation: Degradation, seed: int, index: int) -> Observation:
    """Just what `degrade` would write for this frame."""
    pixels = simulation.stored(simulation.degrade(clean, degradation, seed, index), clean)
    alpha = simulation.shrunk_alpha(clean, degradation)
    alpha = None if alpha is None else simulation.stored(alpha, clean)
    ceiling = clean.peak if clean.ceiling else None
    return replace(
        clean,
        pixels=pixels,
        alpha=alpha,
        ceiling=ceiling,
        jpeg_table=None,
        from_camera=False,
        lossy=False,
    )


def _cut_to(sizes: list[tuple[int, int]], reference: Scored, scale: int) -> list[tuple[int, int]]:
    """Shrinking rounds a size up, so an enlargement may exceed its reference by `scale` − 1."""
    wanted = [(frame.shape[0], frame.shape[1]) for frame in reference.frames]
    fits = len(wanted) == len(sizes) and all(
        0 <= spare < scale for spare in (np.array(sizes) - wanted).flat
    )
    return wanted if fits else sizes


def prepare(task: Task, config: JobConfig) -> LoadedInput:
    """Everything that can be refused is refused here, before the long work."""
    io, degradation, seed = config.io, config.degradation, config.seed
    enlargement = degradation.scale if seed is None else 1
    picture = io.read(task.source, enlargement)
    check_writable(picture, io.encoding(task, picture), enlargement)
    observations = io.observations(picture)
    sizes = [(seen.size[0] * enlargement, seen.size[1] * enlargement) for seen in observations]
    reference = None if seed is None else io.scored(picture, picture)
    if task.reference is not None:
        reference = io.scored(io.read(task.reference), picture)
        sizes = _cut_to(sizes, reference, enlargement)
    if reference is not None:
        shapes = [
            (*size, *seen.pixels.shape[2:]) for size, seen in zip(sizes, observations, strict=True)
        ]
        with naming(f"{task.name} against {task.reference}" if task.reference else task.name):
            metrics.check_comparable([f.shape for f in reference.frames], shapes, config.convention)
    undecided = degradation.linear is None and degradation.noise.kind != "poisson"
    if picture.developed and undecided and seed is None:
        degradation = replace(degradation, linear=True)
    if seed is not None:
        degradation = simulation.as_told(degradation)
        observations = [
            degraded(clean, degradation, seed, i) for i, clean in enumerate(observations)
        ]
    return LoadedInput(task, config, picture, observations, degradation, sizes, reference)
