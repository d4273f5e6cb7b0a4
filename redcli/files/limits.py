"""How large a file may be. Readers check these from the header, before they allocate."""

from redcli.errors import RedError

MAX_PIXELS = 250_000_000
"""Over all the pages of a file; the channels of a many-channel file count as pages."""

MAX_PAGES = 20_000
MAX_PSF_SIDE = 1001
MAX_PSF_VALUES = 16 * MAX_PSF_SIDE**2


class TooLargeError(RedError):
    """A file is past one of the limits."""


def check_size(pixels: int, pages: int, max_pixels: int) -> None:
    if pixels > max_pixels:
        raise TooLargeError(
            f"has {pixels:,} pixels, over the limit of {max_pixels:,}; raise it with --max-pixels"
        )
    if pages > MAX_PAGES:
        raise TooLargeError(
            f"has more than the limit of {MAX_PAGES:,} pages, which --max-pixels does not raise; "
            "split the stack"
        )
    if pixels <= 0:
        raise RedError("holds no pixels")
