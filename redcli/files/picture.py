"""A picture as it was read: its frames, how they were arranged, and what described them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from numpy.typing import NDArray

from redcli.files.provenance import History

Samples = NDArray[Any]
"""Pixels in a file's own units."""


@dataclass(frozen=True)
class Frame:
    """One thing that is restored on its own: a picture, a page, or one of many channels.

    `pixels` is (rows, cols) or (rows, cols, 3), upright as a viewer shows it. `alpha` is
    (rows, cols), on the same scale. Either may be a read-only view.

    `missing` is (rows, cols), and true where the file says that it has no data, whatever `pixels`
    holds there. `nodata` is the value that marks such pixels, if one does.
    """

    pixels: Samples
    alpha: Samples | None = None
    missing: Samples | None = None
    nodata: float | None = None


@dataclass(frozen=True)
class Holes:
    """How an output marks its missing pixels: by a value, and by a mask if that is not enough."""

    nodata: float | None = None
    mask: Samples | None = None


@dataclass(frozen=True)
class Animation:
    """Each frame's milliseconds, and how often they all play (0 is for ever).

    With `poster`, an extra first frame is the still that is shown where the animation is not.
    """

    durations: tuple[float, ...]
    plays: int = 0
    poster: bool = False


class Cicp(NamedTuple):
    """A colour space, by the code points of ITU-T H.273."""

    primaries: int
    transfer: int


class Zoom(NamedTuple):
    """The output's pixels for each of the input's, across and down. Rounding sets the two apart."""

    x: float
    y: float


UNCHANGED = Zoom(1.0, 1.0)


class Window(NamedTuple):
    """The part that is displayed, from the first pixel. It may reach beyond the pixels."""

    top: int
    left: int
    rows: int
    cols: int

    @property
    def region(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.rows), slice(self.left, self.left + self.cols)

    def times(self, zoom: Zoom) -> "Window":
        rows, cols = max(1, round(self.rows * zoom.y)), max(1, round(self.cols * zoom.x))
        return Window(round(self.top * zoom.y), round(self.left * zoom.x), rows, cols)


@dataclass(frozen=True)
class Resolution:
    """Pixels per unit, across and down."""

    x: float
    y: float
    unit: Literal["inch", "cm", "none"] = "inch"

    def times(self, zoom: Zoom) -> "Resolution":
        return Resolution(self.x * zoom.x, self.y * zoom.y, self.unit)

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
    for the warning when another format is written. `left_behind` names what no output will have.
    `cicp` is None for sRGB. `orientation` is EXIF's code for the turn that made the frames upright.
    """

    profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    resolution: Resolution | None = None
    native: Any = None
    native_names: tuple[str, ...] = ()
    left_behind: tuple[str, ...] = ()
    cicp: Cicp | None = None
    orientation: int = 1
    animation: Animation | None = None


@dataclass(frozen=True)
class Picture:
    """A file's content. `step` is the quantisation step in the file's units, 0 for floats.

    A `developed` picture is a sensor's linear light under the sRGB curve, but for its highlights.
    `original` is the file itself, if writing its pixels afresh could alter them. `sha256` is
    the file's hash. If the values are measurements, `units` has each frame's unit, or "".
    Colour is straight unless `premultiplied`. `layers` has what else the file holds that is copied
    and not restored, such as depth, by name. A sensor's mosaic has the colours of its first 2×2
    pixels in `bayer`.
    """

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
    developed: bool = False
    original: bytes | None = field(default=None, repr=False)
    sha256: str = ""
    units: tuple[str, ...] = ()
    premultiplied: bool = False
    window: Window | None = None
    layers: Mapping[str, Samples] = field(default_factory=dict, repr=False)
    bayer: str | None = None


@dataclass(frozen=True)
class Draft:
    """What an encoder is given: finished samples, one array a stack. It may add to `warnings`.

    `holes` has an entry for each stack. `bits` is how many of an integer's bits are significant.
    With `strip`, only what says how to read the pixels is to be written of the native metadata.
    """

    arrays: list[Samples]
    stacks: list[Stack]
    metadata: Metadata
    quality: int
    zoom: Zoom
    same_units: bool
    warnings: list[str]
    holes: list[Holes]
    bits: int
    strip: bool = False
    history: History | None = None
    part: Window | None = None
    """Where the samples lie in the whole output, if they were cropped from it."""
    dpi: float | None = None
    """The resolution that the user asked for. It is in `metadata` too."""

    @property
    def reframed(self) -> bool:
        return self.zoom != UNCHANGED or self.part is not None
