"""The one description of a picture's noise, which every command works from."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, Mask, Planes, Region, planes_of, sample_spans
from redcli.estimation import noise_meter
from redcli.estimation.levels import Levels
from redcli.estimation.stripes import Stripes, row_offsets
from redcli.estimation.white_noise import SIDE, Blocks
from redcli.fidelity.noise import Photons
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators.morphology import filled, per_pixel

_LEAST_METERED_SIDE = 16
_BLOCKS = 5000  # More cost time and no longer change the estimates.
_STRIPE_SAMPLE = 256  # Pixels of each row or column.
_REACH = 10  # Pixels over which the level at a place is pooled, or three blocks if they are sparse.
_METERED, _METERED_SIDE = 5, 384  # Samples. More steady the profile little.
_FAINT = 0.012  # Of the contrast. The meter may overlook white noise under this level.
_METER_ERROR = 1.3
_EVIDENT = 0.15  # The share of calm blocks from which they surely show the noise.
_FEW = 1.5  # With only so many calm blocks, half of the level is believed.
_ROUNDING = 0.002  # Of the contrast: half a level of 8 bits.
_SKEWED = 0.3  # Noise keeps the median block's skewness under half of this.
_NO_PHOTONS = Photons(1e-6, 0.0)


def channel_mean(image: Image) -> Image:
    return image if image.ndim == 2 else (image[..., 0] + image[..., 1] + image[..., 2]) / 3


def brightness(image: Image) -> Image:
    """The mean of the channels, scaled so that independent noise keeps its deviation."""
    return image if image.ndim == 2 else channel_mean(image) * 3**0.5


def rough_noise(plane: Image, where: Mask | None = None) -> float:
    """The median of the finest detail, for work that comes before the noise can be described."""
    if min(plane.shape) < 3:
        return 0.0
    detail = np.abs(np.diff(np.diff(plane, 2, 0), 2, 1))
    detail = detail[::2] if where is None else detail[where[1:-1, 1:-1]]
    detail = detail[detail > 0]
    return float(np.median(detail)) / 6 / 0.6745 if detail.size else 0.0


@dataclass(frozen=True, eq=False)
class NoiseMap:
    """The level at every `step`-th pixel each way, as a multiple of the overall level."""

    factors: Array
    step: int

    def at(self, region: Region) -> Array:
        places = np.meshgrid(*((np.r_[s] - SIDE / 2) / self.step for s in region), indexing="ij")
        return np.asarray(ndimage.map_coordinates(self.factors, places, np.float32, 1, "nearest"))


@dataclass(frozen=True)
class Noise:
    """In the file's units. All but `stripes` describe what is left once those are removed."""

    level: float = 0.0
    """The deviation of white noise that has as much power."""
    in_luma: float = 0.0
    """The level of white noise in the luma alone, where grey grain and aliases are too."""
    finest: float = 0.0
    """The deviation of the luma's finest detail where it is calmest, be that noise or texture."""
    profile: NoiseProfile | None = None
    """Its grain and its compression. None if the picture is too small to show them."""
    by_brightness: Photons = _NO_PHOTONS
    """The photon noise that is most like it."""
    by_place: NoiseMap | None = None
    stripes: Stripes | None = None

    @property
    def photons(self) -> Photons | None:
        """`by_brightness`, if the noise is of that kind."""
        return self.by_brightness if self.profile and self.profile.is_photon_noise else None


@dataclass(frozen=True)
class _Picture:
    pixels: Image
    valid: Mask | None
    levels: Levels
    knee: float | None
    stripes: Stripes | None = None

    def part(self, rows: Array, columns: Array) -> tuple[Planes, Mask]:
        """With black 0 and contrast 1, and where it was seen and is no light beyond that range."""
        at = np.ix_(rows, columns)
        part = np.atleast_3d(self.pixels[at]).astype(float)
        valid = np.ones(part.shape[:2], bool) if self.valid is None else self.valid[at]
        if self.knee is not None:
            valid &= part.max(2) <= self.knee
        part = np.where(per_pixel(valid, part), part - self.levels.black, 0)
        if self.stripes:
            part -= self.stripes.at((rows, columns))
        return planes_of((part / self.levels.contrast).astype(np.float32)), valid


