"""`red superres`"""

from typing import Any

import click

from redcli.cli import options


@click.command()
@options.inputs
@options.scale(least=2, default=2)
@options.psf(None, "bicubic")
@options.restoring
@options.forward_model
@options.save_psf
def superres(**flags: Any) -> int:
    """Enlarge by a whole factor.

    INPUTS are files, folders, or - for standard input. The PSF is in the large picture's pixels.

    \b
    Examples:
      red superres small.png -o large.png --scale 3
      red superres clean.png -o out.png --scale 3 --psf gaussian:1.6 --noise 5 --simulate
    """
    from redcli.cli.restoring import restore_files

    return restore_files(flags, "upscaled")
