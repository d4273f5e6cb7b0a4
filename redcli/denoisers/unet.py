"""Our own networks, run by onnxruntime."""

import json
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from redcli.arrays import Array, Image, Planes
from redcli.denoisers import conditioning, runtime
from redcli.denoisers.contract import engine
from redcli.errors import RedError

WEIGHTS = Path(__file__).parent / "weights"
_STRIDE = 8  # The coarsest level's, which both sides must be a multiple of.


def _flipped(planes: Planes, dihedral: int) -> Planes:
    return planes[:, :: -1 if dihedral & 1 else 1, :: -1 if dihedral & 2 else 1]


class Network:
    """A file that `red train` wrote. It carries its bytes, so workers need not see the file."""

    def __init__(self, path: Path | str) -> None:
        self.__name__, self._model = str(path), Path(path).read_bytes()

    @cached_property
    def _about(self) -> dict[str, Any]:
        metadata = runtime.shared_session(self._model).get_modelmeta().custom_metadata_map
        about: dict[str, Any] = json.loads(metadata[conditioning.METADATA_KEY])
        if about["format"] > conditioning.FORMAT:
            raise RedError(f"{self.__name__}: was trained by a later version of red; upgrade")
        return about

    @property
    def channels(self) -> int:
        return int(self._about["channels"])

    @property
    def schedule(self) -> Array | None:
        """The solver's steps, unless it was trained on white noise alone."""
        return np.array(self._about["schedule"]) if self._about["schedule"] else None

    def __call__(self, image: Image, sigma: float) -> Image:
        return engine(lambda plane, level: self.run(plane[None], level)[0])(image, sigma)

    def run(
        self, planes: Planes, sigma: float, hints: Any = conditioning.WHITE_NOISE, dihedral: int = 0
    ) -> Planes:
        """Denoise grey or colour planes, seen under one of their eight dihedral transforms."""
        if hints is conditioning.WHITE_NOISE:
            # Noise cannot exceed the picture's range, and the network's own errors grow with σ.
            sigma = min(sigma, float(np.ptp(planes)))
            if not sigma:
                return planes.copy()
        if len(planes) > self.channels:
            return np.concatenate(
                [self.run(plane[None], sigma, hints, dihedral) for plane in planes]
            )
        if len(planes) < self.channels:
            # Three copies share their noise, which makes it √3 times as strong in their luma.
            copies = planes.repeat(self.channels, 0)
            return self.run(copies, sigma * self.channels**0.5, hints, dihedral).mean(
                0, keepdims=True
            )
        noise = self._noise(
            _flipped(planes, dihedral).swapaxes(1, 2)
            if dihedral & 4
            else _flipped(planes, dihedral),
            sigma,
            hints,
        )
        noise *= sigma
        return planes - _flipped(noise.swapaxes(1, 2) if dihedral & 4 else noise, dihedral)

    def _noise(self, planes: Planes, sigma: float, hints: Any) -> Planes:
        channels, rows, cols = planes.shape
        image = np.empty((1, channels, rows + -rows % _STRIDE, cols + -cols % _STRIDE), np.float32)
        inside = image[0, :, :rows, :cols]
        np.subtract(planes, float(planes[:, ::4, ::4].mean()), out=inside, casting="unsafe")
        inside *= 1 / sigma
        for axis, length in ((2, rows), (3, cols)):
            lines = np.moveaxis(image, axis, 0)
            lines[length:] = lines[np.maximum(2 * length - 1 - np.arange(length, len(lines)), 0)]
        hints = np.asarray(hints, np.float32).reshape(1, -1)
        (noise,) = runtime.run(self._model, f"denoiser {self.__name__}", image=image, hints=hints)
        return noise[0, :, :rows, :cols]


def weights_for(
    channels: int, white_noise: bool = False, large: bool = False, scale: int = 1
) -> Path:
    """Colour has one network. Grey has two small ones, and a large one for each of three jobs."""
    if channels == 3:
        return WEIGHTS / "unet-colour.onnx"
    if large and scale > 1:
        return WEIGHTS / "unet-grey-enlarging-large.onnx"
    job, size = "-denoising" if white_noise else "", "-large" if large else ""
    return WEIGHTS / f"unet-grey{job}{size}.onnx"


@cache
def _loaded(path: Path) -> Network:
    return Network(path)


def shipped(
    channels: int, white_noise: bool = False, large: bool = False, scale: int = 1
) -> Network:
    return _loaded(weights_for(channels, white_noise, large, scale))


def denoise(image: Image, sigma: float) -> Image:
    return shipped(1, white_noise=True)(image, sigma)
