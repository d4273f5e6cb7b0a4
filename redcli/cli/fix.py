"""`red fix`"""

from typing import Any

import click

from redcli.cli import options


@options.command(
    "output dry_run amount strength preset report",
    "red fix photo.jpg -o preview.png --crop 800,600,400,300 --strength 0.5",
    "red fix portrait.jpg --only face.png --amount 0.7",
    "red fix scans/ -o prints/ --width 3000 --dpi 300",
)
@options.inputs
@click.option("--dry-run", is_flag=True, help="Only report what is wrong, and how badly.")
@options.enlarging(optional=True)
@options.psf(None, "auto", "To find it in the picture")
@options.restoring
@options.forward_model
@options.mosaic
@options.save_psf()
def fix(**flags: Any) -> int:
    """Find what is wrong with each picture, and mend it.

    Blur and noise are removed, and a good picture is left exactly as it is. INPUTS are files,
    folders, or - for standard input. They are never overwritten.

    \b
    Examples:
      red fix photos/ -o fixed/ --report fixed.html
      red fix photos/ --dry-run
    """
    from redcli.cli.restoring import examine_files, restore_files

    if flags["scale"] is None and flags["width"] is None and flags["height"] is None:
        flags["scale"] = 1
    if flags["psf"] is None and not flags["simulate"]:
        flags["psf"] = "auto"
    return examine_files(flags, "fixed") if flags["dry_run"] else restore_files(flags, "fixed")
