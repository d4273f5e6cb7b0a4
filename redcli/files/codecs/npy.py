"""NumPy's `.npy`."""

import io
import math
from typing import BinaryIO

import numpy as np

from redcli.errors import RedError
from redcli.files.picture import Draft, Picture, Stack
from redcli.files.samples import check_type, plain, scale_of
from redcli.files.stacks import check_stacks, split

_MAX_CHANNELS = 16


def read_shape(stream: BinaryIO) -> tuple[tuple[int, ...], bool]:
    """The array's shape, and whether the file holds all of it. The stream is left at its start."""
    first_version = np.lib.format.read_magic(stream) == (1, 0)
    headers = np.lib.format
    read = headers.read_array_header_1_0 if first_version else headers.read_array_header_2_0
    shape, _, dtype = read(stream)
    check_type(dtype)
    end = stream.tell() + math.prod(shape) * dtype.itemsize
    whole = end <= stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return shape, whole


def arrangement(shape: tuple[int, ...]) -> Stack:
    """A short last axis is colour or channels; any others before the rows are pages."""
    if len(shape) < 2:
        raise RedError(f"holds a {len(shape)}-D array, not a picture")
    last = shape[-1]
    if len(shape) > 2 and (last <= 4 or last <= min(_MAX_CHANNELS, shape[-2] - 1, shape[-3] - 1)):
        return Stack("Q" * (len(shape) - 3) + "YXS", shape, joined=last in (3, 4))
    return Stack("Q" * (len(shape) - 2) + "YX", shape)


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    shape, whole = read_shape(stream)
    stack = arrangement(shape)
    check_stacks([stack], max_pixels)
    if not whole:
        raise RedError("is a truncated NumPy file")
    array = plain(np.load(stream, allow_pickle=False))
    return Picture(tuple(split(array, stack)), *scale_of(array.dtype), "npy", stacks=(stack,))


def encode(draft: Draft) -> bytes:
    stream = io.BytesIO()
    np.save(stream, draft.arrays[0], allow_pickle=False)
    return stream.getvalue()
