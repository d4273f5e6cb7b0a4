"""PSF specs, and the kernels that they stand for."""

import math
from collections.abc import Callable

import numpy as np

from redcli.arrays import Array, Psf
from redcli.errors import RedError

MAX_SIDE = 1001
BLIND_FAMILIES = {
    "auto": "auto",
    "uniform:auto": "uniform",
    "depth:auto": "depth",
    "gaussian:auto": "gaussian",
    "disk:auto": "disk",
    "stars": "stars",
}
MAX_VOXELS = 16 * MAX_SIDE**2
FORMS = "gaussian:1.6, gaussian:1.6,size=25, box:9, disk:3.5, motion:15,30, bicubic, none, auto"
FILTERS = ("none", "narrow", "crisp", "bicubic", "soft")
"""The ways of shrinking, whose size follows the scale."""
FILTER_DEVIATIONS = {"narrow": 0.17, "crisp": 0.24, "soft": 0.5}
"""Of those that are Gaussians, in the small picture's pixels."""

# Lagrange's six-point interpolation, half way between two pixels.
_HALF_PIXEL = np.array([3, -25, 150, 150, -25, 3]) / 256
_BELL_LIKENESS = 0.98  # A disk or a box has about 0.9.


def _offsets(side: float) -> Array:
    if side > MAX_SIDE:
        raise ValueError(f"it is wider than the limit of {MAX_SIDE} pixels")
    return np.arange(int(side)) - int(side) // 2


def _whole(number: float, name: str) -> int:
    if number < 1 or number != int(number):
        raise ValueError(f"the {name} is a whole number of pixels, 1 or more")
    return int(number)


def _positive(number: float, name: str) -> float:
    if number <= 0:
        raise ValueError(f"the {name} must be above 0")
    return min(max(number, 1e-3), 1e6)


def gaussian(sigma: float, size: float | None = None, z: float | None = None) -> Psf:
    """With `z`, a deviation in planes, it is 3-D."""
    sigma = _positive(sigma, "deviation")
    offsets = _offsets(2 * math.ceil(4 * sigma) + 1 if size is None else _whole(size, "size"))
    line = np.exp(-(offsets**2) / (2 * sigma**2))
    if z is None:
        return np.outer(line, line)
    z = _positive(z, "deviation along z")
    planes = _offsets(2 * math.ceil(4 * z) + 1)
    if len(planes) * len(line) ** 2 > MAX_VOXELS:
        raise ValueError(f"it is larger than the limit of {MAX_VOXELS:,} voxels")
    return np.multiply.outer(np.exp(-(planes**2) / (2 * z**2)), np.outer(line, line))


def box(size: float) -> Psf:
    side = len(_offsets(_whole(size, "size")))
    return np.ones((side, side))


def disk(radius: float) -> Psf:
    """Each pixel holds the share of its area that the disk covers."""
    radius = max(_positive(radius, "radius"), 0.5)
    offsets, slices = _offsets(2 * math.ceil(radius - 0.5) + 1), 32
    area = np.zeros((len(offsets), len(offsets)))
    for inside in (np.arange(slices) + 0.5) / slices - 0.5:
        chord = np.sqrt(np.maximum(radius**2 - (offsets + inside) ** 2, 0))[:, None]
        area += np.maximum(np.minimum(offsets + 0.5, chord) - np.maximum(offsets - 0.5, -chord), 0)
    return area + area.T


def motion(length: float, angle: float = 0) -> Psf:
    """A straight line. Along an axis, a length of 15 covers exactly 15 pixels."""
    length = max(_positive(length, "length"), 1.0)
    offsets = _offsets(2 * math.ceil((length - 1) / 2) + 1)
    up, right = -offsets[:, None], offsets
    cos, sin = math.cos(math.radians(angle % 360)), math.sin(math.radians(angle % 360))
    beyond = np.maximum(np.abs(right * cos + up * sin) - (length - 1) / 2, 0)
    kernel = 1 - np.hypot(beyond, up * cos - right * sin)
    lit = kernel > 1e-9
    return np.where(lit, kernel, 0)[np.ix_(_span(lit), _span(lit.T))]


def _span(lit: Array) -> Array:
    first = int(lit.any(1).argmax())
    return np.arange(first, len(lit) - first)


def cubic(distance: Array) -> Array:
    """Keys's interpolating cubic with a = −0.5, which resizers call bicubic."""
    t = np.abs(distance)
    return np.where(
        t < 1, (1.5 * t - 2.5) * t**2 + 1, (((-0.5 * t + 2.5) * t - 4) * t + 2) * (t < 2)
    )


def bicubic(scale: float, grid: str) -> Psf:
    """What a bicubic resizer averages over when it shrinks."""
    side = 2 * math.ceil(2 * scale) - (0 if _between_pixels(scale, grid) else 1)
    line = cubic((np.arange(side) - (side - 1) / 2) / scale) if scale > 1 else np.ones(1)
    return np.outer(line, line)


_SHAPES: dict[str, tuple[Callable[..., Psf], tuple[str, ...], str]] = {
    "gaussian": (
        gaussian,
        ("sigma", "size", "z"),
        "gaussian:1.6 or gaussian:1.6,size=25, or gaussian:1.5,z=3 in 3-D",
    ),
    "box": (box, ("size",), "box:9"),
    "disk": (disk, ("radius",), "disk:3.5"),
    "motion": (motion, ("length", "angle"), "motion:15,30"),
}


