"""The commands, each loaded only when it is asked for."""

from importlib import import_module

import click

from redcli.cli.slips import unknown_command
from redcli.errors import RedError

SUMMARIES = {
    "fix": "Find what is wrong with each picture, and mend it.",
    "deblur": "Remove camera shake, missed focus and other blur.",
    "denoise": "Remove noise, grain and JPEG artefacts.",
    "superres": "Enlarge by any factor up to 32, or to a width or a height.",
    "merge": "Make one better picture from several frames of a scene.",
    "inpaint": "Fill scratches, dust and other holes that a mask marks.",
    "score": "Measure how far pictures are from their references.",
    "compare": "Rank denoisers and solvers on your own pictures.",
    "degrade": "Blur, shrink or add noise, to make test pictures.",
    "check-denoiser": "Test whether RED's theory holds for a denoiser.",
    "train": "Fine-tune the network on your own sharp, clean pictures.",
}
"""In the order of their use. Each is a function in the module of its name."""


def load(name: str) -> click.Command:
    identifier = name.replace("-", "_")
    command: click.Command = getattr(import_module(f"redcli.cli.{identifier}"), identifier)
    return command


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return load(cmd_name) if cmd_name in SUMMARIES else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(SUMMARIES.items()))

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if not (args[0] in SUMMARIES or args[0].startswith("-") or ctx.resilient_parsing):
            raise RedError(unknown_command(args, list(SUMMARIES)))
        return super().resolve_command(ctx, args)
