"""Flags that say what happened to a picture."""

from typing import Any

import click

from redcli.cli.options.base import ANY_PATH, FILE, Decorator, completer, option, together
from redcli.cli.value_types import Factor, Parsed, Whole
from redcli.restore import choices

_SHAPES = ("gaussian:1.6", "disk:3.5", "motion:15,30", "box:9", "bicubic", "none")
_ESTIMATES = ("auto", "depth:auto", "uniform:auto", "gaussian:auto", "disk:auto", "stars")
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
        shell_complete=completer(*starts, *estimates),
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
merging_scale = _scale(Factor(1, choices.MAX_SCALE), 1, 1)


def enlarging(optional: bool = False) -> Decorator:
    """Where it is `optional`, a picture that is large enough keeps its size."""
    narrower = "a narrower picture " * optional
    return together(
        _scale(Factor(1, choices.MAX_SCALE, above=not optional), None, 1 if optional else 2),
        option(
            "--width",
            type=Whole(1),
            metavar="N",
            help=f"Enlarge {narrower}to this many pixels across.",
        ),
        option(
            "--height",
            type=Whole(1),
            metavar="N",
            help="Enlarge to this many pixels down. With --width, the picture fits inside both.",
        ),
        _grid,
    )


axes = option(
    "--axes",
    type=Parsed("letters", choices.parse_axes),
    help="A stack's axes in order, such as TZYX. [default: the file's]",
)
stacks = together(
    option(
        "--voxel",
        type=Parsed("size", choices.parse_voxel),
        metavar="XY,Z",
        help="The pixel size and the step between planes, in nanometres, for a widefield PSF. "
        "[default: the file's]",
    ),
    axes,
)


def mask(required: bool = False) -> Decorator:
    return option(
        "--mask",
        type=FILE,
        required=required,
        help="A picture whose white pixels are missing and are to be filled in, or a folder of "
        "them paired by name. To change only a part, use --only.",
    )


forward_model = together(
    option("--psf-background", is_flag=True, help="Subtract a measured PSF's background level."),
    option("--psf-center", is_flag=True, help="Move a PSF's centre to its middle."),
    option(
        "--psf-oversampling",
        type=float,
        default=1,
        metavar="N",
        help="The PSF file has N samples to a pixel.",
    ),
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
