"""PSFs in MATLAB's `.mat` files.

Version 5 is read here, because SciPy's compiled reader trusts a file's type codes and lengths,
and one wrong byte can crash the process.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np

from redcli.errors import RedError
from redcli.files.picture import Samples

_TITLE = b"MATLAB 5.0 MAT-file".ljust(116)
_USUAL_NAMES = ("psf", "kernel", "k", "h", "f")
_MATRIX, _COMPRESSED = 14, 15
_SPARSE, _NUMERIC, _COMPLEX = 5, range(5, 16), 0x800
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_TYPES |= {12: "i8", 13: "u8", 16: "u1"}
_HEAD_BYTES, _MOST_VARIABLES = 4096, 10_000


class Matrix(NamedTuple):
    """`load` allocates for `shape`, so check that first."""

    shape: tuple[int, ...]
    load: Callable[[], Samples]


def is_version_5(head: bytes) -> bool:
    return head[126:128] in (b"IM", b"MI") and 0 in head[:128]


def find_psf(stream: BinaryIO) -> Matrix:
    """The only matrix, or the one with a PSF's usual name."""
    head = stream.read(128)
    matrices = dict(_version_5(stream, head) if is_version_5(head) else _version_4(stream))
    names = [name for name, each in matrices.items() if max(each.shape) > 1] or list(matrices)
    if not names:
        raise RedError("holds no numeric matrix")
    usual = [name for wanted in _USUAL_NAMES for name in names if name.lower() == wanted]
    if len(names) > 1 and not usual:
        raise RedError(f"holds several matrices ({', '.join(map(repr, names[:5]))}); name one psf")
    return matrices[(usual or names)[0]]


def encode(psf: Samples) -> bytes:
    import scipy.io

    scipy.io.savemat(stream := io.BytesIO(), {"psf": psf})
    return _TITLE + stream.getvalue()[len(_TITLE) :]  # SciPy's title has the time.


def _version_4(stream: BinaryIO) -> Iterator[tuple[str, Matrix]]:
    import scipy.io

    def load(name: str) -> Samples:
        values = scipy.io.loadmat(stream, variable_names=[name])[name]
        return np.asarray(values.toarray() if hasattr(values, "toarray") else values)

    # SciPy steps over each matrix by its size, so a negative one would have it loop for ever.
    for name, shape, kind in scipy.io.whosmat(_FewSeeks(stream)):
        if kind != "char":
            yield name, Matrix(shape, partial(load, name))


class _FewSeeks:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._seeks = stream, 0
        self.read, self.tell = stream.read, stream.tell

    def seek(self, offset: int, whence: int = 0) -> int:
        self._seeks += 1
        if self._seeks > 10 * _MOST_VARIABLES:
            raise ValueError("its matrices never end")
        return self._stream.seek(offset, whence)


def _version_5(stream: BinaryIO, head: bytes) -> Iterator[tuple[str, Matrix]]:
    order, at = "<" if head[126:128] == b"IM" else ">", len(head)
    for _ in range(_MOST_VARIABLES):
        stream.seek(at)
        if len(tag := stream.read(8)) < 8:
            return
        kind, size = struct.unpack(order + "II", tag)
        fields = partial(_fields, stream, at + 8, size, kind == _COMPRESSED, order)
        at += 8 + size
        if kind not in (_MATRIX, _COMPRESSED):
            raise ValueError("it holds something that is no variable")
        parts = fields(_HEAD_BYTES)
        flags = int(next(parts)[0])
        if flags & 0xFF in _NUMERIC:
            shape, name = tuple(map(int, next(parts))), next(parts).tobytes().decode("latin-1")
            if min(shape) < 0:
                raise ValueError("a matrix has a negative size")
            if name:  # MATLAB keeps the data of its objects in a matrix with no name.
                yield name, Matrix(shape, partial(_values, fields, flags, shape))
    raise RedError(f"holds more than the limit of {_MOST_VARIABLES:,} variables")


def _fields(
    stream: BinaryIO, start: int, size: int, compressed: bool, order: str, most: int
) -> Iterator[Samples]:
    """The arrays in the first `most` bytes of a variable: flags, shape, name, and then values."""
    stream.seek(start)
    data = stream.read(min(size, 2 * most))
    body = memoryview(zlib.decompressobj().decompress(data, most)[8:] if compressed else data)
    while True:
        kind, length = struct.unpack_from(order + "II", body)
        first = 8
        if kind >> 16:  # Up to four bytes fit in the tag itself.
            kind, length, first = kind & 0xFFFF, kind >> 16, 4
        if kind not in _TYPES or first + length > len(body):
            raise ValueError("a matrix is cut short, or of no known type")
        yield np.frombuffer(body[first : first + length], order + _TYPES[kind])
        body = body[-(-(first + length) // 8) * 8 :]


def _values(
    fields: Callable[[int], Iterator[Samples]], flags: int, shape: tuple[int, ...]
) -> Samples:
    if flags & _COMPLEX:
        raise RedError("holds complex numbers; save their magnitude or real part")
    parts = fields(16 * math.prod(shape) + (1 << 20))
    _flags, _shape, _name, values = (next(parts) for _ in range(4))
    if flags & 0xFF != _SPARSE:
        return values.reshape(shape, order="F")
    rows, starts, dense = values, next(parts).astype(np.int64), np.zeros(shape)
    if len(starts) != shape[1] + 1 or starts[0] or starts[-1] > len(rows) or (rows < 0).any():
        raise ValueError("a sparse matrix has entries outside it")
    cols = np.searchsorted(starts, np.arange(starts[-1]), "right") - 1
    dense[rows[: len(cols)], cols] = next(parts)[: len(cols)]
    return dense
