"""`red train`"""

from importlib.util import find_spec
from pathlib import Path

import click

from redcli.cli import options
from redcli.errors import RedError

_FINE_TUNING_RATE, _FULL_RATE = 2e-4, 1.4e-3


@options.command("output minutes job")
@click.argument("pictures", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("-o", "--output", type=options.FILE, required=True, help="The .onnx file to write.")
@click.option(
    "--minutes",
    type=options.POSITIVE,
    default=10.0,
    show_default=True,
    help="How long to train in all.",
)
@click.option(
    "--colour/--grey",
    "--color/--gray",
    default=None,
    help="The network to train. [default: as the first picture]",
)
@click.option(
    "--start", type=options.FILE, help="Start from this network. [default: the shipped one]"
)
@click.option("--from-scratch", is_flag=True, help="Start from random weights.")
@click.option(
    "--rate",
    type=options.Number(0, 0.1, above=True),
    help=f"Learning rate. [default: {_FINE_TUNING_RATE}, or {_FULL_RATE} from scratch]",
)
@click.option(
    "--generated", is_flag=True, help="Mix in generated text, drawings, micrographs and weaves."
)
@click.option(
    "--job",
    type=click.Choice(["both", "restoring", "deblurring", "enlarging", "denoising"]),
    default="both",
    show_default=True,
    help="Deblurring is for deblur, enlarging for superres, restoring for the two, and "
    "denoising for denoise. A narrower job is learned better.",
)
@click.option(
    "--widths",
    type=options.Whole(8, 512),
    nargs=3,
    metavar="FINE MIDDLE COARSE",
    help="Channels at each level: more are better and slower. [default: as the start, or 32 64 96]",
)
def train(
    pictures: Path,
    output: Path,
    minutes: float,
    colour: bool | None,
    start: Path | None,
    from_scratch: bool,
    rate: float | None,
    generated: bool,
    job: str,
    widths: tuple[int, int, int] | None,
) -> int:
    """Fine-tune the network on your own sharp, clean pictures.

    PICTURES is a folder. It needs the train extra. A checkpoint is kept beside the output, and the
    same command resumes.

    \b
    Examples:
      red train my-pictures/ -o mine.onnx --minutes 20
      red deblur blurred.tif --psf psf.tif --denoiser mine.onnx
    """
    if output.suffix.lower() != ".onnx":
        raise RedError(f"{output}: the output's name must end in .onnx")
    if start and from_scratch:
        raise RedError("--start and --from-scratch contradict each other")
    if not find_spec("torch") or not find_spec("onnx"):
        raise RedError('training needs the train extra: pip install ".[train]"')
    from redcli.denoisers.unet import Job, weights_for
    from redcli.files.side_outputs import check_side_outputs
    from redcli.training import corpus, unet

    check_side_outputs([output], [start] if start else [], [])
    channels = 3 if (corpus.is_colour(pictures) if colour is None else colour) else 1
    nearest: Job = "denoising" if job == "denoising" else "deblurring"
    start = (
        None
        if from_scratch
        else start or weights_for("enlarging" if job == "enlarging" else nearest, channels)
    )
    rate = rate or (_FULL_RATE if from_scratch else _FINE_TUNING_RATE)
    click.echo("PSNR on held-out crops, in dB:")
    for milestone in unet.train(
        unet.Training(pictures, output, channels, minutes, start, rate, generated, job, widths)
    ):
        scores = "  ".join(f"{name} {score:.2f}" for name, score in milestone.scores.items())
        click.echo(f"{milestone.minutes:5.1f} min {milestone.steps:6d} steps  {scores}")
    click.echo(f"Use it with --denoiser {click.format_filename(output)}")
    return 0