def _stripes(picture: _Picture, least: float) -> Stripes | None:
    rows, columns = (np.arange(side) for side in picture.pixels.shape[:2])
    unit = picture.levels.contrast
    planes, valid = picture.part(rows, columns[:: max(len(columns) // _STRIPE_SAMPLE, 1)])
    down = unit * row_offsets(planes, valid, least / unit)
    planes, valid = picture.part(rows[:: max(len(rows) // _STRIPE_SAMPLE, 1)], columns)
    across = unit * row_offsets(planes.swapaxes(1, 2), valid.T, least / unit)
    return Stripes(down, across) if down.any() or across.any() else None


def _metered(picture: _Picture) -> NoiseProfile | None:
    if min(picture.pixels.shape[:2]) < _LEAST_METERED_SIDE:
        return None
    down, across = (sample_spans(side, _METERED_SIDE) for side in picture.pixels.shape[:2])
    regions, samples = [(rows, columns) for rows in down for columns in across], []
    for region in regions[:: -(-len(regions) // _METERED)]:
        planes, valid = picture.part(
            *(np.r_[span][: (span.stop - span.start) // 8 * 8] for span in region)
        )
        if valid.any():
            whole = planes if valid.all() else np.stack([filled(p, valid) for p in planes])
            samples.append((whole, valid))
    return noise_meter.measure_noise(samples) if samples else None


def _photons(light: Array, variance: Array, zero: float) -> tuple[Photons, bool]:
    """The line through the variance at each brightness, and whether it clearly rises.

    The level of no light is `zero` unless the picture's own range shows another.
    """
    dark, rises = zero, False
    gain = float(variance.sum() / max((light - dark).sum(), 1e-9))
    if len(light) > 2 and variance.max() > 2 * variance.min():
        weights = 1 / np.maximum(variance, 0.01 * variance.mean())
        slope, intercept = np.polyfit(light, variance, 1, w=weights).tolist()
        if slope > 0:
            gain, dark = slope, -intercept / slope
            rises = variance[-1] > 3 * variance[0] and np.corrcoef(light, variance)[0, 1] > 0.9
    return Photons(max(gain, 1e-9), 0.0, dark), rises


def _is_one_sided(blocks: Blocks, photons: Photons | None) -> bool:
    """Stars only add light, and cracks only take it. Noise does both alike in the calmer blocks."""
    coarse, skew = blocks.coarse[0], blocks.skew * blocks.unclipped
    if photons:  # A few photons are skewed too, by up to twice Poisson's law in a real detector.
        allowed = 2 * np.sqrt(photons.gain / np.maximum(blocks.light - photons.dark, 1e-9))
        skew -= skew.clip(0, allowed)
    calm = blocks.usable & (coarse <= np.median(coarse[blocks.usable]))
    return bool(abs(np.median(skew[calm])) > _SKEWED)


def _white(blocks: Blocks, step: int, metered: NoiseProfile | None) -> Noise:
    """The blocks are the more exact, but if few are calm the meter knows print from noise."""
    evident = blocks.calm_share > _EVIDENT
    most = _METER_ERROR * metered.deviation if metered and not evident else np.inf
    level, by_place = min(blocks.level(), max(most, _FAINT)), None
    local = blocks.by_place(max(_REACH / step, 3)) if metered else None
    if local is not None and local.max() > _FAINT and np.median(local) < most:
        level = float(np.mean(local**2) ** 0.5)
        by_place = NoiseMap(np.maximum(local / level, 0.1), step)
    in_luma = min(blocks.luma.level(), _METER_ERROR * metered.sigma if metered else np.inf)
    in_luma = max(level, in_luma)
    if not evident:
        # Dense texture hides noise, so too low a level loses little, and too high a one much.
        calm = blocks.calm_share * blocks.usable.sum() * len(blocks.fine) * (step / SIDE) ** 2
        level *= calm**2 / (calm**2 + _FEW**2)
    profile = NoiseProfile.white(level, len(blocks.fine))
    return Noise(level, in_luma, profile=profile, by_place=by_place)


def _described(blocks: Blocks, step: int, metered: NoiseProfile | None, zero: float) -> Noise:
    if not blocks.usable.any():
        level = metered.deviation if metered else 0.0
        return Noise(level, level, level, metered if metered and metered.is_structured else None)
    photons, rises = _photons(*blocks.by_brightness(), zero)
    if metered and not metered.is_compression and _is_one_sided(blocks, photons if rises else None):
        noise = _white(blocks, step, metered if metered.is_white else None)
    elif metered and metered.is_structured:
        noise = Noise(metered.deviation, blocks.luma.level(), profile=metered)
    elif metered and metered.is_photon_noise and rises:
        # A bright shade may have no calm block, and the usual allowance would leave it no noise.
        photons, _ = _photons(*blocks.by_brightness(fall=0.2), zero)
        level = photons.deviation(float(blocks.light[blocks.usable].mean()))
        noise = Noise(level, level, profile=metered)
    else:
        noise = _white(blocks, step, metered)
        hidden = min(metered.sigma / _METER_ERROR, _FAINT) if metered else 0.0  # Under texture.
        noise = replace(noise, in_luma=max(noise.in_luma, hidden))
    finest = blocks.luma.level(fall=0)
    if blocks.any_flat and not noise.level:  # In print, the only blocks that count hold edges.
        finest = min(finest, _ROUNDING)
    return replace(noise, finest=finest, by_brightness=photons)


def describe_noise(
    pixels: Image, valid: Mask | None, levels: Levels, knee: float | None = None, least: float = 0.0
) -> Noise:
    """Pixels above the `knee` are lights, and stripes under `least` are not worth removing."""
    size, black, unit = pixels.shape[:2], levels.black, levels.contrast
    if min(size) < SIDE or not levels.extent:
        return Noise()
    picture = _Picture(pixels, valid, levels, knee)
    picture = replace(picture, stripes=_stripes(picture, least))
    step = max(2, int(np.ceil((size[0] * size[1] / _BLOCKS) ** 0.5)))
    lines = (np.add.outer(range(0, side - SIDE + 1, step), range(SIDE)).ravel() for side in size)
    noise = _described(Blocks.of(*picture.part(*lines)), step, _metered(picture), -black / unit)
    photons = noise.by_brightness
    return Noise(
        *(unit * noise.level, unit * noise.in_luma, unit * noise.finest),
        profile=noise.profile and noise.profile.scaled(unit),
        by_brightness=Photons(unit * photons.gain, 0.0, black + unit * photons.dark),
        by_place=noise.by_place,
        stripes=picture.stripes,
    )
