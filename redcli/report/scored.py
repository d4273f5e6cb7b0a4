"""Two pictures as they are compared: at full scale 1, with their opacity, a region at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from redcli.arrays import Image, Mask, Region
from redcli.errors import RedError

_TILE_ROWS, _TILE_COLS = 64, 128  # Small enough to stay in the processor's cache.

Shape = Sequence[int]


@dataclass(frozen=True)
class Convention:
    """How figures are taken: on `rgb` or `y`, leaving out `shave` pixels at every edge.

    A pixel counts as changed if it differs by more than `threshold` 255ths of full scale.
    """

    channel: str = "rgb"
    shave: int = 0
    threshold: float = 0.0


@dataclass(frozen=True)
class Patch:
    """Part of a frame at full scale 1: (rows, cols, 1 or 3), and (rows, cols, 1) unless opaque."""

    colour: Image
    opacity: Image | None
    premultiplied: bool = False

    def over(self, background: float | Image) -> Image:
        """How it looks in front of that grey level."""
        if self.opacity is None:
            return self.colour
        light = self.colour if self.premultiplied else self.colour * self.opacity
        return light + background * (1 - self.opacity)


@dataclass(frozen=True)
class Scored:
    """A picture's frames, (rows, cols) or (rows, cols, 3), in units whose full scale is `peak`.

    `alphas` and `masks` are empty, or have one (rows, cols) for each frame. Alpha is `opaque` at
    most. Where a reference's mask is true nothing is scored. `layers`, such as depth, pair with
    the other picture's, and only count towards changed pixels. `other_differences` names what else
    sets this picture apart from its reference.
    """

    frames: Sequence[NDArray[Any]]
    peak: float
    alphas: Sequence[NDArray[Any] | None] = ()
    opaque: float = 1.0
    masks: Sequence[Mask] = ()
    premultiplied: bool = False
    layers: Sequence[NDArray[Any]] = ()
    other_differences: Sequence[str] = ()

    @cached_property
    def transparent(self) -> list[bool]:
        """For each frame, whether anything shows through it."""
        return [
            alpha is not None and not alpha.min() >= self.opaque
            for alpha in self.alphas or [None] * len(self.frames)
        ]

    def page(self, index: int) -> "Scored":
        one = slice(index, index + 1)
        return replace(
            self, frames=self.frames[one], alphas=self.alphas[one], masks=self.masks[one]
        )

    def cut(self, region: Region) -> "Scored":
        return replace(
            self,
            frames=[frame[region] for frame in self.frames],
            alphas=[None if alpha is None else alpha[region] for alpha in self.alphas],
            masks=[mask[region] for mask in self.masks],
        )

    def over_black(self) -> Image:
        """The first frame as it looks, at full scale 1."""
        look = self.patch(0, (slice(None), slice(None))).over(0)
        return look.astype(np.float32).reshape(self.frames[0].shape)

    def patch(self, index: int, region: Region) -> Patch:
        colour = np.atleast_3d(np.divide(self.frames[index][region], self.peak, dtype=np.float64))
        alpha = self.alphas[index] if self.transparent[index] else None
        if alpha is None:
            return Patch(colour, None)
        opacity = np.divide(alpha[region], self.opaque, dtype=np.float64)
        return Patch(colour, np.clip(opacity, 0, 1)[..., None], self.premultiplied)


def check_comparable(
    reference_shapes: Sequence[Shape], image_shapes: Sequence[Shape], convention: Convention
) -> None:
    if len(reference_shapes) != len(image_shapes):
        raise RedError(
            f"the page counts differ: {len(image_shapes)}, "
            f"and the reference has {len(reference_shapes)}"
        )
    for wanted, found in zip(reference_shapes, image_shapes, strict=True):
        size = f"{found[1]}x{found[0]}"
        if tuple(wanted[:2]) != tuple(found[:2]):
            raise RedError(
                f"the sizes differ: {size}, and the reference is {wanted[1]}x{wanted[0]}"
            )
        if convention.channel != "y" and len(wanted) != len(found):
            kind, other = ("grey", "colour") if len(found) == 2 else ("colour", "grey")
            raise RedError(
                f"the picture is {kind} and the reference is {other}; --channel y compares luma"
            )
        if not 0 <= 2 * convention.shave < min(found[:2]):
            raise RedError(f"--shave {convention.shave} leaves nothing of a {size} picture")


def patches(reference: Scored, image: Scored, index: int, region: Region) -> tuple[Patch, Patch]:
    """The reference's colour is NaN where it is missing or masked. Grey beside colour is RGB."""
    wanted, found = reference.patch(index, region), image.patch(index, region)
    if reference.frames[index].dtype.kind == "f":
        wanted.colour[~np.isfinite(wanted.over(0))] = np.nan
    if reference.masks:
        wanted.colour[reference.masks[index][region]] = np.nan
    if wanted.colour.shape != found.colour.shape:
        wanted, found = _as_rgb(wanted), _as_rgb(found)
    if image.frames[index].dtype.kind == "f" and not (
        (np.isfinite(found.over(0)) | np.isnan(wanted.colour)).all()
    ):
        raise RedError("the picture has NaN or infinite pixels where the reference has none")
    return wanted, found


def _as_rgb(patch: Patch) -> Patch:
    return replace(patch, colour=patch.colour.repeat(3 // patch.colour.shape[2], axis=2))


def tiles(shape: Shape, shave: int = 0, overlap: int = 0) -> Iterator[Region]:
    bottom, right = shape[0] - shave, shape[1] - shave
    for top in range(shave, bottom - overlap, _TILE_ROWS):
        rows = slice(top, min(top + _TILE_ROWS + overlap, bottom))
        for left in range(shave, right - overlap, _TILE_COLS):
            yield rows, slice(left, min(left + _TILE_COLS + overlap, right))