def family_of(spec: str) -> str:
    return spec.partition(":")[0].strip().lower()


def is_spec(text: str) -> bool:
    """Whether the text is meant as a spec, however badly, and not as a file's name."""
    return family_of(text) in (*_SHAPES, *FILTERS, "auto", "uniform", "depth", "stars", "widefield")


def _arguments(text: str, names: tuple[str, ...]) -> dict[str, float]:
    arguments: dict[str, float] = {}
    for position, item in enumerate(text.split(",")):
        name, _, value = (part.strip() for part in item.rpartition("="))
        # A bare second number would read the decimal comma of gaussian:1,6 as a size.
        if not name and position < len(names) and (position == 0 or names[position] == "angle"):
            name = names[position]
        if name not in names or name in arguments:
            raise TypeError
        try:
            arguments[name] = float(value)
        except ValueError:
            raise TypeError from None
        if not math.isfinite(arguments[name]):
            raise TypeError
    return arguments


def from_spec(spec: str, scale: float = 1, grid: str = "center") -> Psf:
    """The kernel, with sum 1, for any spec but `widefield` and the `auto` ones."""
    text = spec.strip().lower()
    if text == "none":
        return np.ones((1, 1))
    if text == "bicubic":
        return normalised(bicubic(scale, grid), spec)
    if text in FILTER_DEVIATIONS:
        return normalised(gaussian(FILTER_DEVIATIONS[text] * scale), spec)
    name, _, rest = (part.strip() for part in text.partition(":"))
    if name not in _SHAPES:
        raise RedError(f"PSF {spec!r} is not a spec such as {FORMS}")
    make, names, example = _SHAPES[name]
    try:
        return normalised(make(**_arguments(rest, names)), spec)
    except TypeError:
        raise RedError(f"PSF {spec!r} is malformed: write it like {example}") from None
    except ValueError as error:
        raise RedError(f"PSF {spec!r}: {error}") from None


def normalised(psf: Array, name: str, oversampling: float = 1) -> Psf:
    """A checked PSF, scaled to sum 1. It has `oversampling` samples to a pixel."""
    psf = np.asarray(psf)
    if psf.ndim not in (2, 3) or not psf.size or psf.dtype.kind not in "buif":
        raise RedError(
            f"{name}: a PSF is a 2-D or 3-D array of numbers, not {psf.dtype} {psf.shape}"
        )
    if max(psf.shape) > MAX_SIDE * oversampling:
        raise RedError(f"{name}: the PSF is wider than the limit of {MAX_SIDE} pixels")
    if not np.isfinite(psf).all():
        raise RedError(f"{name}: the PSF holds NaN or infinity")
    psf = psf.astype(np.float64)
    psf /= np.abs(psf).max() or 1
    if abs(psf.sum()) <= 1e-6 * np.abs(psf).sum():
        raise RedError(f"{name}: the PSF sums to zero, so it cannot be scaled to sum 1")
    return psf / psf.sum()


def covariance(psf: Psf) -> Array:
    """The 2×2 second moments of a PSF's light about its centre of mass, in (row, column) order."""
    places = np.indices(psf.shape).reshape(2, -1)
    return np.cov(places, aweights=np.maximum(psf, 0).ravel(), bias=True)


def rms_radius(psf: Psf) -> float:
    return float(np.trace(covariance(psf))) ** 0.5


def light_extent(psf: Psf) -> tuple[float, ...]:
    """For each axis, the length of an even streak whose middle 95% is as long as the PSF's.

    Unlike the array's size, it pays no heed to a dark margin or to faint tails.
    """
    extents = []
    for axis, length in enumerate(psf.shape):
        profile = np.moveaxis(psf, axis, 0).reshape(length, -1).sum(1)
        gathered = np.maximum.accumulate(np.cumsum([0, *profile]))
        first, last = np.interp([0.025, 0.975], gathered, np.arange(length + 1))
        extents.append(float(last - first) / 0.95)
    return tuple(extents)


def is_gaussian(psf: Psf) -> bool:
    """Whether a PSF is close to the Gaussian that has the same second moments."""
    light, places = np.maximum(psf, 0).ravel(), np.indices(psf.shape).reshape(2, -1).T
    places = places - light @ places / light.sum()
    precision = np.linalg.inv(covariance(psf) + 1e-3 * np.eye(2))
    bell = np.exp(-np.sum(places @ precision * places, 1) / 2)
    return bool(bell @ light > _BELL_LIKENESS * np.linalg.norm(bell) * np.linalg.norm(light))


def _between_pixels(scale: float, grid: str) -> bool:
    return grid == "center" and scale % 2 == 0


def on_grid(psf: Psf, scale: int, grid: str) -> Psf:
    """The kernel to apply before taking every `scale`-th pixel from `phase(scale, grid)`.

    At an even scale the centre grid lies between pixels. So does the middle of a kernel with even
    sides, which is used as it is; one with odd sides is moved half a pixel.
    """
    if _between_pixels(scale, grid):
        for axis in (0, 1):
            if psf.shape[axis] % 2:
                psf = np.apply_along_axis(np.convolve, axis, psf, _HALF_PIXEL)
    return psf


def phase(scale: int, grid: str) -> int:
    return (scale - 1) // 2 if grid == "center" else 0
