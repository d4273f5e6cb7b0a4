"""A picture's frames, degraded or restored. The commands and the library share all of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from redcli.arrays import Array, Image, Mask, Psf, Shape
from redcli.errors import RedError
from redcli.files import holes
from redcli.files.geometry import zoom_of
from redcli.files.masks import seems_inverted
from redcli.files.picture import Frame, Picture, Stack, Window
from redcli.files.volumes import series_of
from redcli.jobs.animations import restore_animation
from redcli.jobs.bursts import Burst
from redcli.jobs.pictures import IoOptions
from redcli.jobs.scenes import Scene, scenes_of
from redcli.restore import masking, simulation, sizes, steering
from redcli.restore.blurs import Blur, UnknownFilter
from redcli.restore.choices import NO_MOSAIC, Crop
from redcli.restore.estimates import Estimates, central_model
from redcli.restore.inpainting import inpaint, with_mask_counted
from redcli.restore.mosaics import restore_mosaic
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, Result, restore
from redcli.restore.premultiplied import restore_premultiplied
from redcli.restore.protection.verdict import Verdict
from redcli.restore.settings import Degradation, Method
from redcli.restore.stacks import restore_stack


@dataclass(frozen=True)
class Frames:
    """`factor` is how many times the observations are to be enlarged, to `sizes`.

    `only` has each frame's share of the change, and `part` is all that is wanted of the result.
    """

    picture: Picture
    observations: list[Observation]
    scenes: list[Scene]
    factor: float
    sizes: list[Shape]
    only: Sequence[Array] | None = field(default=None, kw_only=True)
    part: Window | None = field(default=None, kw_only=True)
    burst: Burst | None = field(default=None, kw_only=True)

    @property
    def degradation(self) -> Degradation:
        """The first scene's, at the whole scale that is solved for."""
        return sizes.at_whole_scale(self.scenes[0].degradation, self.factor)

    @property
    def peak(self) -> float:
        return self.observations[0].peak

    def fitted(self, pixels: Image, index: int) -> Image:
        """From the scale that is solved for to the output's size."""
        return sizes.fitted(pixels, self.sizes[index], self.factor, self.scenes[0].degradation.grid)

    def cut(self, pixels: Image) -> Image:
        """What is wanted of a frame at the output's size."""
        return pixels[self.part.region] if self.part else pixels

    def psf(self, first: Result | None = None) -> Psf | None:
        """The first scene's, in the output's pixels: as it was used, if its result is given."""
        given = self.scenes[0].degradation
        model = central_model(self.observations[0], first.estimates.blur) if first else None
        if model and self.factor == model.scale:
            return model.psf
        blur = given.blur
        if first and isinstance(blur, UnknownFilter):
            blur = Blur(str(first.estimates.blur.name))
        return sizes.blur_at(blur, self.factor, given.grid).kernel if blur else None


def _with_mosaic_settled(picture: Picture, degradation: Degradation) -> tuple[Picture, Degradation]:
    """A mosaic that is to be written in colour is shaped as a colour picture from here on."""
    pattern, deep = (
        degradation.bayer or picture.bayer,
        degradation.blur and degradation.blur.has_depth,
    )
    if pattern in (None, NO_MOSAIC):
        if degradation.demosaic:
            raise RedError("does not say that it is a mosaic; give its pattern, as in --bayer RGGB")
        return picture, replace(degradation, bayer=None)
    if deep or any(frame.pixels.ndim == 3 for frame in picture.frames):
        kind = "a stack under a 3-D PSF" if deep else "a picture in colour"
        raise RedError(f"{kind} cannot be taken as a mosaic; give --bayer none")
    if degradation.demosaic:
        frames = tuple(replace(f, pixels=np.dstack(3 * [f.pixels])) for f in picture.frames)
        grey = [s for s in picture.stacks if "S" not in s.axes]
        stacks = tuple(Stack(f"{s.axes}S", (*s.shape, 3), joined=True) for s in grey)
        picture = replace(picture, frames=frames, stacks=stacks, original=None)
    elif degradation.resizes:
        raise RedError("is a mosaic, which changes size only in colour; give --demosaic")
    return picture, replace(degradation, bayer=pattern)


