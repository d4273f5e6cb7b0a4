"""A file made ready to restore: read, degraded if simulated, and paired with its reference."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from redcli.arrays import Image, Mask, Shape
from redcli.errors import RedError
from redcli.files import holes, units
from redcli.files.geometry import zoom_of
from redcli.files.masks import masks_of, shares_of
from redcli.files.picture import Frame, Picture
from redcli.files.planning import Task
from redcli.files.writing import check_writable
from redcli.jobs.batch import naming
from redcli.jobs.frames import (
    Frames,
    degraded_frames,
    frames_of,
    left_undefined,
    with_crop,
    with_masks,
)
from redcli.jobs.history import describe_step
from redcli.jobs.pictures import IoOptions, opacity
from redcli.operators.psf import cubic
from redcli.operators.resampling import enlarge, resampled
from redcli.report import metrics
from redcli.report.metrics import Convention, Quality, Scored, quality_values
from redcli.restore import simulation
from redcli.restore.choices import Crop
from redcli.restore.observation import Observation
from redcli.restore.settings import Degradation, Method


@dataclass(frozen=True)
class JobConfig:
    """All about a restoration but its method. `seed` is None unless the input is to be degraded.

    If `masked`, each task is expected to have a mask.
    """

    degradation: Degradation
    io: IoOptions = field(default_factory=IoOptions)
    convention: Convention = field(default_factory=Convention)
    seed: int | None = None
    masked: bool = False
    crop: Crop | None = None


@dataclass(frozen=True)
class LoadedInput(Frames):
    """`notes` are warnings from the loading."""

    task: Task
    config: JobConfig
    reference: Scored | None
    notes: tuple[str, ...] = ()

    @property
    def enlargement(self) -> float:
        """From the file to the output."""
        return self.factor if self.config.seed is None else 1

    def step(self, method: Method | None) -> str:
        """What is done to the file, for the output's history."""
        config = self.config
        files = {"mask": self.task.mask, "only": self.task.only}
        more = {name: "file" for name, path in files.items() if path}
        crop = {"crop": ",".join(map(str, config.crop))} if config.crop else {}
        merged = len(self.burst.names) if self.burst else 0
        return describe_step(config.degradation, method, config.seed, more | crop, merged)

    @property
    def shown(self) -> int:
        """The frame that reports draw: the first, or the middle plane of the first z-stack."""
        pages = self.scenes[0].pages
        return pages[len(pages) // 2]

    def _enlarged(self, pixels: Image, index: int) -> Image:
        pixels, grid = pixels.astype(np.float32), self.scenes[0].degradation.grid
        if self.factor == int(self.factor):
            return self.fitted(enlarge(pixels, int(self.factor), grid), index)
        return resampled(pixels, self.sizes[index], grid, cubic)

    def before(self, index: int) -> Image:
        """A frame of the degraded input at the output's size."""
        seen = self.observations[index]
        pixels = seen.pixels if seen.undefined is None else seen.part(seen.whole, unit=1.0)
        return (
            pixels if self.factor == 1 else simulation.stored(self._enlarged(pixels, index), seen)
        )

    def alpha(self, index: int, restored: Image | None = None) -> Image | None:
        """A frame's alpha at the output's size: the input's, or the restoration's if given."""
        alpha, seen = self.picture.frames[index].alpha, self.observations[index]
        if alpha is None:
            return None
        if self.enlargement == 1:
            if restored is None or self.factor != 1:
                return alpha
            changed = (restored != seen.alpha) | (False if seen.mask is None else seen.mask)
            return np.where(changed, restored, alpha) if changed.any() else alpha
        if restored is None:
            return np.clip(self._enlarged(alpha, index), alpha.min(), alpha.max())
        return restored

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
        zoom = zoom_of(self.enlargement, self.observations[0].size, self.sizes[0])
        gains = units.flux_gains(self.picture, zoom, [])
        before = replace(
            self.config.io.scored(self.picture, self.picture),
            frames=[
                self.before(i) if gains[i] == 1 else self.before(i) * gains[i] for i in indices
            ],
            alphas=[self._opacity(index) for index in indices],
        )
        before = before.cut(self.part.region) if self.part else before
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


def _as_shot(clean: Observation, degraded: Frame) -> Observation:
    """Just what `degrade` would write for this frame."""
    return replace(
        clean,
        pixels=simulation.stored(degraded.pixels, clean),
        alpha=None if degraded.alpha is None else simulation.stored(degraded.alpha, clean),
        ceiling=clean.peak if clean.ceiling else None,
        jpeg_table=None,
        from_camera=False,
        lossy=False,
    )


def _simulated(clean: Frames, seed: int) -> Frames:
    pairs = zip(clean.observations, degraded_frames(clean, seed), strict=True)
    observations = [_as_shot(*pair) for pair in pairs]
    return replace(clean, observations=observations, sizes=[c.size for c in clean.observations])


def _sizes_for(frames: Frames, reference: Scored) -> list[Shape]:
    """Shrinking rounds a size, so an enlargement may miss its reference's by under the factor.

    At a whole factor it was rounded up, and the enlargement is cut.
    """
    wanted = [(frame.shape[0], frame.shape[1]) for frame in reference.frames]
    least = 0 if frames.factor == int(frames.factor) else -frames.factor
    fits = len(wanted) == len(frames.sizes) and all(
        least <= spare < frames.factor for spare in (np.array(frames.sizes) - wanted).flat
    )
    return wanted if fits else frames.sizes


def _masked(frames: Frames, task: Task, config: JobConfig) -> tuple[Frames, tuple[str, ...]]:
    if task.mask is None:
        if config.masked and config.degradation.only_holes:
            raise RedError("has no mask of the same name in the folder of masks")
        return frames, ("has no mask in the folder, so nothing is left out",) * config.masked
    drawn = config.io.read(task.mask, mask=True)
    with naming(f"{task.name} with {task.mask}"):
        masks = masks_of(drawn, frames.picture)
        frames = with_masks(frames, masks, config.seed is not None)
    empty = f"the mask {task.mask} marks no pixel, and leaves nothing out"
    return frames, () if any(mask.any() for mask in masks) else (empty,)


def _undefined_in_output(frames: Frames) -> list[Mask]:
    """What stays NaN cannot be scored."""
    return [
        np.zeros(size, bool)
        if (left := left_undefined(seen)) is None
        else holes.resized(left, size, frames.factor)
        for seen, size in zip(frames.observations, frames.sizes, strict=True)
    ]


def _asked_scale(degradation: Degradation) -> float | None:
    return degradation.sizing.scale if degradation.sizing else degradation.scale


def read_input(task: Task, config: JobConfig) -> Picture:
    enlargement = _asked_scale(config.degradation) if config.seed is None else None
    return config.io.read(task.source, enlargement or 1)


def _frames_of(picture: Picture, task: Task, config: JobConfig) -> Frames:
    io, degradation = config.io, config.degradation
    if config.seed is not None:
        check_writable(picture, io.encoding(task, picture))
        return frames_of(picture, io, simulation.fully_specified(degradation))
    asked = _asked_scale(degradation)
    undecided = degradation.linear is None and degradation.noise.kind != "poisson"
    if picture.developed and undecided and not (degradation.blur and degradation.blur.has_depth):
        degradation = replace(degradation, linear=True)
    frames = frames_of(picture, io, degradation)
    if asked is None and (pixels := sum(map(math.prod, frames.sizes))) > io.max_pixels:
        raise RedError(
            f"would have {pixels:,} pixels, over the limit of {io.max_pixels:,}; raise it with "
            "--max-pixels"
        )
    check_writable(picture, io.encoding(task, picture), frames.factor)
    return frames


def prepare(task: Task, config: JobConfig, picture: Picture | None = None) -> LoadedInput:
    """Everything that can be refused is refused here, before the long work."""
    io, seed = config.io, config.seed
    frames = _frames_of(picture or read_input(task, config), task, config)
    reference = None
    if seed is not None:
        reference, frames = io.scored(frames.picture, frames.picture), _simulated(frames, seed)
    if task.reference is not None:
        reference = io.scored(io.read(task.reference), frames.picture)
        frames = replace(frames, sizes=_sizes_for(frames, reference))
    if reference is not None:
        pairs = zip(frames.sizes, frames.observations, strict=True)
        shapes = [(*size, *seen.pixels.shape[2:]) for size, seen in pairs]
        with naming(f"{task.name} against {task.reference}" if task.reference else task.name):
            metrics.check_comparable([f.shape for f in reference.frames], shapes, config.convention)
    frames, notes = _masked(frames, task, config)
    if reference is not None and any(seen.undefined is not None for seen in frames.observations):
        reference = replace(reference, masks=_undefined_in_output(frames))
    if task.only is not None:
        with naming(f"{task.name} with {task.only}"):
            frames = replace(frames, only=shares_of(io.read(task.only, mask=True), frames.picture))
        if not any(map(np.any, frames.only or ())):
            notes += (f"the mask {task.only} is all black, so --only changes nothing",)
    frames = with_crop(frames, config.crop, frames.factor if seed is None else 1)
    if reference is not None and frames.part:
        reference = reference.cut(frames.part.region)
    return LoadedInput(**vars(frames), task=task, config=config, reference=reference, notes=notes)
