"""Our own networks, run by onnxruntime."""

import itertools
import json
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from redcli.arrays import Array, Image, Planes
from redcli.denoisers import conditioning, runtime
from redcli.denoisers.contract import engine
from redcli.denoisers.stored import FOLDER
from redcli.errors import RedError
from redcli.fidelity.noise_profile import NoiseProfile
from redcli.threads import in_order, thread_count

Job = Literal["deblurring", "enlarging", "denoising", "prior"]

_STRIDE = 8  # The coarsest level's, which both sides must be a multiple of.
# A patch this size stays in the processor's cache, which more than repays its rim.
_PATCH, _RIM = 400, 16

INT8_RANGE = 100
"""The widest range of values, in σ_f, that an int8 copy is calibrated for."""
_INT8_LEAST_PIXELS = 500_000  # With fewer there is little time to save.


def _flipped(planes: Planes, dihedral: int) -> Planes:
    return planes[:, :: -1 if dihedral & 1 else 1, :: -1 if dihedral & 2 else 1]


class _Span(NamedTuple):
    """A patch along one axis: what it reads, the part of that which is kept, and where it goes."""

    read: slice
    kept: slice
    place: slice


def _spans(length: int) -> list[_Span]:
    count = -(-length // _PATCH)
    cuts = [length * index // count // _STRIDE * _STRIDE for index in range(count + 1)]
    return [
        _Span(slice(first, stop + _RIM), slice(start - first, stop - first), slice(start, stop))
        for start, stop in itertools.pairwise(cuts)
        for first in [max(start - _RIM, 0)]
    ]


class Network:
    """A file that `red train` wrote. It carries its bytes, so workers need not see the file.

    `int8` is the file of a quantised copy, which is quicker and errs by about a tenth of σ_f.
    """

    def __init__(self, path: Path | str, int8: Path | None = None) -> None:
        self.__name__, self._model = str(path), Path(path).read_bytes()
        self._int8 = int8.read_bytes() if int8 else None

    @cached_property
    def _about(self) -> dict[str, Any]:
        metadata = runtime.shared_session(self._model, 1).get_modelmeta().custom_metadata_map
        about: dict[str, Any] = json.loads(metadata[conditioning.METADATA_KEY])
        if about["format"] > conditioning.FORMAT:
            raise RedError(f"{self.__name__}: was trained by a later version of red; upgrade")
        return about

    @property
    def channels(self) -> int:
        return int(self._about["channels"])

    def schedule(self, channels: int) -> Array | None:
        """The solver's steps for pictures of so many channels, unless it only denoises."""
        if not self._about["schedule"]:
            return None
        table = np.array(self._about["schedule"])
        return conditioning.schedule_for(table, min(channels, self.channels), self.channels)

    def __call__(self, image: Image, sigma: float) -> Image:
        return engine(lambda plane, level: self.denoise(plane[None], level)[0])(image, sigma)

    def denoise(
        self, planes: Planes, sigma: float, like: NoiseProfile | None = None, dihedral: int = 0
    ) -> Planes:
        """Remove noise of deviation `sigma`, which is white unless it is `like` a profile."""
        # Noise cannot exceed the picture's range, and the network's own errors grow with σ.
        sigma = min(sigma, float(np.ptp(planes)))
        if not sigma:
            return planes.copy()
        if not self._about.get("noise_profiles"):
            return self.run(planes, sigma, conditioning.WHITE_NOISE, dihedral)
        profile = like or NoiseProfile.white(1.0, len(planes))
        if len(planes) > self.channels:
            profile = NoiseProfile(
                profile.luma, compression=profile.compression, uneven=profile.uneven
            )
        level = sigma * profile.sigma / profile.deviation
        return self.run(planes, level, conditioning.noise_hints(profile), dihedral)

    def run(
        self, planes: Planes, sigma: float, hints: Any, dihedral: int = 0, rough: bool = False
    ) -> Planes:
        """One call on grey or colour planes, seen under one of their eight dihedral transforms.

        A `rough` answer, which a later call will refine, may come from the int8 copy.
        """
        if len(planes) > self.channels:
            return np.concatenate(
                [self.run(x[None], sigma, hints, dihedral, rough) for x in planes]
            )
        if len(planes) < self.channels:
            # Three copies share their noise, which makes it √3 times as strong in their luma.
            copies, level = planes.repeat(self.channels, 0), sigma * self.channels**0.5
            return self.run(copies, level, hints, dihedral, rough).mean(0, keepdims=True)
        flipped = _flipped(planes, dihedral)
        turned = flipped.swapaxes(1, 2) if dihedral & 4 else flipped
        rough = rough and planes[0].size >= _INT8_LEAST_PIXELS and runtime.int8_is_quicker()
        noise = self._noise(turned, sigma, hints, self._int8 if rough else None)
        noise *= sigma
        return planes - _flipped(noise.swapaxes(1, 2) if dihedral & 4 else noise, dihedral)

    def _noise(self, planes: Planes, sigma: float, hints: Any, int8: bytes | None) -> Planes:
        channels, rows, cols = planes.shape
        image = np.empty((1, channels, rows + -rows % _STRIDE, cols + -cols % _STRIDE), np.float32)
        inside = image[0, :, :rows, :cols]
        np.subtract(planes, float(planes[:, ::4, ::4].mean()), out=inside, casting="unsafe")
        inside *= 1 / sigma
        for axis, length in ((2, rows), (3, cols)):
            lines = np.moveaxis(image, axis, 0)
            lines[length:] = lines[np.maximum(2 * length - 1 - np.arange(length, len(lines)), 0)]
        told = np.asarray(hints, np.float32).reshape(1, -1)
        return self._patchwise(image, told, int8)[:, :rows, :cols]

    def _patchwise(self, image: Array, hints: Array, int8: bytes | None) -> Planes:
        """Each patch has a thread to itself, if there are patches enough."""
        patches, name = list(itertools.product(*map(_spans, image.shape[2:]))), self.__name__
        threads = 1 if len(patches) >= thread_count() else thread_count()
        for model in filter(None, (self._model, int8)):
            runtime.shared_session(model, threads)  # Or each thread would open its own.

        def answer(patch: tuple[_Span, ...]) -> Planes:
            down, across = patch
            seen = {"image": image[..., down.read, across.read], "hints": hints}
            model = int8 if int8 and np.ptp(seen["image"]) <= INT8_RANGE else self._model
            (found,) = runtime.run(model, f"denoiser {name}", seen, threads)
            return found[0, :, down.kept, across.kept]

        noise, each = np.empty_like(image[0]), in_order if threads == 1 else map
        for (down, across), found in zip(patches, each(answer, patches), strict=True):
            noise[:, down.place, across.place] = found
        return noise


def weights_for(job: Job, channels: int) -> Path:
    """A `prior` is the plain denoiser that a solver iterates.

    The network for denoising is better at one call, but drifts when it is iterated.
    """
    if job in ("denoising", "enlarging"):
        return FOLDER / f"unet-{job}.onnx"
    return FOLDER / (
        "unet-grey.onnx" if job == "deblurring" and channels == 1 else "unet-colour.onnx"
    )


def int8_path(path: Path) -> Path:
    return path.with_stem(f"{path.stem}-int8")


@cache
def _loaded(path: Path) -> Network:
    return Network(path, int8_path(path) if int8_path(path).exists() else None)


def shipped(job: Job, channels: int) -> Network:
    return _loaded(weights_for(job, channels))


def denoise(image: Image, sigma: float) -> Image:
    return shipped("prior", 1)(image, sigma)
