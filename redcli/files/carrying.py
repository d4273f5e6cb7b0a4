"""Makes the input's metadata true of the output, and names what does not carry over."""

from dataclasses import replace

from redcli.files import exif, formats, icc, xmp
from redcli.files.formats import Format
from redcli.files.geometry import Change
from redcli.files.picture import Frame, Metadata, Picture, Resolution, Window, Zoom
from redcli.files.provenance import is_only_history


def stripped(like: Picture, kind: Format) -> Picture:
    """Without what only describes the picture. Each encoder sifts its native metadata itself."""
    resolution = None if kind.resolution_in_exif else like.metadata.resolution
    bare = replace(like.metadata, exif=None, xmp=None, resolution=resolution, left_behind=())
    return replace(like, metadata=bare)


def carried(
    like: Picture,
    format: str,
    frame: Frame,
    zoom: Zoom,
    warnings: list[str],
    part: Window | None = None,
    dpi: float | None = None,
) -> Metadata:
    """The metadata for an output of frames like `frame`, or of that `part` of them."""
    kind, metadata = formats.kind_of(format), like.metadata
    marked = any(each.missing is not None for each in like.frames)
    tags = {
        formats.PROFILE: metadata.profile or (metadata.cicp and format != like.format),
        formats.EXIF: metadata.exif,
        formats.XMP: metadata.xmp and not is_only_history(metadata.xmp),
        formats.RESOLUTION: dpi or (metadata.resolution and metadata.resolution.per_inch()),
        formats.TIMING: metadata.animation,
        formats.HOLES: marked,
    }
    if format == like.format == "exr":  # Its header holds the colour space.
        del tags[formats.PROFILE]
    lost = [tag for tag, value in tags.items() if value and tag not in kind.tags]
    lost += metadata.left_behind
    if format != like.format:
        lost += metadata.native_names
        grey = frame.pixels.ndim == 2 and format != "webp"
        metadata = _with_profile(replace(metadata, native=None), kind, grey, lost, warnings)
    rows, cols = frame.pixels.shape[:2]
    change = Change((rows, cols), metadata.orientation, zoom, part)
    resolution = metadata.resolution and metadata.resolution.times(zoom)
    resolution = Resolution(dpi, dpi) if dpi else resolution
    block = metadata.exif and exif.updated_exif(metadata.exif, change, resolution, lost)
    if resolution and kind.resolution_in_exif:
        block = exif.with_resolution(block, resolution, lost)
    packet = metadata.xmp and xmp.updated(metadata.xmp, change, lost)
    if lost:
        warnings.append(f"not carried over to {kind.label}: {', '.join(dict.fromkeys(lost))}")
    return replace(metadata, resolution=resolution, exif=block, xmp=packet)


def _with_profile(
    metadata: Metadata, kind: Format, grey: bool, lost: list[str], warnings: list[str]
) -> Metadata:
    """The colour space both by name and as a profile, for the encoder to write what it can."""
    space = metadata.cicp or icc.hdr_space_of(metadata.profile)
    if space is None:
        return metadata
    if space.transfer in icc.HDR_CURVES and formats.CICP not in kind.tags:
        warnings.append(
            f"is HDR ({icc.HDR_CURVES[space.transfer]}), which most viewers of {kind.label} do not "
            "show as such; write PNG, AVIF or JPEG XL"
        )
    profile = metadata.profile or icc.profile_for(space, grey)
    if profile is None and formats.CICP not in kind.tags:
        lost.append(formats.PROFILE)
    return replace(metadata, cicp=space, profile=profile)
