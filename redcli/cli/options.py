"""Every flag that commands share, declared once and checked as it is parsed."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from redcli.cli.help_layout import GroupedCommand
from redcli.cli.value_types import Factor, Parsed
from redcli.cli.value_types import ListOf as ListOf
from redcli.cli.value_types import Number as Number
from redcli.cli.value_types import Whole as Whole
from redcli.denoisers import ENGINES
from redcli.errors import RedError
from redcli.files.formats import DEFAULT_QUALITY, FORMATS
from redcli.files.limits import MAX_PIXELS
from redcli.restore import choices
from redcli.restore.presets import PRESETS
from redcli.solvers import BASELINES, SOLVERS

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Any], Any]


def _name_part(text: str) -> str:
    if {"/", os.sep} & set(text):
        raise RedError(f"--suffix {text} is part of a name, so it cannot hold a folder; use -o")
    return text


def _report_target(text: str) -> object:
    from redcli.report.saving import parse_target

    return parse_target(text)


def _pixel_limit(text: str) -> object:
    from redcli.report.gates import parse_pixel_limit

    return parse_pixel_limit(text)


def together(*decorators: Decorator) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _completer(
    *words: str,
) -> Callable[[click.Context, click.Parameter, str], list[CompletionItem]]:
    def complete(ctx: click.Context, param: click.Parameter, typed: str) -> list[CompletionItem]:
        matches = [CompletionItem(word) for word in words if word.startswith(typed)]
        return matches or [CompletionItem(typed, type="file")]

    return complete


POSITIVE = Number(0, above=True)
ANY_PATH = click.Path(allow_dash=True, readable=False)
FILE = click.Path(path_type=Path, readable=False)
option = click.option

selecting = together(
    option(
        "--include",
        metavar="GLOB",
        multiple=True,
        help="Of a folder, take only files whose relative path matches. May be repeated.",
    ),
    option(
        "--exclude",
        metavar="GLOB",
        multiple=True,
        help="Of a folder, leave out files whose relative path matches. May be repeated.",
    ),
)
inputs = click.argument("inputs", nargs=-1, required=True, type=ANY_PATH)
reading = together(
    option(
        "--peak",
        type=POSITIVE,
        help="The value of white. [default: the integer type's maximum, or 1 for floats]",
    ),
    option(
        "--max-pixels",
        type=Whole(1),
        metavar="N",
        default=MAX_PIXELS,
        show_default=True,
        help="Refuse pictures with more pixels.",
    ),
)
writing = together(
    option(
        "-o",
        "--output",
        type=ANY_PATH,
        help="A file, a folder, or - for standard output. [default: beside the input]",
    ),
    option(
        "--format",
        metavar="NAME",
        shell_complete=_completer(*FORMATS),
        help=f"Write this format: {', '.join(FORMATS)}.",
    ),
    option(
        "--depth",
        type=click.Choice(["8", "16", "float"]),
        help="Bits for each channel. [default: the input's]",
    ),
    option(
        "--quality",
        type=Whole(1, 100),
        metavar="1-100",
        default=DEFAULT_QUALITY,
        show_default=True,
        help="Quality of JPEG and other lossy formats.",
    ),
    option(
        "--suffix",
        type=Parsed("text", _name_part),
        help="Add this to each output's name, before its extension.",
    ),
    option(
        "--strip",
        is_flag=True,
        help="Write no metadata but what says how to read the pixels: colour, units, coordinates.",
    ),
    option("--skip-existing", is_flag=True, help="Keep outputs that are already there."),
)
parallel = together(
    option(
        "-j",
        "--jobs",
        type=Whole(1),
        metavar="N",
        help="Work on N files or tiles at once.",
    ),
    option("--scheduler", metavar="ADDRESS", help="Send files and tiles to a Dask cluster."),
)


def command(
    everyday: str, *more_examples: str, name: str | None = None
) -> Callable[[Callable[..., Any]], click.Command]:
    """`everyday` names the parameters that the help shows first."""
    return click.command(name, GroupedCommand, everyday=everyday, more_examples=more_examples)


_SHAPES = ("gaussian:1.6", "disk:3.5", "motion:15,30", "box:9", "bicubic", "none")
_ESTIMATES = ("auto", "depth:auto", "uniform:auto", "gaussian:auto", "disk:auto")
_IN_DEPTH = ("gaussian:1.5,z=3", "widefield:na=1.3,nm=520,n=1.515")


def psf(default: str | None, shown: str, estimated: str = "", stacks: bool = False) -> Decorator:
    """Only forms that the command takes are offered. `estimated` introduces the `auto` ones."""
    in_depth, estimates = _IN_DEPTH * stacks, _ESTIMATES * bool(estimated)
    sentences = [
        f"The blur, as a point spread function (PSF): a file, or one of {', '.join(_SHAPES)}.",
        *([f"{estimated}: {', '.join(estimates)}."] if estimates else []),
        *([f"For a z-stack: {', '.join(in_depth)}."] if in_depth else []),
    ]
    starts = dict.fromkeys("".join(form.partition(":")[:2]) for form in (*_SHAPES, *in_depth))
    return option(
        "--psf",
        metavar="SPEC",
        default=default,
        shell_complete=_completer(*starts, *estimates),
        help=f"{' '.join(sentences)} [default: {shown}]",
    )


_grid = option(
    "--grid",
    type=click.Choice(choices.GRIDS),
    default="center",
    show_default=True,
    help="Where a pixel of the small picture sits among the large one's.",
)


def _scale(kind: Any, default: int | None, shown: int) -> Decorator:
    text = f"How many times larger the sharp picture is. [default: {shown}]"
    return option("--scale", type=kind, metavar="N", default=default, help=text)


def scale(least: int, default: int) -> Decorator:
    """A whole one."""
    return together(_scale(Whole(least, choices.MAX_SCALE), default, default), _grid)


shrinking = together(_scale(Factor(1, choices.MAX_SCALE), 1, 1), _grid)
enlarging = together(
    _scale(Factor(1, choices.MAX_SCALE, above=True), None, 2),
    option("--width", type=Whole(1), metavar="N", help="Enlarge to this many pixels across."),
    option(
        "--height",
        type=Whole(1),
        metavar="N",
        help="Enlarge to this many pixels down. With --width, the picture fits inside both.",
    ),
    _grid,
)
stacks = together(
    option(
        "--voxel",
        type=Parsed("size", choices.parse_voxel),
        metavar="XY,Z",
        help="The pixel size and the step between planes, in nanometres, for a widefield PSF. "
        "[default: the file's]",
    ),
    option(
        "--axes",
        type=Parsed("letters", choices.parse_axes),
        help="A stack's axes in order, such as TZYX, for a 3-D PSF. [default: the file's]",
    ),
)


def mask(required: bool = False) -> Decorator:
    return option(
        "--mask",
        type=FILE,
        required=required,
        help="A picture whose white pixels are missing and are to be filled in, or a folder of "
        "them paired by name.",
    )


forward_model = together(
    option("--psf-background", is_flag=True, help="Subtract a measured PSF's background level."),
    option("--psf-center", is_flag=True, help="Move a PSF's centre of mass to its middle."),
    option(
        "--boundary",
        type=click.Choice(choices.BOUNDARIES),
        default="open",
        show_default=True,
        help="What lies outside the frame: unknown, the opposite edge, or a mirror image.",
    ),
    option(
        "--linear/--no-linear",
        default=None,
        help="Whether the blur happened in linear light, as in a camera, before the sRGB curve.",
    ),
)
exact_psf = option(
    "--exact-psf",
    is_flag=True,
    help="Never resize the PSF, even if the picture shows another size.",
)


def save_psf(more: str = "") -> Decorator:
    text = f"Write the PSF that was used, to a file or to a folder for several inputs. {more}"
    return option("--save-psf", type=ANY_PATH, help=text.strip())


noise = option(
    "--noise",
    metavar="LEVEL",
    help="The noise's standard deviation: 2 (on a 0-255 scale), 0.8% or 40dn (in the file's "
    "units). For photon noise, poisson or poisson:GAIN. "
    "[default: auto, which measures it; 0 where red adds it]",
)
seed = option(
    "--seed",
    type=Whole(0),
    metavar="N",
    default=0,
    show_default=True,
    help="Seed of the noise that is added.",
)
reference = option(
    "--reference", type=ANY_PATH, help="The clean file, or a folder of them, to score against."
)
truth = together(
    option(
        "--simulate",
        is_flag=True,
        help="The input is clean: degrade it, restore it and score the result.",
    ),
    seed,
    reference,
)

denoiser = option(
    "--denoiser",
    metavar="NAME",
    shell_complete=_completer(*ENGINES),
    help=f"One of ours: {', '.join(ENGINES)}. Or your own: file.py:function, "
    "module:function, model.onnx. [default: unet]",
)
preset = option(
    "--preset",
    type=click.Choice(list(PRESETS)),
    default="default",
    metavar="NAME",
    help="fast, default, best, or paper (RED as published).",
)
strength = option(
    "--strength",
    type=Number(0.05, 100),
    default=1.0,
    help="Above 1 is smoother, below 1 sharper. [default: 1]",
)
color = option(
    "--color",
    type=click.Choice(choices.COLORS),
    help="Restore every channel, or only the brightness. [default: all]",
)
solver = option(
    "--solver",
    type=click.Choice([*SOLVERS, *BASELINES]),
    default="fp",
    show_default=True,
    help="The algorithm. The last four are classical methods, which use no denoiser.",
)
sigma_f = option(
    "--sigma-f", type=POSITIVE, help="A constant σ_f, the denoiser's level, on the 0-255 scale."
)
weight = option(
    "--lambda",
    "lambda_",
    type=POSITIVE,
    help="A constant λ, the prior's weight, on the 0-255 scale.",
)
tuning = together(
    option("--beta", "--beta0", type=POSITIVE, help="β of admm, or β₀ of pnp."),
    option("--alpha", type=Number(1, 10), help="How much β grows at each step of pnp."),
    option("--m2", type=Whole(1), metavar="N", help="Denoiser calls in each step of admm."),
    option("--line-search", is_flag=True, help="Choose the step of sd by Armijo's rule."),
    option("--iterations", type=Whole(1), metavar="N", help="The most steps to take."),
    option(
        "--tol",
        type=Number(0),
        help="Stop once a step changes the picture by less than this share; 0 runs every step.",
    ),
    option(
        "--prior",
        type=click.Choice(choices.PRIORS),
        default="laplacian",
        help="The penalty: RED's xᵀ(x − f(x)), or ‖x − f(x)‖², which assumes a symmetric Jacobian.",
    ),
)
bayer = option(
    "--bayer",
    type=click.Choice([*choices.BAYER_PATTERNS, choices.NO_MOSAIC], case_sensitive=False),
    metavar="RGGB",
    help="The file is a sensor's mosaic, with these colours in its first 2x2 pixels: RGGB, BGGR, "
    "GRBG, GBRG or none. [default: a FITS file's BAYERPAT]",
)
mosaic = together(
    bayer, option("--demosaic", is_flag=True, help="Write a mosaic's result in colour.")
)
protect = option(
    "--protect/--no-protect",
    default=None,
    help="Set aside what the blur cannot explain, and keep the input where the result is no "
    "better. [default: on, but off with --preset paper and constant settings]",
)
method = together(preset, strength, protect, denoiser, solver, color, weight, sigma_f, tuning)

reporting = together(
    option("--json", is_flag=True, help="Print the report as one JSON object."),
    option(
        "--report",
        type=Parsed("path", _report_target),
        multiple=True,
        shell_complete=_completer(),
        help="Save a report: .html (with pictures), .json, .csv, .md, .xml (JUnit), or as in "
        "md:PATH. May be repeated.",
    ),
    option(
        "--overwrite",
        is_flag=True,
        help="Replace files among the inputs that red did not make from them. Never an input.",
    ),
    option("-q", "--quiet", is_flag=True, help="Print only errors."),
)
scoring = together(
    option(
        "--channel",
        type=click.Choice(["rgb", "y"]),
        help="Score all channels, or BT.601 luma. [default: rgb]",
    ),
    option(
        "--shave",
        type=Whole(0),
        metavar="N",
        default=0,
        help="Leave a border of N pixels out of the score.",
    ),
    option("--min-psnr", type=Number(), help="Exit 1 if any picture's PSNR is lower, in dB."),
    option("--min-ssim", type=Number(-1, 1), help="Exit 1 if any picture's SSIM is lower."),
    option(
        "--max-changed",
        type=Parsed("limit", _pixel_limit),
        metavar="N|P%",
        help="Exit 1 if more pixels of any picture than this differ from the reference's.",
    ),
    option(
        "--threshold",
        type=Number(0, 255),
        default=0.0,
        help="How far a pixel may differ and not count as changed, on a 0-255 scale. [default: 0]",
    ),
    option("--baseline", type=FILE, help="An earlier JSON report that no picture may fall below."),
    option(
        "--max-drop",
        type=Number(0),
        help="How far below the baseline a picture may fall, in dB. [default: 0]",
    ),
    option(
        "--allow-new",
        is_flag=True,
        help="List a picture that has no reference, or that the baseline lacks, and do not fail.",
    ),
)
restoring = together(
    writing, noise, mask(), method, truth, scoring, reporting, selecting, reading, parallel
)
