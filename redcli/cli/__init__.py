"""The `red` command. Heavy libraries load only once a command has something to do."""

import contextlib
import sys
from pathlib import Path

import click

from redcli.cli.check_denoiser import check_denoiser
from redcli.cli.compare import compare
from redcli.cli.console import complain
from redcli.cli.deblur import deblur
from redcli.cli.degrade import degrade
from redcli.cli.denoise import denoise
from redcli.cli.help_layout import list_commands
from redcli.cli.inpaint import inpaint
from redcli.cli.invocation import Invocation
from redcli.cli.score import score
from redcli.cli.signals import unwind_on_signals
from redcli.cli.slips import unknown_command
from redcli.cli.superres import superres
from redcli.cli.train import train
from redcli.errors import RedError
from redcli.files.quiet import cause_of
from redcli.files.streams import discard, tolerate_readers
from redcli.threads import announce_quota
from redcli.version import __version__


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        list_commands(self, formatter)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if not (args[0] in self.commands or args[0].startswith("-") or ctx.resilient_parsing):
            raise RedError(unknown_command(args, list(self.commands)))
        return super().resolve_command(ctx, args)


@click.group(
    cls=_Commands,
    epilog="Each command has its own --help. Exit codes: 0 done, 1 a check such as --min-psnr "
    "failed, 2 an error, 130 interrupted.",
    commands=[deblur, denoise, superres, inpaint, score, compare, degrade, check_denoiser, train],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="red", message="%(prog)s %(version)s")
def red() -> None:
    """Remove blur and noise, enlarge pictures and fill holes.

    \b
    Examples:
      red deblur photo.jpg
      red denoise photos/ -o restored/
      red superres small.png -o large.png --scale 3
      red score golden/ rendered/ --min-psnr 35
    """


def _cause(error: Exception) -> str:
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        return "no command was given"
    if isinstance(error, click.ClickException):
        return " ".join(error.format_message().split())
    if isinstance(error, RedError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    if isinstance(error, OSError):
        return f"{error.filename or 'the report'}: {error.strerror or error}"
    # Left to Python, a fault of ours would exit 1, which says that a gate failed.
    return f"failed unexpectedly ({type(error).__name__}: {cause_of(error)})"


def _run(invocation: Invocation) -> int:
    name = "redcli" if Path(sys.argv[0]).stem == "redcli" else "red"
    try:
        return int(red.main(prog_name=name, standalone_mode=False, obj=invocation) or 0)
    except (click.Abort, KeyboardInterrupt):
        invocation.give_up("the run was interrupted")
        complain("interrupted", "finished outputs are kept; --skip-existing goes on from here")
        return 130
    except Exception as error:
        with contextlib.suppress(OSError):  # Standard error may be what cannot be written.
            if isinstance(error, click.exceptions.NoArgsIsHelpError):
                error.show()
            else:
                complain("error", _cause(error))
        invocation.give_up(_cause(error))
        return 2


def main() -> None:
    announce_quota()
    tolerate_readers()
    invocation = Invocation.of(sys.argv[1:], list(red.commands))
    unwind_on_signals()
    try:
        code = _run(invocation)
    except KeyboardInterrupt:  # While an error was being reported.
        code = 130
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Already reported; Python would try again on its way out and change the exit code.
            discard(stream.fileno())
    sys.exit(code)
