"""How two files differ beyond the pixels that are scored."""

import math

import numpy as np

from redcli.files import formats, icc
from redcli.files.picture import Animation, Picture, Samples
from redcli.files.quiet import listed

_SAME_COLOUR = 2.5 / 255  # Makers' profiles of one space differ by less.
_SAME_MILLISECONDS = 0.5


def paired_layers(reference: Picture, image: Picture) -> dict[str, tuple[Samples, Samples]]:
    """The layers that both have at the picture's size, which can be compared pixel by pixel."""
    size = reference.frames[0].pixels.shape[:2]
    return {
        name: (layer, image.layers[name])
        for name, layer in reference.layers.items()
        if name in image.layers and layer.shape == image.layers[name].shape == size
    }


def differing_layers(reference: Picture, image: Picture) -> list[str]:
    return [
        name
        for name in {**reference.layers, **image.layers}
        if name not in reference.layers.keys() & image.layers.keys()
        or not np.array_equal(reference.layers[name], image.layers[name], equal_nan=True)
    ]


def other_differences(reference: Picture, image: Picture) -> list[str]:
    """The names of those that no count of pixels can tell."""
    paired = paired_layers(reference, image)
    unpaired = [name for name in differing_layers(reference, image) if name not in paired]
    return [
        *_timing(reference.metadata.animation, image.metadata.animation),
        *["the colour space"] * _look_different(reference, image),
        *["the display window"] * (_window_moved(reference, image)),
        *([listed(unpaired)] if unpaired else []),
    ]


def _window_moved(reference: Picture, image: Picture) -> bool:
    return reference.format == image.format and reference.window != image.window


def _timing(first: Animation | None, second: Animation | None) -> list[str]:
    if first is None or second is None:
        return []
    pairs = zip(first.durations, second.durations, strict=False)
    same = first.poster == second.poster and all(
        math.isclose(*pair, abs_tol=_SAME_MILLISECONDS) for pair in pairs
    )
    return ["the timing"] * (not same) + ["the number of plays"] * (first.plays != second.plays)


def _look_different(reference: Picture, image: Picture) -> bool:
    """Whether the same values are other colours. Two spellings of one space are not."""
    pictures = reference, image
    tags = [(each.metadata.profile, each.metadata.cicp) for each in pictures]
    if tags[0] == tags[1] or not all(map(_tells_its_colours, pictures)):
        return False
    first, second = map(_shown_colours, pictures)
    return first is None or second is None or bool(np.abs(first - second).max() > _SAME_COLOUR)


def _tells_its_colours(picture: Picture) -> bool:
    """No tag means sRGB only for integers, and in a format that could have had one."""
    kind = formats.WRITTEN.get(picture.format)
    untagged_is_srgb = picture.step and kind and formats.PROFILE in kind.tags
    return bool(picture.metadata.profile or picture.metadata.cicp or untagged_is_srgb)


def _shown_colours(picture: Picture) -> Samples | None:
    """Three greys, and colours near them, in sRGB. None if the profile cannot be used."""
    import imagecodecs

    own = picture.metadata.profile or icc.profile_for(picture.metadata.cicp or icc.SRGB) or b""
    levels = np.array([0.25, 0.5, 0.75], np.float32)[:, None, None]
    tinted = picture.frames[0].pixels.ndim == 3
    probe = levels + np.float32(np.eye(4, 3) * 0.2 * tinted)
    grey = own[16:20] == b"GRAY"
    try:
        return imagecodecs.cms_transform(
            probe.mean(2) if grey else probe,
            own,
            imagecodecs.cms_profile("srgb"),
            colorspace="gray" if grey else "rgb",
            outcolorspace="rgb",
            intent=imagecodecs.CMS.INTENT.RELATIVE_COLORIMETRIC,
        )
    except (imagecodecs.CmsError, ValueError):
        return None
