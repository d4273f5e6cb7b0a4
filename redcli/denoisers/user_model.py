"""A user's denoiser as an ONNX model.

- The first input is the picture, with full scale 1, in float32, float64 or float16. Its layout is
  NCHW, NHWC, CHW, HWC or HW, with 1 or 3 channels. Three take a colour picture whole.
- An optional second input is sigma, in the same units: a scalar, a tensor of one element, or a
  noise map if its height and width are the picture's. The two may come in either order.
- The first output is the denoised picture (not the noise), in the first input's layout.
- A fixed height or width is met by mirroring a smaller picture and by cutting a larger one into
  overlapping tiles. Where a model with free sizes rejects a picture or changes its size, the
  picture is mirrored out to a multiple of 8, then of 64.
"""

from pathlib import Path
from typing import Any

import numpy as np

from redcli.arrays import Denoiser, Image
from redcli.denoisers.conditioning import METADATA_KEY
from redcli.denoisers.guard import Guarded, users_code
from redcli.denoisers.runtime import open_session
from redcli.denoisers.user_module import MULTIPLES
from redcli.errors import RedError

_DTYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}
_CONTRACT = "A model takes a float picture at full scale 1, and perhaps sigma, and denoises it"


def _open(path: Path, model: bytes | None = None) -> Any:
    with users_code(f"{path}: not an ONNX model that can be run"):
        return open_session(model or str(path))


def _sizes(tensor: Any) -> list[int]:
    """A tensor's declared sizes, with 0 for each that is free."""
    return [size if isinstance(size, int) and size > 0 else 0 for size in tensor.shape]


def _layout(sizes: list[int]) -> str | None:
    """A letter for each axis of the picture."""
    options = {2: ("HW",), 3: ("CHW", "HWC"), 4: ("NCHW", "NHWC")}.get(len(sizes), ())
    for channels in ((1, 3), (0,)):
        for layout in options:
            if "C" not in layout or sizes[layout.index("C")] in channels:
                return layout
    return None


def _picture_likeness(tensor: Any) -> tuple[bool, bool]:
    named_as_level = any(word in tensor.name.lower() for word in ("sigma", "level", "map"))
    return sum(size != 1 for size in _sizes(tensor)) >= 2, not named_as_level


def _windows(length: int, tile: int) -> list[tuple[int, int]]:
    """Each tile's start, and the offset within it from which it overwrites the one before."""
    margin = min(tile // 4, 32)
    starts = [*range(0, length - tile, tile - 2 * margin), length - tile]
    return [(start, margin if start else 0) for start in starts]


class _Model:
    def __init__(self, path: Path, session: Any = None) -> None:
        self._path, self._session = path.resolve(), session or _open(path)
        inputs = sorted(self._session.get_inputs(), key=_picture_likeness, reverse=True)
        if len(inputs) not in (1, 2) or any(tensor.type not in _DTYPES for tensor in inputs):
            found = ", ".join(f"{tensor.name} {tensor.type}" for tensor in inputs)
            raise RedError(f"{path}: inputs must be a float picture and at most sigma, not {found}")
        self._picture, *self._levels = inputs
        sizes = _sizes(self._picture)
        layout = _layout(sizes)
        if layout is None:
            raise RedError(f"{path}: input {self._picture.shape} is no picture of 1 or 3 channels")
        self._layout, self._fixed = layout, dict(zip(layout, sizes, strict=True))
        self.channels = self._fixed.get("C") or 1

    def __reduce__(self) -> tuple[Any, tuple[Path, bytes]]:
        return _received, (self._path, self._path.read_bytes())

    def __call__(self, image: Image, sigma: float) -> Image:
        for multiple in MULTIPLES[:-1]:
            try:
                return self._tiled(image, sigma, multiple)
            except Exception:  # onnxruntime's errors have no narrower base.
                continue
        return self._tiled(image, sigma, MULTIPLES[-1])

    def _tiled(self, image: Image, sigma: float, multiple: int) -> Image:
        rows, cols = image.shape[:2]
        height = self._fixed["H"] or rows + -rows % multiple
        width = self._fixed["W"] or cols + -cols % multiple
        margins = (0, max(height - rows, 0)), (0, max(width - cols, 0)), (0, 0)
        padded = np.pad(image, margins[: image.ndim], "symmetric")
        result = np.empty_like(padded)
        for top, skip_rows in _windows(padded.shape[0], height):
            for left, skip_cols in _windows(padded.shape[1], width):
                window = np.s_[top : top + height, left : left + width]
                tile = self._run(padded[window], sigma)
                result[window][skip_rows:, skip_cols:] = tile[skip_rows:, skip_cols:]
        return result[:rows, :cols]

    def _run(self, tile: Image, sigma: float) -> Image:
        sides = dict(zip("HWC", tile.shape, strict=False))
        shape = tuple(sides.get(axis) or self._fixed[axis] or 1 for axis in self._layout)
        repeated = tuple(index for index, axis in enumerate(self._layout) if axis not in sides)
        planar = tile.ndim == 3 and not self._layout.endswith("C")
        arranged = tile.transpose(2, 0, 1) if planar else tile
        picture = np.broadcast_to(np.expand_dims(arranged, repeated), shape)
        feed = {self._picture.name: np.ascontiguousarray(picture, _DTYPES[self._picture.type])}
        for level in self._levels:
            sizes = _sizes(level)
            free = shape if len(sizes) == len(shape) else (1,) * len(sizes)
            filled = [size or other for size, other in zip(sizes, free, strict=True)]
            feed[level.name] = np.full(filled, sigma, _DTYPES[level.type])
        answer = np.asarray(self._session.run(None, feed)[0])
        if answer.squeeze().shape == arranged.squeeze().shape:
            answer = answer.reshape(arranged.shape)
        elif answer.shape == shape:
            answer = answer.mean(repeated, np.float64)
        elif tile.ndim == 3 and 3 * answer.size == tile.size:  # It answers in grey.
            return np.dstack([self._run(plane, sigma) for plane in tile.transpose(2, 0, 1)])
        else:
            raise RedError(f"it returned shape {answer.shape} for an input of {shape}")
        return answer.transpose(1, 2, 0) if planar else answer


def _received(path: Path, model: bytes) -> _Model:
    """A worker may not see the file. One that does also finds any weights stored beside it."""
    return _Model(
        path, _open(path, None if path.is_file() and path.read_bytes() == model else model)
    )


def load_model(spec: str) -> Denoiser:
    path = Path(spec).expanduser()
    if not path.is_file():
        raise RedError(f"{spec}: no such file")
    session = _open(path)
    if METADATA_KEY in session.get_modelmeta().custom_metadata_map:
        from redcli.denoisers.unet import Network

        network: Denoiser = Network(path)
        return network
    return Guarded(_Model(path, session), spec, _CONTRACT)
