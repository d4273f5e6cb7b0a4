"""One frame of a burst, as floats in any place and pose."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image, Mask, Planes, Region, planes_of
from redcli.estimation.noise import Noise
from redcli.estimation.registration import Level, pyramid
from redcli.fidelity.noise import Photons
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.operators import warping
from redcli.operators.mosaic import Mosaic
from redcli.restore.noise_level import NoiseLevel
from redcli.restore.observation import Observation
from redcli.restore.stages.unclipping import unclipped

_REACH = 6  # Pixels that interpolation and demosaicing look at.


@dataclass(frozen=True, eq=False)
class Shot:
    """Its planes are (pixels − `black`)/`unit`, and a mosaic's are plainly demosaiced."""

    seen: Observation
    black: float
    unit: float
    mosaic: Mosaic | None
    given: NoiseLevel
    known_noise: Noise | None = None

    @classmethod
    def of(cls, seen: Observation, bayer: str | None, given: NoiseLevel) -> "Shot":
        if seen.colour and (bayer or seen.stored_as_colour):
            seen = replace(seen, pixels=seen.pixels[..., 0])
        levels = seen.levels
        return cls(seen, levels.black, levels.contrast, Mosaic(bayer) if bayer else None, given)

    def beside(self, seen: Observation) -> "Shot":
        """Another frame, on the same scale and with as many channels."""
        if seen.colour != self.seen.colour:
            pixels = seen.pixels[..., 1] if seen.colour else np.dstack(3 * [seen.pixels])
            seen = replace(seen, pixels=pixels)
        ratio = seen.peak / self.seen.peak
        return replace(
            self, seen=seen, black=self.black * ratio, unit=self.unit * ratio, known_noise=None
        )

    def showing(self, pixels: Image) -> "Shot":
        return replace(self, seen=replace(self.seen, pixels=pixels), known_noise=self.noise)

    @cached_property
    def noise(self) -> Noise:
        """In the file's units."""
        seen, given = self.seen, self.given
        if self.known_noise:
            return self.known_noise
        if self.mosaic:
            unseen = (
                None if seen.valid is None else np.asarray(~self.mosaic.halved(seen.valid).all(2))
            )
            seen = replace(seen, pixels=self.mosaic.halved(seen.pixels), alpha=None, mask=unseen)
        if (level := given.deviation(seen.peak)) is not None:
            return Noise(level, level, level)
        if given.kind == "auto":
            return seen.noise
        photons = Photons(given.amount, 0.0) if given.amount else seen.noise.by_brightness
        level = photons.deviation(float(np.nanmean(seen.pixels[::4, ::4], dtype=float)))
        return Noise(level, level, level, NoiseProfile((level,) * 3, uneven=1, growth=1), photons)

    @cached_property
    def photons(self) -> Photons | None:
        """In the units of its planes."""
        found = self.noise.photons
        dark = (found.dark - self.black) / self.unit if found else 0.0
        return found and Photons(found.gain / self.unit, self.deviation**2 / 4, dark)

    @cached_property
    def deviation(self) -> float:
        """Of its noise, in the units of its planes."""
        return max(self.noise.level, self.seen.least_noise(self.unit)) / self.unit

    def variance(self, light: Array) -> Array | float:
        return self.photons.variance(light) if self.photons else self.deviation**2

    @property
    def has_plain_noise(self) -> bool:
        """Whether `variance` holds at every scale and place."""
        profile = self.noise.profile
        grainy = profile and not profile.is_white and not self.photons
        return not (grainy or self.mosaic or self.noise.by_place)

    @property
    def clipped_noise(self) -> float:
        """Its deviation, if it is of a kind whose clipping at black and white can be undone."""
        profile = self.noise.profile
        white = not (self.mosaic or self.seen.lossy or (profile and profile.kind != "white"))
        return self.deviation * white

    def samples(self, region: Region) -> Planes:
        """Its own values, uninterpolated. A mosaic's are repeated for each colour."""
        planes = planes_of(self.seen.part(region, self.black, self.unit))
        return planes.repeat(3, 0) if self.mosaic else planes

    def pyramid(self) -> list[Level]:
        luma = self.seen.luma(self.black, self.unit)
        if self.mosaic:  # Its pattern stays put while the scene moves.
            luma = ndimage.correlate(luma, np.outer([1, 2, 1], [1, 2, 1]) / 16, mode="mirror")
        return pyramid(luma)

    def planes(self, region: Region, noise: float = 0.0) -> Planes:
        """The region may run past the edges. Noise of this deviation is unclipped."""
        box, pads = [], [(0, 0)]
        for side, length in zip(region, self.seen.size, strict=True):
            start, stop = max(side.start - _REACH, 0) // 2 * 2, min(side.stop + _REACH, length)
            box.append(slice(start, stop))
            pads.append((max(-side.start, 0), max(side.stop - length, 0)))
        image: Image = self.seen.part(tuple(box), self.black, self.unit)
        if self.mosaic:
            image = self.mosaic.initial(image).astype(np.float32)
        elif noise and self.seen.ceiling:
            limits = -self.black / self.unit, (self.seen.ceiling - self.black) / self.unit
            image = unclipped(image, noise, *limits)
        inner = (
            slice(max(side.start, 0) - read.start, side.stop - read.start)
            for side, read in zip(region, box, strict=True)
        )
        planes = planes_of(image[*inner])
        return np.pad(planes, pads, "reflect") if np.any(pads) else planes

    def warped(self, pose: warping.Pose, region: Region, noise: float = 0.0) -> tuple[Planes, Mask]:
        """What it shows of a region of the first frame, and where it saw that."""
        places, size = warping.places_of(pose, region), self.seen.size
        # At the very edge, interpolation would make up what lies beyond it.
        seen = warping.inside(places, size, 0.45)
        ends = places[:, [0, 0, -1, -1], [0, -1, 0, -1]].T.clip(0, np.array(size) - 1).astype(int)
        low, high = np.maximum(ends.min(0) - 3, 0), np.minimum(ends.max(0) + 5, size)
        box = tuple(map(slice, low.tolist(), high.tolist()))
        places -= low[:, None, None].astype(np.float32)
        if (valid := self.seen.valid) is not None and not valid[box].all():
            seen &= np.abs(warping.sampled(~valid[box][None], places)[0]) < 0.02
        return warping.sampled(self.planes(box, noise), places), seen
