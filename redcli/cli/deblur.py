"""`red deblur`"""

from typing import Any

from redcli.cli import options


@options.command(
    "output amount strength preset report",
    "red deblur shaky.jpg -o sharp.png --psf motion:15,30",
    "red deblur scans/ -o restored/ --psf psf.tif --skip-existing",
    "red deblur cells.ome.tif --psf widefield:na=1.3,nm=520,n=1.515",
    "red deblur clean.png -o out.png --psf box:9 --noise 1.41 --simulate",
)
@options.inputs
@options.psf("auto", "auto", "To find it in the picture", stacks=True)
@options.restoring
@options.forward_model
@options.mosaic
@options.stacks
@options.exact_psf
@options.save_psf("A .npz file also holds a blur that varies across the frame.")
def deblur(**flags: Any) -> int:
    """Remove camera shake, missed focus and other blur.

    The blur is found in each picture, unless you give --psf. INPUTS are files, folders, or - for
    standard input. They are never overwritten.

    \b
    Examples:
      red deblur photo.jpg
      red deblur photos/ -o sharp/ --report sharp.html
    """
    from redcli.cli.restoring import restore_files

    return restore_files(flags, "deblurred")
