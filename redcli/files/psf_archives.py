"""PSFs in `.npz` files: one PSF, or a whole field of them."""

import io
import math
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from redcli.arrays import Array
from redcli.errors import RedError
from redcli.files.codecs.npy import read_shape
from redcli.files.limits import MAX_PSF_VALUES, TooLargeError
from redcli.operators.psf_field import PsfField

FORMAT = 1
_FIELD = ("format", "psfs", "pitch", "size", "linear")
_LEAST_PITCH = 8  # Closer nodes would take the solver hours.


def _names(archive: zipfile.ZipFile) -> list[str]:
    return [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    # NumPy writes no other, and zipfile unpacks the others without bound.
    if archive.getinfo(f"{name}.npy").compress_type > zipfile.ZIP_DEFLATED:
        raise RedError("is not compressed as NumPy compresses; save it with numpy.savez")
    with archive.open(f"{name}.npy") as member:
        head = io.BytesIO(member.read(1 << 16))
        if math.prod(read_shape(head)[0]) > MAX_PSF_VALUES:
            raise TooLargeError("too many values")
        member.seek(0)
        return np.lib.format.read_array(member, allow_pickle=False)


def holds_field(path: Path) -> bool:
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return "psfs" in _names(archive)
    except (zipfile.BadZipFile, OSError):  # Reading it as one PSF will say what is wrong.
        return False


def read_single(stream: BinaryIO) -> Array:
    with zipfile.ZipFile(stream) as archive:
        if not (names := _names(archive)):
            raise RedError("is a workbook or an archive; save the PSF as .csv or .npy")
        if len(names) > 1 and "psf" not in names:
            raise RedError(
                f"holds several arrays ({', '.join(map(repr, names[:5]))}); name one psf"
            )
        return _array(archive, "psf" if "psf" in names else names[0])


def _widest_psf(side: int, pitch: int) -> int:
    """For a picture of that longer side. Each node's patch is padded by it, which takes time."""
    return min(8 * pitch, side, max(401, side // 4))


def read_field(stream: BinaryIO) -> tuple[PsfField, bool]:
    """The field, and whether it blurs linear light."""
    with zipfile.ZipFile(stream) as archive:
        if missing := [name for name in _FIELD if name not in _names(archive)]:
            raise RedError(f"is not a whole field of PSFs: it lacks {', '.join(missing)}")
        version, psfs, pitch, size, linear = (_array(archive, name) for name in _FIELD)
    if int(version) > FORMAT:
        raise RedError("was written by a later version of red; upgrade")
    (rows, cols), step = map(int, size), int(pitch)
    if step < _LEAST_PITCH or min(rows, cols) < 1 or step > 2 * max(rows, cols):
        raise RedError(f"has nodes {step} pixels apart, which does not suit {cols}x{rows} pixels")
    counts = tuple(math.ceil(side / step) + 1 for side in (rows, cols))
    if psfs.ndim != 4 or psfs.shape[:2] != counts or not psfs.shape[2] & psfs.shape[3] & 1:
        raise RedError(f"does not hold {counts[0]}×{counts[1]} PSFs with odd sides")
    if max(psfs.shape[2:]) > (widest := _widest_psf(max(rows, cols), step)):
        raise RedError(
            f"holds PSFs of {psfs.shape[3]}x{psfs.shape[2]}, over the limit of {widest} pixels "
            f"for a field of {cols}x{rows} with nodes {step} apart; crop them"
        )
    sums = psfs.sum((2, 3), keepdims=True, dtype=np.float64)
    if not (np.isfinite(sums).all() and (sums > 0).all()):
        raise RedError("holds a PSF with no light, or with NaN or infinite values")
    return PsfField((psfs / sums).astype(np.float32), step, (rows, cols)), bool(linear)


def encode_arrays(**arrays: Any) -> bytes:
    np.savez_compressed(saved := io.BytesIO(), **arrays)
    return saved.getvalue()


def encode_field(field: PsfField, linear: bool) -> bytes:
    values = FORMAT, field.psfs, field.pitch, field.size, linear
    return encode_arrays(**dict(zip(_FIELD, values, strict=True)))