def frames_of(picture: Picture, io: IoOptions, degradation: Degradation) -> Frames:
    picture, degradation = _with_mosaic_settled(picture, degradation)
    observations, sizing = io.observations(picture), degradation.sizing
    shapes = [seen.size for seen in observations]
    factor = sizes.factor_for(sizing, shapes, degradation.as_found) if sizing else degradation.scale
    factor = int(factor) if factor == int(factor) else factor
    scenes, wanted = scenes_of(picture, degradation), [sizes.times(s, factor) for s in shapes]
    return Frames(picture, observations, scenes, factor, wanted)


def with_masks(frames: Frames, masks: Sequence[Mask], simulated: bool = False) -> Frames:
    """`masks` are of the file's size. What they hide is to be filled, even if it holds no data.

    If the damage is `simulated`, it is blacked out too.
    """
    picture = frames.picture
    for scene in frames.scenes:
        if all(masks[page].all() for page in scene.pages):
            raise RedError("the mask hides everything; its white pixels are the missing ones")
    for frame, mask in zip(picture.frames, masks, strict=True):
        if not simulated and seems_inverted(mask, frame):
            raise RedError(
                f"the mask hides {mask.mean():.0%} of the picture, so it may be black on white; "
                "invert it, or if that much is missing, make that part of the picture blank"
            )
    if not (simulated or frames.degradation.only_holes):
        for seen, mask in zip(frames.observations, masks, strict=True):
            masking.check_fillable(seen, mask)
    pages = tuple(
        frame if frame.missing is None else replace(frame, missing=frame.missing & ~mask)
        for frame, mask in zip(picture.frames, masks, strict=True)
    )
    observations = [
        masking.masked(seen, mask, simulated)
        for seen, mask in zip(frames.observations, masks, strict=True)
    ]
    return replace(frames, picture=replace(picture, frames=pages), observations=observations)


def with_crop(frames: Frames, crop: Crop | None, enlargement: float) -> Frames:
    """`crop` is in the file's pixels, and `enlargement` is from the file to the output."""
    if crop is None:
        return frames
    (rows, cols), *others = {frame.pixels.shape[:2] for frame in frames.picture.frames}
    x, y, width, height = crop
    if others:
        raise RedError("--crop needs pages of one size")
    if x + width > cols or y + height > rows:
        raise RedError(
            f"--crop {x},{y},{width},{height} reaches outside the picture, which is {cols}x{rows}"
        )
    stays_mosaic = frames.degradation.bayer and not frames.degradation.demosaic
    if stays_mosaic and (x % 2 or y % 2 or (rows - height) % 2):
        raise RedError("--crop would shift the mosaic's pattern; cut off even numbers of pixels")
    size = frames.sizes[0]
    top, left, high, wide = Window(y, x, height, width).times(
        zoom_of(enlargement, (rows, cols), size)
    )
    top, left = min(top, size[0] - 1), min(left, size[1] - 1)
    part = Window(top, left, min(high, size[0] - top), min(wide, size[1] - left))
    return replace(frames, part=part)


def left_undefined(seen: Observation) -> Mask | None:
    """NaN and infinity come back as they were, unless a mask asks for them to be filled."""
    if seen.undefined is None or seen.mask is None:
        return seen.undefined
    return seen.undefined & ~seen.mask


def _with_undefined(pixels: Image, seen: Observation, enlargement: float) -> Image:
    if (undefined := left_undefined(seen)) is None:
        return pixels
    places = holes.resized(undefined, pixels.shape, enlargement)
    pixels = pixels.copy()
    pixels[places] = holes.resized(seen.pixels, pixels.shape, enlargement)[places]
    return pixels


def degraded_frames(frames: Frames, seed: int) -> list[Frame]:
    """Unrounded floats. An alpha is that of the observation, and so hides missing pixels too."""
    result: dict[int, Frame] = {}
    for scene in frames.scenes:
        degradation = simulation.fully_specified(scene.degradation)
        planes = [frames.observations[page] for page in scene.pages]
        if (psf := scene.volume_psf) is None:
            blurred = [simulation.blurred(planes[0], degradation)]
        else:
            blurred = simulation.blurred_planes(planes, psf, degradation.boundary == "periodic")
        for page, clean, pixels in zip(scene.pages, planes, blurred, strict=True):
            simulation.add_noise(pixels, degradation.noise, clean.peak, seed, page)
            pixels = _with_undefined(pixels, clean, 1 / frames.factor)
            result[page] = Frame(pixels, simulation.shrunk_alpha(clean, degradation))
    return [result[page] for page in sorted(result)]


