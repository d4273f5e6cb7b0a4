"""Flags that say what is read and written, and where the work is done."""

import os

import click

from redcli.cli.options.base import ANY_PATH, POSITIVE, completer, option, together
from redcli.cli.value_types import Number, Parsed, Whole
from redcli.errors import RedError
from redcli.files.formats import DEFAULT_QUALITY, FORMATS
from redcli.files.limits import MAX_PIXELS


def _name_part(text: str) -> str:
    if {"/", os.sep} & set(text):
        raise RedError(f"--suffix {text} is part of a name, so it cannot hold a folder; use -o")
    return text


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
        shell_complete=completer(*FORMATS),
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
        "--dpi",
        type=Number(1, 65535),
        metavar="N",
        help="The output's resolution, in pixels an inch. [default: keeps the printed size]",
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
