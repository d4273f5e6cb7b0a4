"""PSFs in and out: pictures, text, `.npy`, `.npz` and `.mat`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from redcli.errors import RedError
from redcli.files import formats, psf_archives, psf_matlab
from redcli.files.limits import MAX_PSF_SIDE, MAX_PSF_VALUES, TooLargeError
from redcli.files.picture import Frame, Picture, Samples, Stack
from redcli.files.psf_text import parse_table
from redcli.files.quiet import cause_of, quietly
from redcli.files.reading import open_seekable, read_picture
from redcli.files.samples import check_type
from redcli.files.writing import Encoding, encode_array, encode_picture
from redcli.operators.psf_field import PsfField

_MAX_TEXT_BYTES = 32 * MAX_PSF_SIDE**2
_TEXT_SEPARATORS = {".txt": " ", ".csv": ",", ".tsv": "\t"}
_TOO_MANY_AXES = "has {}; a PSF is (rows, cols) or (z, rows, cols), so save one channel of it"


def read_psf(path: Path) -> Samples:
    """The 2-D or 3-D float64 array in a file, not yet scaled to sum 1."""
    with _opened(path) as stream:
        values = _read(stream, Path(path).suffix.lower())
        check_type(values.dtype)
        psf = np.array(values, np.float64).reshape(_psf_shape(values.shape))
        if not np.isfinite(psf.sum()):
            raise RedError("holds NaN or infinite values")
        if not psf.any():
            raise RedError("holds only zeros")
        return psf


def read_psf_field(path: Path) -> tuple[PsfField, bool] | None:
    """The field in a file and whether it blurs linear light, or None if the file holds none."""
    if not psf_archives.holds_field(path):
        return None
    with _opened(path) as stream:
        return psf_archives.read_field(stream)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    """Whatever goes wrong within becomes one line that names the file."""
    try:
        with open_seekable(path) as stream, quietly():
            yield stream
    except TooLargeError as error:
        raise RedError(
            f"{path}: is too large for a PSF, which has sides of up to {MAX_PSF_SIDE} "
            f"and up to {MAX_PSF_VALUES:,} values, or {_MAX_TEXT_BYTES // 10**6} MB of text"
        ) from error
    except RedError as error:
        raise RedError(f"{path}: {str(error).removeprefix('PSF: ')}") from error
    except Exception as error:  # NumPy and SciPy fail on damaged files in many ways.
        cause = cause_of(error)
        missing = isinstance(error, OSError) and error.strerror
        raise RedError(f"{path}: {cause if missing else f'is damaged ({cause})'}") from error


def _psf_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """An array's shape as a PSF: a vector is a row, and further axes of length 1 are dropped."""
    kept = shape if len(shape) <= 2 else tuple(length for length in shape if length != 1)
    if len(kept) > 3:
        raise RedError(_TOO_MANY_AXES.format(f"{len(kept)} axes ({'×'.join(map(str, shape))})"))
    if max(kept, default=1) > MAX_PSF_SIDE or math.prod(kept) > MAX_PSF_VALUES:
        raise TooLargeError("too long a side")
    if 0 in kept:
        raise RedError("holds no values")
    return kept if len(kept) == 3 else (1, 1, *kept)[-2:]


def _read(stream: BinaryIO, suffix: str) -> Samples:
    head = stream.read(4096)
    stream.seek(0)
    format = formats.identify(head)
    if format == "npy":
        from redcli.files.codecs.npy import read_shape

        _psf_shape(read_shape(stream)[0])
        return np.load(stream, allow_pickle=False)
    if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise RedError("is an HDF5 or MATLAB 7.3 file, which is not read; save it with -v7")
    if head.startswith(b"PK\3\4"):
        return psf_archives.read_single(stream)
    # Version 4 has no signature, and `save -ascii` is text.
    if psf_matlab.is_version_5(head) or (suffix == ".mat" and 0 in head[:4]):
        matrix = psf_matlab.find_psf(stream)
        _psf_shape(matrix.shape)
        return matrix.load()
    named_as_picture = suffix in formats.PICTURE_SUFFIXES
    if format or named_as_picture or (head[:2] != b"\xff\xfe" and formats.unread_kind(head)):
        return _from_picture(stream)
    data = stream.read(_MAX_TEXT_BYTES + 1)
    if len(data) > _MAX_TEXT_BYTES:
        raise TooLargeError("too much text")
    return np.array(parse_table(data))


def _from_picture(stream: BinaryIO) -> Samples:
    """Its pages, if it has several, are the planes of a 3-D PSF."""
    picture = read_picture(stream, "PSF", max_pixels=MAX_PSF_VALUES)
    for stack in picture.stacks:
        lengths = zip(stack.axes, stack.shape, strict=True)
        paged = [axis for axis, length in lengths if length > 1 and axis not in "YX"]
        if len(paged) - stack.joined > 1 or (paged == ["S"] and not stack.joined):
            raise RedError(_TOO_MANY_AXES.format(f"the axes {stack.axes}"))
    if len({frame.pixels.shape[:2] for frame in picture.frames}) > 1:
        raise RedError("has pages that differ in size, so they are no planes of one PSF")
    _psf_shape(picture.frames[0].pixels.shape[:2])
    planes = [_light(frame, picture.full_scale) for frame in picture.frames]
    return np.stack(planes) if len(planes) > 1 else planes[0]


def _light(frame: Frame, full_scale: float) -> Samples:
    light = np.atleast_3d(frame.pixels).mean(axis=2, dtype=np.float64)
    return light if frame.alpha is None else light * (frame.alpha / full_scale)


def _encode_volume(psf: Samples, suffix: str) -> bytes:
    format = formats.format_of_suffix(suffix)
    if format not in ("npy", "tiff", "fits"):
        raise RedError(f"cannot save a 3-D PSF as {suffix}; use .tif, .npy, .mat or .fits")
    frames = tuple(map(Frame, psf))
    like = Picture(frames, 1.0, 0.0, "npy", stacks=(Stack("ZYX", psf.shape),))
    return encode_picture(frames, like, Encoding(format))[0]


def encode_psf(psf: Samples, suffix: str) -> bytes:
    """A file that `read_psf` reads back: exactly, or to 16 bits of the peak in PNG and PNM."""
    suffix = "." + suffix.lower().lstrip(".")
    psf = np.atleast_2d(np.asarray(psf, np.float64))
    if suffix == ".npz":
        return psf_archives.encode_arrays(psf=psf)
    if psf.ndim == 3 and suffix != ".mat":
        return _encode_volume(psf, suffix)
    if separator := _TEXT_SEPARATORS.get(suffix):
        return "".join(separator.join(map(repr, row)) + "\n" for row in psf.tolist()).encode()
    if suffix == ".mat":
        return psf_matlab.encode(psf)
    format = formats.format_of_suffix(suffix)
    if format in ("npy", "tiff", "fits"):
        return encode_array(psf, format)
    if format in ("png", "pnm"):
        return encode_array(psf / (psf.max() or 1), format)
    raise RedError(f"cannot save a PSF as {suffix}; use .txt, .csv, .npy, .npz, .mat, .tif or .png")
