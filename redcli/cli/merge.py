"""`red merge`"""

from typing import Any

from redcli.cli import options


@options.command(
    "output scale strength preset report",
    "red merge lights/ -o stacked.fits --depth float --demosaic",
)
@options.inputs
@options.together(options.writing, options.merging_scale, options.noise, options.steering)
@options.psf(None, "none but the frames' own shake", "To find a blur that all frames share")
@options.together(options.preset, options.strength, options.protect, options.denoiser)
@options.together(options.forward_model, options.mosaic, options.axes)
@options.together(options.reference, options.scoring)
@options.together(options.reporting, options.selecting, options.reading, options.parallel)
def merge(**flags: Any) -> int:
    """Make one better picture from several frames of a scene.

    INPUTS are files, a folder, a stack or an animation. The result lies in the first frame's place.

    \b
    Examples:
      red merge burst/ -o merged.jpg
      red merge a.png b.png c.png d.png -o large.png --scale 2
    """
    from redcli.cli.merging import merge_files

    return merge_files(flags)
