"""Masks: pictures that mark the pixels to leave out, in any of the ways that people draw them."""

from collections.abc import Sequence

import numpy as np

from redcli.arrays import Array, Mask
from redcli.errors import RedError
from redcli.files.picture import Frame, Picture, Samples

_FEW_LEVELS = 16  # Of 255. A drawing's colours have no more, and a photograph's do.
_SAMPLES_PER_SIDE = 256
_MOST_MARKED = 2 / 3
_NEAR = 4  # Pixels. With a twentieth of them left at random, nearly all have one so near.


def _repeats(mask: Picture, like: Picture) -> int:
    """One page of mask serves all the pages of a picture."""
    if len(mask.frames) not in (1, len(like.frames)):
        raise RedError(
            f"the mask has {len(mask.frames)} pages, and the picture has {len(like.frames)}"
        )
    repeats = len(like.frames) // len(mask.frames)
    for drawn, page in zip(mask.frames * repeats, like.frames, strict=True):
        sizes = [f"{each.pixels.shape[1]}x{each.pixels.shape[0]}" for each in (drawn, page)]
        if sizes[0] != sizes[1]:
            raise RedError(f"the mask is {sizes[0]}, and the picture is {sizes[1]}")
    return repeats


def masks_of(mask: Picture, like: Picture) -> list[Mask]:
    """What a mask marks on each page of a picture."""
    repeats, white, peak = _repeats(mask, like), _white_of(mask), _white_of(like)
    pairs = zip(mask.frames, like.frames, strict=False)
    return [_marks(drawn, white, mask.lossy, page, peak) for drawn, page in pairs] * repeats


def shares_of(mask: Picture, like: Picture) -> list[Array]:
    """The same from 0 to 1: by its greys, or on a clear layer by the strokes' opacity."""
    repeats, white = _repeats(mask, like), _white_of(mask)
    return [_shares(drawn, white, mask) for drawn in mask.frames] * repeats


def _shares(drawn: Frame, white: float, mask: Picture) -> Array:
    shares = np.nan_to_num(np.atleast_3d(drawn.pixels).max(2).astype(np.float32) / white)
    if drawn.alpha is not None and drawn.alpha.min() < mask.full_scale:
        opacity = drawn.alpha.astype(np.float32) / mask.full_scale
        one_colour = _is_blank(drawn.pixels[drawn.alpha > 0])
        shares = opacity if one_colour else shares * opacity
    # Compression scatters black and white by a few levels.
    slack = _FEW_LEVELS / 255 * mask.lossy
    return np.asarray(np.clip((shares - slack) / (1 - 2 * slack), 0, 1), np.float32)


def seems_inverted(marks: Mask, page: Frame) -> bool:
    """Whether the marks look like the paper on which the real ones were drawn.

    Most of a picture may truly be missing, if it is blank there, or if what is left is scattered
    all over it.
    """
    if marks.all() or marks.mean() <= _MOST_MARKED:
        return False
    seen = _opaque(page) if page.missing is None else _opaque(page) & ~page.missing
    if _is_blank(page.pixels[marks & seen]):
        return False
    from scipy.ndimage import maximum_filter

    scattered = maximum_filter(~marks, 2 * _NEAR + 1)[marks].mean() > 0.9
    return not scattered or _is_blank(page.pixels[~marks & seen])


def _is_blank(pixels: Samples) -> bool:
    return bool((pixels == pixels[:1]).all())


def _white_of(picture: Picture) -> float:
    """Arrays come as 0 to 1 or 0 to 255 whatever their type, and may overshoot that."""
    top = max(float(np.fmax.reduce(frame.pixels, axis=None)) for frame in picture.frames)
    scales = sorted({1.0, 255.0, 65535.0, picture.full_scale})
    return next((scale for scale in scales if top <= 2 * scale), scales[-1])


def _opaque(frame: Frame) -> Mask:
    """By the strongest stroke, so that a faint brush counts. NaN is clear."""
    opaque: Mask = ~np.isnan(np.atleast_3d(frame.pixels)[..., 0])
    return opaque if frame.alpha is None else opaque & (frame.alpha > frame.alpha.max() / 2)


def _marks(drawn: Frame, white: float, lossy: bool, page: Frame, peak: float) -> Mask:
    opaque, channels = _opaque(drawn), np.atleast_3d(drawn.pixels)
    if _is_copy(drawn, white, opaque, page, peak):
        if opaque.all():
            raise RedError(
                "the mask is a picture with nothing erased; erase the blemish to transparency, "
                "or draw it in white on black"
            )
        erased = ~opaque & _opaque(page)
        return erased if erased.any() else ~opaque
    brightest, darkest = channels.max(2), channels.min(2)
    lit, pale = brightest > white / 2, darkest > white / 2
    if not opaque.all():  # Strokes on a clear layer, unless a black ground was laid under them.
        on_black = (pale & opaque).any() and (opaque & ~lit).sum() > (lit & opaque).sum()
        return opaque & lit if on_black else opaque
    if lit.all() and pale.any() and not pale.all():  # Colour on white, or the reverse.
        return pale if pale.mean() < 0.5 else ~pale
    if lit.any():
        return lit
    ground, top = float(brightest.min()), float(brightest.max())  # Labels, flags or a dim brush.
    return np.asarray(brightest > (max((ground + top) / 2, white / 16) if lossy else ground))


def _is_copy(drawn: Frame, white: float, opaque: Mask, page: Frame, peak: float) -> bool:
    """Whether the mask's opaque part is a picture, and not a drawing."""
    few = tuple(slice(None, None, -(-side // _SAMPLES_PER_SIDE)) for side in opaque.shape)
    if not (opaque := opaque[few]).any():
        return False
    with np.errstate(all="ignore"):
        levels, wanted = (
            np.atleast_3d(frame.pixels[few])[opaque].mean(1, dtype=np.float64) * (255 / scale)
            for frame, scale in ((drawn, white), (page, peak))
        )
        alike = np.abs(levels - wanted) < _FEW_LEVELS / 2
    if 0.5 < opaque.mean() < 1 and alike.mean() > 0.9:
        return True
    grey = (levels > _FEW_LEVELS) & (levels < 255 - _FEW_LEVELS)
    if len(np.unique(np.rint(levels[grey]))) <= _FEW_LEVELS:
        return False
    return bool(grey.mean() > 0.5 or min(alike.mean(), alike[grey].mean()) > 0.5)


def doubts_about(marks: Sequence[Mask], like: Picture) -> list[str]:
    """Warnings for a mask that only limits a score, where a small region may well be meant."""
    if not any(each.any() for each in marks):
        return ["marks no pixel, and leaves nothing out"]
    if seems_inverted(marks[0], like.frames[0]):
        return [
            f"leaves out {marks[0].mean():.0%} of the picture; if it is black on white, invert it"
        ]
    return []
