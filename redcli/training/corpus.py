"""The training pictures, a held-out part of them, and random crops."""

from pathlib import Path

import numpy as np
from PIL import Image as Pillow

from redcli.arrays import Image, Planes
from redcli.errors import RedError
from redcli.training import synthetic

HELD_OUT_EVERY = 16
_SUFFIXES = {".webp", ".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp"}
_GENERATED_SHARE = 0.14
_GENERATED_PER_KIND = 40


def split_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    """The pictures to train on, and every sixteenth, which is held out."""
    paths = sorted(p for p in folder.rglob("*") if p.suffix.lower() in _SUFFIXES)
    if not paths:
        raise RedError(f"{folder}: no pictures to train on")
    held_out = paths[HELD_OUT_EVERY - 1 :: HELD_OUT_EVERY]
    return [path for path in paths if path not in held_out], held_out


def read_rgb(path: Path) -> Image:
    return np.asarray(Pillow.open(path).convert("RGB"), np.float32) / 255


def _resized(picture: Image, side: int) -> Image:
    planes = [Pillow.fromarray(np.ascontiguousarray(picture[..., c])) for c in range(3)]
    return np.stack([plane.resize((side, side), Pillow.Resampling.LANCZOS) for plane in planes], -1)


class Corpus:
    """Crops with random size, exposure and colour, drawn more often where there is detail."""

    def __init__(
        self, pictures: list[Image], rng: np.random.Generator, generated: bool = True
    ) -> None:
        self._pictures, self._rng = pictures, rng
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
            detail = float(np.diff(patch[::2, ::2, 1]).std())
            if rng.random() < 0.15 + detail / 0.06:
                break
        patch = np.rot90(patch[:: rng.choice((-1, 1))], int(rng.integers(4)))
        if channels == 1:
            patch = patch @ rng.dirichlet((3, 6, 1.5))[:, None]
        elif rng.random() < 0.3:
            patch = patch[..., rng.permutation(3)]
        return (patch.transpose(2, 0, 1) * rng.uniform(0.8, 1.35)).astype(np.float32)

    def _cut(self, picture: Image, size: int) -> Image:
        rng = self._rng
        shrink = 1.0 if rng.random() < 0.5 else rng.uniform(1.1, 2.4)
        side = min(round(size * shrink), *picture.shape[:2])
        top, left = (rng.integers(length - side + 1) for length in picture.shape[:2])
        patch = picture[top : top + side, left : left + side]
        return patch if side == size else _resized(patch, size)
