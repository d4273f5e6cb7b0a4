"""`red inpaint`"""

from typing import Any

import click

from redcli.cli import options


@click.command()
@options.inputs
@options.mask(required=True)
@options.together(options.writing, options.preset, options.strength, options.denoiser)
@options.together(options.truth, options.scoring, options.reporting)
@options.together(options.selecting, options.reading, options.parallel)
def inpaint(**flags: Any) -> int:
    """Fill the masked pixels, and leave every other exactly as it is.

    INPUTS are files, folders, or - for standard input.

    \b
    Examples:
      red inpaint scan.tif --mask scratches.png
      red inpaint frames/ -o mended/ --mask dead-pixels.png
      red inpaint clean.png -o out.png --mask lettering.png --simulate
    """
    from redcli.cli.restoring import restore_files

    return restore_files(flags, "inpainted")
