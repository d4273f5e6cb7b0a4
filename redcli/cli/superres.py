"""`red superres`"""

from typing import Any

import click

from redcli.cli import options


@click.command()
@options.inputs
@options.enlarging
@options.psf(None, "bicubic")
@options.restoring
@options.forward_model
@options.save_psf
def superres(**flags: Any) -> int:
    """Enlarge by any factor up to 32, or to a width or a height.

    INPUTS are files, folders, or - for standard input. The PSF is in the large picture's pixels.

    \b
    Examples:
      red superres small.png -o large.png --scale 1.5
      red superres photos/ -o large/ --width 3840 --height 2160
      red superres clean.png -o out.png --scale 3 --psf gaussian:1.6 --noise 5 --simulate
    """
    from redcli.cli.restoring import restore_files

    if flags["scale"] is None and flags["width"] is None and flags["height"] is None:
        flags["scale"] = 2
    return restore_files(flags, "upscaled")
