"""The frames of an animated PNG, at any depth. Each is a PNG's pixels under another name."""

import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from redcli.errors import RedError
from redcli.files.picture import Animation, Frame, Samples
from redcli.files.samples import scale_of
from redcli.files.stacks import frame_of

Chunk = tuple[bytes, bytes]

_CONTROL = struct.Struct(">IIIIIHHBB")
_CLEAR, _REVERT = 1, 2


@dataclass
class _Patch:
    """What a frame draws on the canvas, and what becomes of that afterwards."""

    width: int
    height: int
    left: int = 0
    top: int = 0
    milliseconds: float | None = None
    disposal: int = _REVERT
    blended: bool = False
    data: list[bytes] = field(default_factory=list)


def _patches(chunks: Iterable[Chunk], width: int, height: int) -> list[_Patch]:
    patches = [_Patch(width, height)]  # The poster, if pixels come before any frame's control.
    for name, body in chunks:
        if name == b"fcTL":
            _, across, down, left, top, ticks, rate, disposal, blend = _CONTROL.unpack(body)
            if left + across > width or top + down > height:
                raise RedError("is a damaged PNG file: a frame lies outside the picture")
            duration = 1000 * ticks / (rate or 100)
            patches.append(_Patch(across, down, left, top, duration, disposal, bool(blend)))
        elif name in (b"IDAT", b"fdAT"):
            patches[-1].data.append(body if name == b"IDAT" else body[4:])
    return patches if patches[0].data else patches[1:]


def decode(
    chunks: Sequence[Chunk], width: int, height: int, pixels: Callable[[int, int, bytes], Samples]
) -> tuple[tuple[Frame, ...], Animation]:
    """Whole frames, as a viewer composes them. `pixels` decodes a width, a height and data."""
    count, plays = struct.unpack(">II", dict(chunks)[b"acTL"])
    patches = _patches(chunks, width, height)
    poster = patches[0].milliseconds is None
    if len(patches) != count + poster or not all(patch.data for patch in patches):
        raise RedError("is a truncated or damaged PNG file: some of its frames are missing")
    shown: list[Samples] = []
    for patch in patches:
        new = np.atleast_3d(pixels(patch.width, patch.height, b"".join(patch.data)))
        full, has_alpha = int(scale_of(new.dtype)[0]), new.shape[2] in (2, 4)
        if not has_alpha:
            new = np.dstack([new, np.full(new.shape[:2], full, new.dtype)])
        if not shown:
            canvas = np.zeros((height, width, new.shape[2]), new.dtype)
        place = np.s_[patch.top : patch.top + patch.height, patch.left : patch.left + patch.width]
        shown.append(canvas.copy())
        shown[-1][place] = _over(new, canvas[place], full) if patch.blended and has_alpha else new
        if patch.disposal != _REVERT:
            canvas[place] = 0 if patch.disposal == _CLEAR else shown[-1][place]
    if not has_alpha and all(each[..., -1].all() for each in shown):
        shown = [each[..., :-1] for each in shown]
    durations = tuple(patch.milliseconds or 0.0 for patch in patches[poster:])
    return tuple(map(frame_of, shown)), Animation(durations, plays, poster)


def _over(front: Samples, back: Samples, full: int) -> Samples:
    near = front[..., -1:] / full
    far = back[..., -1:] / full * (1 - near)
    colour = (front[..., :-1] * near + back[..., :-1] * far) / np.maximum(near + far, 1e-12)
    return np.asarray(np.rint(np.dstack([colour, full * (near + far)])))


def chunks_of(
    frames: Iterable[bytes], animation: Animation, width: int, height: int
) -> Iterator[Chunk]:
    """The chunks for frames of compressed pixels, each of which replaces the whole canvas."""
    yield b"acTL", struct.pack(">II", len(animation.durations), animation.plays)
    sequence = 0
    for index, data in enumerate(frames):
        if index >= animation.poster:
            seconds = min(animation.durations[index - animation.poster] / 1000, 65535)
            delay = Fraction(seconds).limit_denominator(int(65535 / max(seconds, 1)))
            timing = (min(delay.numerator, 65535), delay.denominator)
            yield b"fcTL", _CONTROL.pack(sequence, width, height, 0, 0, *timing, 0, 0)
            sequence += 1
        yield (b"fdAT", sequence.to_bytes(4) + data) if index else (b"IDAT", data)
        sequence += bool(index)