def _left_blank(seen: Observation, scale: int) -> Result:
    return Result(
        seen.pixels.repeat(scale, 0).repeat(scale, 1),
        Estimates(0, 1),
        verdict=Verdict("unchanged"),
        warnings=("a page that is all NaN is left as it is",),
    )


def _is_blank(seen: Observation) -> bool:
    return seen.undefined is not None and bool(seen.undefined.all())


def _restore_scene(
    frames: Frames, scene: Scene, method: Method, execution: Execution
) -> list[Result]:
    planes = [frames.observations[page] for page in scene.pages]
    degradation = sizes.at_whole_scale(scene.degradation, frames.factor)
    if all(map(_is_blank, planes)) and not all(map(_is_blank, frames.observations)):
        return [_left_blank(seen, degradation.scale) for seen in planes]
    if scene.volume_psf is not None:
        return restore_stack(planes, degradation, method, execution)
    if degradation.bayer:
        return [restore_mosaic(planes[0], degradation, method, execution)]
    if planes[0].mask is not None:
        execution.announce("filling the holes")
    if degradation.only_holes:
        return [inpaint(planes[0], method, execution)]
    seen = masking.mended(planes[0], method, execution)
    way = restore_premultiplied if seen.premultiplied else restore
    return [way(seen, degradation, method, execution)]


def _series(frames: Frames, method: Method) -> list[tuple[int, ...]]:
    """The runs of pages that are denoised together. Constant settings are for one frame alone."""
    given, seen = frames.degradation, frames.observations
    if given.blur or given.only_holes or given.bayer or method.fixed_settings:
        return []
    runs = series_of(frames.picture, given.axes)
    return [tuple(page for page in run if not _is_blank(seen[page])) for run in runs]


def _restore_at_whole_scale(frames: Frames, method: Method, execution: Execution) -> list[Result]:
    count, first = len(frames.scenes), frames.degradation
    if frames.burst:
        return frames.burst.restore(frames.observations, first, method, execution)
    each, results = execution.part(1 / count), dict[int, Result]()
    for pages in _series(frames, method):
        from redcli.restore.bursts.series import restore_series

        mended = [masking.mended(frames.observations[page], method, each) for page in pages]
        results.update(zip(pages, restore_series(mended, first, method, each), strict=True))
    flat = count == len(frames.observations) and not first.bayer
    if (
        frames.picture.metadata.animation
        and count > 1
        and flat
        and not (first.only_holes or results)
    ):
        mended = [masking.mended(seen, method, each) for seen in frames.observations]
        return restore_animation(mended, first, method, each)
    for scene in [scene for scene in frames.scenes if scene.pages[0] not in results]:
        results.update(zip(scene.pages, _restore_scene(frames, scene, method, each), strict=True))
    return [results[page] for page in sorted(results)]


def _steered(result: Result, frames: Frames, index: int, amount: float) -> Result:
    seen, only = frames.observations[index], frames.only[index] if frames.only else None
    if (amount == 1 and only is None) or _is_blank(seen):
        return result
    shot = frames.fitted(steering.unrestored(seen, frames.degradation), index)
    return steering.steered(result, shot, amount, only)


def restore_frames(frames: Frames, method: Method, execution: Execution) -> list[Result]:
    """A result for each frame, at its final size. Outside `frames.part` it may be unsolved."""
    if part := frames.part:
        rows, cols = (
            (side.start / length, side.stop / length)
            for side, length in zip(part.region, frames.sizes[0], strict=True)
        )
        execution = replace(execution, watch=None, wanted=(rows, cols))
    results, grid = _restore_at_whole_scale(frames, method, execution), frames.degradation.grid
    for index, (result, seen) in enumerate(zip(results, frames.observations, strict=True)):
        alpha = result.alpha
        if alpha is not None and frames.factor != 1:
            alpha = sizes.fitted_alpha(alpha, frames.sizes[index], frames.factor, grid)
        pixels = frames.fitted(np.asarray(result.pixels), index)
        result = with_mask_counted(replace(result, pixels=pixels, alpha=alpha), seen.mask)
        result = _steered(result, frames, index, 1 if method.amount is None else method.amount)
        results[index] = replace(result, pixels=_with_undefined(result.pixels, seen, frames.factor))
    return results
