"""A picture as it was read: its frames, how they were arranged, and what described them."""

from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

Samples = NDArray[Any]
"""Pixels in a file's own units."""


@dataclass(frozen=True)
class Frame:
    """One thing that is restored on its own: a picture, a page, or one of many channels.

    `pixels` is (rows, cols) or (rows, cols, 3), upright as a viewer shows it. `alpha` is
    (rows, cols), not premultiplied, on the same scale. Either may be a read-only view.
    """

    pixels: Samples
    alpha: Samples | None = None


@dataclass(frozen=True)
class Resolution:
    """Pixels per unit, across and down."""

    x: float
    y: float
    unit: Literal["inch", "cm", "none"] = "inch"

    def times(self, factor: float) -> "Resolution":
        return Resolution(self.x * factor, self.y * factor, self.unit)

    def transposed(self) -> "Resolution":
        return Resolution(self.y, self.x, self.unit)

    def per_inch(self) -> tuple[float, float] | None:
        if self.unit == "none":
            return None
        factor = 2.54 if self.unit == "cm" else 1.0
        return self.x * factor, self.y * factor


@dataclass(frozen=True)
class Stack:
    """How consecutive frames make one array.

    `axes` has a letter an axis: Y and X, S for the samples of a pixel, any other for pages. With
    `joined`, S is the colour and alpha of one frame; without, each sample is a frame.
    """

    axes: str
    shape: tuple[int, ...]
    joined: bool = False


@dataclass(frozen=True)
class Metadata:
    """What carries over to the output.

    `native` is understood by the input's format alone; `native_names` says what it amounts to,
    for the warning when another format is written.
    """

    profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    resolution: Resolution | None = None
    native: Any = None
    native_names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Picture:
    """A file's content. `step` is the quantisation step in the file's units, 0 for floats."""

    frames: tuple[Frame, ...]
    full_scale: float
    step: float
    format: str
    lossy: bool = False
    jpeg_table: Samples | None = None
    from_camera: bool = False
    warnings: tuple[str, ...] = ()
    stacks: tuple[Stack, ...] = ()
    metadata: Metadata = field(default_factory=Metadata)


@dataclass(frozen=True)
class Draft:
    """What an encoder is given: finished samples, one array a stack. It may add to `warnings`."""

    arrays: list[Samples]
    stacks: list[Stack]
    metadata: Metadata
    quality: int
    enlargement: float
    same_units: bool
    warnings: list[str]
