"""What a render needs beyond a plain picture: premultiplied colour, and a display window."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from redcli.files import formats, holes
from redcli.files.limits import MAX_PIXELS, check_size
from redcli.files.picture import Frame, Picture, Samples, Window, Zoom

_FAINT = 0.02  # Of full opacity. Enlarging leaves up to this much on a clear ground.


def stored_as(
    format: str, frames: Sequence[Frame], like: Picture, enlargement: float, warnings: list[str]
) -> Sequence[Frame]:
    """Restored frames, premultiplied for OpenEXR and straight for any other format with alpha."""
    if not like.premultiplied:
        return [_premultiplied(f, like.full_scale) for f in frames] if format == "exr" else frames
    frame = _with_clear_ground(frames[0], like.frames[0], enlargement)
    straight = format != "exr" and formats.kind_of(format).alpha
    return [_unmultiplied(frame, warnings) if straight else frame]


def _with_clear_ground(frame: Frame, source: Frame, enlargement: float) -> Frame:
    """A restored, premultiplied frame, exactly clear where its source was.

    Any light left there would show, since alpha does not hide it.
    """
    if frame.alpha is None or source.alpha is None:
        return frame
    dark = (np.atleast_3d(source.pixels) == 0).all(2)
    clear, dark = (
        holes.resized(m, frame.alpha.shape, enlargement) for m in (source.alpha == 0, dark)
    )
    clear &= frame.alpha < _FAINT
    pixels = np.array(frame.pixels)
    pixels[clear & dark] = 0
    return Frame(pixels, np.where(clear, 0, frame.alpha))


def _premultiplied(frame: Frame, full_scale: float) -> Frame:
    if frame.alpha is None:
        return frame
    return Frame(
        frame.pixels * _per_channel(frame.alpha / np.float32(full_scale), frame), frame.alpha
    )


def _unmultiplied(frame: Frame, warnings: list[str]) -> Frame:
    """Light that hides nothing gets the least alpha with which it looks the same over black."""
    if frame.alpha is None:
        return frame
    light, alpha = np.atleast_3d(frame.pixels).max(2), frame.alpha.astype(np.float32)
    if (glowing := (alpha <= 0) & (light > 0)).any():
        warnings.append(
            "only OpenEXR holds light with zero alpha; it is given alpha, so that it shows"
        )
        alpha[glowing] = np.minimum(light[glowing], 1)
    return Frame(frame.pixels / _per_channel(np.where(alpha > 0, alpha, 1), frame), alpha)


def _per_channel(plane: Samples, frame: Frame) -> Samples:
    return plane[..., None] if frame.pixels.ndim == 3 else plane


def seen_through(samples: Samples, window: Window) -> Samples:
    """Cut to the window, and with zeros where the window reaches beyond them."""
    check_size(window.rows * window.cols, 1, max(MAX_PIXELS, samples.size))
    shown = np.zeros((window.rows, window.cols, *samples.shape[2:]), samples.dtype)
    part = samples[max(window.top, 0) :, max(window.left, 0) :]
    place = shown[max(-window.top, 0) :, max(-window.left, 0) :]
    rows, cols = np.minimum(part.shape[:2], place.shape[:2])
    place[:rows, :cols] = part[:rows, :cols]
    return shown


def _through(picture: Picture, window: Window) -> Picture:
    (frame,) = picture.frames
    size = frame.pixels.shape[:2]
    pixels, alpha, missing = (
        None if each is None else seen_through(each, window)
        for each in (frame.pixels, frame.alpha, frame.missing)
    )
    assert pixels is not None
    layers = {
        name: seen_through(each, window) if each.shape == size else each
        for name, each in picture.layers.items()
    }
    return replace(picture, frames=(Frame(pixels, alpha, missing),), window=None, layers=layers)


def in_data_window(written: Picture, like: Picture) -> Picture:
    """An output that was cut to the display window of `like`, back in the frame of its pixels."""
    if not like.window or written.format == like.format or len(written.frames) > 1:
        return written
    (rows, cols), size = written.frames[0].pixels.shape[:2], like.frames[0].pixels.shape[:2]
    top, left, shown_rows, shown_cols = like.window
    zoom = Zoom(cols / shown_cols, rows / shown_rows)
    return _through(written, Window(-top, -left, *size).times(zoom))


def aligned(reference: Picture, image: Picture) -> tuple[Picture, Picture]:
    """Two pictures as they are displayed, unless their pixels lie alike already."""
    sizes = [each.frames[0].pixels.shape[:2] for each in (reference, image)]
    shown = [
        each.window[2:] if each.window else size
        for each, size in zip((reference, image), sizes, strict=True)
    ]
    if shown[0] != shown[1] or (reference.window == image.window and sizes[0] == sizes[1]):
        return reference, image
    first, second = (
        _through(each, each.window) if each.window else each for each in (reference, image)
    )
    return first, second
