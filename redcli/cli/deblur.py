"""`red deblur`"""

from typing import Any

import click

from redcli.cli import options


@click.command()
@options.inputs
@options.psf("auto", "auto")
@options.restoring
@options.forward_model
@options.stacks
@options.exact_psf
@options.save_psf
def deblur(**flags: Any) -> int:
    """Remove blur. Without --psf, the blur is estimated from the picture.

    INPUTS are files, folders, or - for standard input.

    \b
    Examples:
      red deblur photo.jpg
      red deblur shaky.jpg -o sharp.png --psf motion:15,30
      red deblur scans/ -o restored/ --psf psf.tif --skip-existing
      red deblur cells.ome.tif --psf widefield:na=1.3,nm=520,n=1.515
      red deblur clean.png -o out.png --psf box:9 --noise 1.41 --simulate --min-psnr 28
    """
    from redcli.cli.restoring import restore_files

    return restore_files(flags, "deblurred")
