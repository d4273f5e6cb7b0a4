"""GIF. A restored picture does not fit a palette, so it is written only when asked for by name."""

from dataclasses import replace
from typing import BinaryIO

import numpy as np
from PIL import Image

from redcli.files.codecs import pillow
from redcli.files.picture import Draft, Metadata, Picture, Samples
from redcli.files.stacks import frame_of

_CLEAR_INDEX, _CLEAR_AFTERWARDS = 255, 2
_PALETTE_SAMPLE = 1 << 20


def decode(stream: BinaryIO, max_pixels: int) -> Picture:
    with pillow.opened(stream, "GIF", max_pixels) as image:
        repeats = image.info.get("loop")  # After the first showing; 0 is for ever.
        frames, animation = pillow.frames_of(image, max_pixels)
    plays = 1 if repeats is None else repeats and repeats + 1
    metadata = Metadata(animation=animation and replace(animation, plays=plays))
    return Picture(frames, 255.0, 1.0, "gif", lossy=True, metadata=metadata)


def encode(draft: Draft) -> bytes:
    """All frames share one palette and are not dithered, so that still parts do not flicker."""
    animation = draft.metadata.animation
    frames = [frame_of(each) for each in (draft.arrays[0] if animation else draft.arrays)]
    colours = [Image.fromarray(frame.pixels).convert("RGB") for frame in frames]
    stride = 1 + len(frames) * colours[0].width * colours[0].height // _PALETTE_SAMPLE
    sample = np.concatenate([np.asarray(each).reshape(-1, 1, 3)[::stride] for each in colours])
    clear = frames[0].alpha is not None
    palette = Image.fromarray(sample).quantize(256 - clear)
    table = np.reshape(palette.getpalette() or [], (-1, 3))
    indices = np.stack([_indices(np.asarray(each), table) for each in colours])
    for plane, frame in zip(indices, frames, strict=True):
        if frame.alpha is not None:
            plane[frame.alpha < 128] = _CLEAR_INDEX
    draft.warnings.append("GIF holds only 256 colours and no partial transparency; PNG holds all")
    images = [Image.fromarray(plane) for plane in indices]
    for image in images:
        image.putpalette(table.astype(np.uint8).tobytes().ljust(768, b"\0"))
    plays = animation.plays if animation else 1
    return pillow.saved(
        images if animation else images[0],
        "GIF",
        animation,
        loop=None if plays == 1 else min(max(plays - 1, 0), 65535),
        transparency=_CLEAR_INDEX if clear else None,
        disposal=_CLEAR_AFTERWARDS if clear else None,
        optimize=False,
    )


def _indices(pixels: Samples, table: Samples) -> Samples:
    """The nearest entries. Pillow's own look-up ignores the two lowest bits."""
    from scipy.spatial import KDTree

    return np.asarray(KDTree(table).query(pixels)[1], np.uint8)
