"""From a file's arrays to frames and back."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from redcli.errors import RedError
from redcli.files.limits import check_size
from redcli.files.picture import Frame, Samples, Stack, Window

_STRIP_PIXELS = 1 << 18


def _frame_axes(stack: Stack) -> list[int]:
    return [stack.axes.index(letter) for letter in ("YXS" if stack.joined else "YX")]


def frame_count(stack: Stack) -> int:
    inner = _frame_axes(stack)
    return math.prod(length for axis, length in enumerate(stack.shape) if axis not in inner)


def check_stacks(stacks: Sequence[Stack], max_pixels: int) -> None:
    if any(0 in stack.shape for stack in stacks):
        raise RedError("holds no pixels, or a page with none")
    pixels = sum(
        math.prod(stack.shape) // (stack.shape[stack.axes.index("S")] if stack.joined else 1)
        for stack in stacks
    )
    check_size(pixels, sum(map(frame_count, stacks)), max_pixels)


def frame_of(samples: Samples) -> Frame:
    """The frame in an array of grey, grey and alpha, RGB or RGBA."""
    if samples.ndim == 2:
        return Frame(samples)
    channels = samples.shape[2]
    pixels = samples[..., 0] if channels < 3 else samples[..., :3]
    return Frame(pixels, samples[..., -1] if channels in (2, 4) else None)


def split(array: Samples, stack: Stack) -> list[Frame]:
    """The frames of an array, as views of it."""
    inner = _frame_axes(stack)
    pages = np.moveaxis(array, inner, range(-len(inner), 0))
    return [frame_of(pages[index]) for index in np.ndindex(pages.shape[: -len(inner)])]


def channel_count(frame: Frame) -> int:
    return (3 if frame.pixels.ndim == 3 else 1) + (frame.alpha is not None)


def stack_of(frame: Frame, pages: int = 1) -> Stack:
    """The plain arrangement of so many frames like this one."""
    axes, shape = "YX", frame.pixels.shape[:2]
    if joined := channel_count(frame) > 1:
        axes, shape = "YXS", (*shape, channel_count(frame))
    if pages > 1:
        axes, shape = "I" + axes, (pages, *shape)
    return Stack(axes, shape, joined)


def resized(stack: Stack, frame: Frame) -> Stack:
    """The same arrangement, for frames of this one's size and channels."""
    axes, shape, joined = stack.axes, list(stack.shape), stack.joined
    shape[axes.index("Y")], shape[axes.index("X")] = frame.pixels.shape[:2]
    if joined and channel_count(frame) > 1:
        shape[axes.index("S")] = channel_count(frame)
    elif joined:
        del shape[axes.index("S")]
        axes, joined = axes.replace("S", ""), False
    return Stack(axes, tuple(shape), joined)


def strips(samples: Samples) -> Iterator[slice]:
    """Runs of rows that are small enough to convert without a large temporary array."""
    height = max(1, _STRIP_PIXELS // samples.shape[1])
    return (slice(top, top + height) for top in range(0, len(samples), height))


def cut(array: Samples, stack: Stack, part: Window) -> Samples:
    """That part of every frame."""
    sides = dict(zip("YX", part.region, strict=True))
    return array[tuple(sides.get(axis, slice(None)) for axis in stack.axes)].copy()
