"""`red superres`"""

from typing import Any

from redcli.cli import options


@options.command(
    "output scale width height strength preset report",
    "red superres clean.png -o out.png --scale 3 --psf gaussian:1.6 --simulate",
)
@options.inputs
@options.enlarging()
@options.psf(None, "auto, which finds how it was shrunk; sizes are in the large picture's pixels")
@options.restoring
@options.forward_model
@options.mosaic
@options.save_psf()
def superres(**flags: Any) -> int:
    """Enlarge by any factor up to 32, or to a width or a height.

    INPUTS are files, folders, or - for standard input.

    \b
    Examples:
      red superres small.png -o large.png --scale 1.5
      red superres photos/ -o large/ --width 3840 --height 2160
    """
    from redcli.cli.restoring import restore_files

    if flags["scale"] is None and flags["width"] is None and flags["height"] is None:
        flags["scale"] = 2
    return restore_files(flags, "upscaled")
