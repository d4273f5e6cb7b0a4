"""`red inpaint`"""

from typing import Any

from redcli.cli import options


@options.command(
    "mask output preset report skip_existing",
    "red inpaint clean.png -o out.png --mask lettering.png --simulate",
)
@options.inputs
@options.mask(required=True)
@options.steering
@options.bayer
@options.together(options.writing, options.preset, options.strength, options.denoiser)
@options.together(options.truth, options.scoring, options.reporting)
@options.together(options.selecting, options.reading, options.parallel)
def inpaint(**flags: Any) -> int:
    """Fill scratches, dust and other holes that a mask marks.

    Every other pixel stays as it is. INPUTS are files, folders, or - for standard input.

    \b
    Examples:
      red inpaint scan.tif --mask scratches.png
      red inpaint frames/ -o mended/ --mask dead-pixels.png
    """
    from redcli.cli.restoring import restore_files

    return restore_files(flags, "inpainted")
