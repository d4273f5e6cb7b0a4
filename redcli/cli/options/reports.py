"""Flags for reports, scores and gates."""

import click

from redcli.cli.options.base import ANY_PATH, FILE, completer, option, together
from redcli.cli.value_types import Number, Parsed, Whole


def _report_target(text: str) -> object:
    from redcli.report.saving import parse_target

    return parse_target(text)


def _pixel_limit(text: str) -> object:
    from redcli.report.gates import parse_pixel_limit

    return parse_pixel_limit(text)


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

reporting = together(
    option("--json", is_flag=True, help="Print the report as one JSON object."),
    option(
        "--report",
        type=Parsed("path", _report_target),
        multiple=True,
        shell_complete=completer(),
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
