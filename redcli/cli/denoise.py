"""`red denoise`"""

from typing import Any

import click

from redcli.cli import options


@options.command(
    "output strength despeckle preset report skip_existing",
    "red denoise clean.png -o out.png --noise 25 --simulate --denoiser bm3d",
)
@options.inputs
@options.together(options.writing, options.noise, options.preset, options.strength)
@options.steering
@options.mask()
@options.together(options.mosaic, options.axes)
@options.protect
@click.option(
    "--despeckle", is_flag=True, help="Also remove hot pixels, dust and salt-and-pepper noise."
)
@options.together(options.denoiser, options.color, options.sigma_f, options.truth, options.scoring)
@options.together(options.reporting, options.selecting, options.reading, options.parallel)
def denoise(**flags: Any) -> int:
    """Remove noise, grain and JPEG artefacts.

    The noise is measured in each picture. INPUTS are files, folders, or - for standard input.
    Frames along T or Z, and an animation's, are denoised with their neighbours' help.

    \b
    Examples:
      red denoise grainy.tif -o calm.tif
      red denoise night/ -o calm/ --strength 1.5
    """
    from redcli.cli.restoring import restore_files

    return restore_files(flags, "denoised")
