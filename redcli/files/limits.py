"""How large a file may be. Readers check these from the header, before they allocate."""

from redcli.errors import RedError

MAX_PIXELS = 250_000_000
"""Over all the pages of a file; the channels of a many-channel file count as pages."""

MAX_PAGES = 20_000
MAX_PIXELS_PER_BYTE, DENSE_SHARE = 1000, 5
"""A file that packs its pixels more tightly may have only a fifth of the limit."""

MAX_JPEG_SCANS = 256
MAX_METADATA_BYTES = 32 << 20
MAX_XMP_NODES, MAX_XMP_DEPTH = 250_000, 100
MAX_SHARED_TAG_BYTES = 4 << 20
MAX_PSF_SIDE = 1001
MAX_PSF_VALUES = 16 * MAX_PSF_SIDE**2


class TooLargeError(RedError):
    """A file is past one of the limits."""


class TooManyPixelsError(TooLargeError):
    def __init__(self, pixels: int, limit: int) -> None:
        super().__init__(
            f"has {pixels:,} pixels, over the limit of {limit:,}; raise it with --max-pixels"
        )
        self.pixels = pixels


def check_size(pixels: int, pages: int, max_pixels: int) -> None:
    if pixels > max_pixels:
        raise TooManyPixelsError(pixels, max_pixels)
    if pages > MAX_PAGES:
        raise TooLargeError(
            f"has more than the limit of {MAX_PAGES:,} pages, which --max-pixels does not raise; "
            "split the stack"
        )
    if pixels <= 0:
        raise RedError("holds no pixels")
