"""`--help`, with the flags under headings and the everyday ones first."""

from collections.abc import Sequence
from typing import Any

import click

_FLAG_COLUMN = 22  # A longer flag has its help on the next line.
_SECTIONS = {
    "Choosing and writing files": (
        "output include exclude skip_existing overwrite suffix format quality depth dpi strip "
        "peak max_pixels"
    ),
    "Steering the result": "amount only crop",
    "The blur and the noise": (
        "psf noise mask despeckle scale width height save_psf exact_psf psf_background psf_center "
        "psf_oversampling linear boundary grid"
    ),
    "Sensor mosaics": "bayer demosaic",
    "Microscope stacks": "voxel axes",
    "Reports": "report json quiet",
    "Many cores or machines": "jobs scheduler",
    "Scoring against a clean original": "reference simulate seed channel shave threshold",
    "Gates, which fail a CI job": "min_psnr min_ssim max_changed baseline max_drop allow_new",
    "The method, for researchers": (
        "preset strength protect denoiser solver baselines color lambda_ sigma_f iterations tol "
        "beta alpha m2 line_search prior"
    ),
    "The checks": "size epsilon max_homogeneity max_radius tolerance max_steps",
}
"""Each heading and its parameters, in the order that they are shown."""


class GroupedCommand(click.Command):
    """`everyday` names the parameters that come first. `more_examples` close the help."""

    def __init__(
        self, *args: Any, everyday: str, more_examples: Sequence[str] = (), **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self._everyday, self._more_examples = everyday, more_examples

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        left = {
            param.name: record
            for param in self.get_params(ctx)
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx))
        }
        sections = {
            heading: [left.pop(name) for name in names.split() if name in left]
            for heading, names in {"Everyday options": self._everyday, **_SECTIONS}.items()
        }
        for heading, records in {**sections, "Other options": list(left.values())}.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=_FLAG_COLUMN)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self._more_examples:
            with formatter.section("More examples"):
                formatter.write("".join(f"  {line}\n" for line in self._more_examples))
