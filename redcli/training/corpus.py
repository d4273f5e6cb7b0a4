"""The training pictures, a held-out part of them, and random crops."""

from pathlib import Path

import numpy as np
from PIL import Image as Pillow

from redcli.arrays import Image, Planes
from redcli.errors import RedError
from redcli.files.planning import find_pictures
from redcli.files.reading import read_picture
from redcli.training import synthetic

HELD_OUT_EVERY = 16
_LEAST_SIDE = 72
_PIECE = 384
_MOST_PIXELS = 120_000_000
_GENERATED_SHARE = 0.14
_GENERATED_PER_KIND = 100
_PATTERNED_SHARE = 0.07


def split_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    """The pictures to train on, and every sixteenth, which is held out."""
    paths = sorted(path for path, _ in find_pictures([str(folder)]))
    held_out = paths[HELD_OUT_EVERY - 1 :: HELD_OUT_EVERY]
    return [path for path in paths if path not in held_out], held_out


def is_colour(folder: Path) -> bool:
    return read_picture(split_folder(folder)[0][0]).frames[0].pixels.ndim == 3


def _as_rgb(pixels: Image) -> Image:
    """Floats with full scale 1. Deep data is often dim, so it is stretched to fill that."""
    image = np.nan_to_num(pixels.astype(np.float32), posinf=0, neginf=0)
    low, high = (0, 255) if pixels.dtype == np.uint8 else np.percentile(image, (0.1, 99.9))
    image = ((image - low) / (high - low or 1)).astype(np.float32)
    return image if image.ndim == 3 else np.repeat(image[..., None], 3, 2)


def read_rgb(path: Path) -> Image:
    return _as_rgb(read_picture(path).frames[0].pixels)


def read_pictures(paths: list[Path]) -> list[Image]:
    """Every frame, in pieces. A large collection is sampled, so that it fits in memory."""
    rng, pieces = np.random.default_rng(0), []
    for path in paths:
        own = [
            piece
            for frame in read_picture(path).frames
            for strip in np.array_split(_as_rgb(frame.pixels), max(1, len(frame.pixels) // _PIECE))
            for piece in np.array_split(strip, max(1, strip.shape[1] // _PIECE), axis=1)
        ]
        if min(own[0].shape[:2]) < _LEAST_SIDE:
            raise RedError(
                f"{path}: is too small to train on; the least is {_LEAST_SIDE} pixels a side"
            )
        allowed = max(1, _MOST_PIXELS // len(paths) // (own[0].size // 3))
        pieces += [own[index].copy() for index in rng.permutation(len(own))[:allowed]]
    return pieces


def _resized(picture: Image, side: int) -> Image:
    planes = [Pillow.fromarray(np.ascontiguousarray(picture[..., c])) for c in range(3)]
    return np.stack(
        [np.asarray(p.resize((side, side), Pillow.Resampling.LANCZOS)) for p in planes], -1
    )


def _structure(plane: Image) -> float:
    """From 0 for blank sky or random foliage, where little can be learned, to 1 for clear edges."""
    side = (len(plane) - 1) // 6 * 6
    down, across = np.diff(plane, axis=0), np.diff(plane, axis=1)
    slopes = (across[1:] + across[:-1] + 1j * (down[:, 1:] + down[:, :-1]))[:side, :side] / 2
    energy = float(np.mean(np.abs(slopes) ** 2)) + 1e-12
    aligned = float(np.abs((slopes**2).reshape(side // 6, 6, -1, 6).mean((1, 3))).mean())
    return min(1.0, (aligned / energy / 0.75) ** 3) * min(1.0, energy**0.5 / 0.04)


class Corpus:
    """Crops with random size, exposure and colour, drawn more often where there is structure.

    `texture` is the chance that a crop with none, such as foliage or cloth, is taken all the same.
    """

    def __init__(
        self,
        pictures: list[Image],
        rng: np.random.Generator,
        generated: bool = True,
        texture: float = 0.12,
    ) -> None:
        self._pictures, self._rng, self._texture = pictures, rng, texture
        kinds = synthetic.KINDS.values() if generated else ()
        self._generated = [make(rng, 192) for make in kinds for _ in range(_GENERATED_PER_KIND)]

    def crop(self, size: int, channels: int) -> Planes:
        rng = self._rng
        source = (
            self._generated
            if self._generated and rng.random() < _GENERATED_SHARE
            else self._pictures
        )
        while True:
            patch = self._cut(source[rng.integers(len(source))], size)
            if rng.random() < self._texture + _structure(patch[..., 1]):
                break
        if self._generated and source is self._pictures and rng.random() < _PATTERNED_SHARE:
            patch = synthetic.patterned(patch, rng)
        patch = np.rot90(patch[:: rng.choice((-1, 1))], int(rng.integers(4)))
        if channels == 1:
            patch = patch @ rng.dirichlet((3, 6, 1.5))[:, None]
        elif rng.random() < 0.3:
            patch = patch[..., rng.permutation(3)]
        return (patch.transpose(2, 0, 1) * rng.uniform(0.8, 1.35)).astype(np.float32)

    def _cut(self, picture: Image, size: int) -> Image:
        rng = self._rng
        shrink = 1.0 if rng.random() < 0.55 else rng.uniform(1.1, 2.2)
        side = min(round(size * shrink), *picture.shape[:2])
        top, left = (rng.integers(length - side + 1) for length in picture.shape[:2])
        patch = picture[top : top + side, left : left + side]
        return patch if side == size else _resized(patch, size)
