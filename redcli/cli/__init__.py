"""The `red` command. Heavy libraries load only once a command has something to do."""

import contextlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import click

from redcli.cli.commands import SUMMARIES, Commands
from redcli.cli.console import complain
from redcli.cli.signals import unwind_on_signals
from redcli.errors import RedError
from redcli.files.quiet import cause_of
from redcli.files.streams import discard, tolerate_readers
from redcli.threads import announce_quota
from redcli.version import __version__

if TYPE_CHECKING:
    from redcli.cli.invocation import Invocation


@click.group(
    cls=Commands,
    epilog="Each command has its own --help. Exit codes: 0 done, 1 a check such as --min-psnr "
    "failed, 2 an error, 130 interrupted.",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="red", message="%(prog)s %(version)s")
def red() -> None:
    """Remove blur and noise, enlarge pictures and fill holes.

    \b
    Examples:
      red fix photos/ -o fixed/
      red deblur photo.jpg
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


def _invocation() -> "Invocation":
    from redcli.cli.invocation import Invocation

    return Invocation.of(sys.argv[1:], list(SUMMARIES))


def _run(invocation: Callable[[], "Invocation"]) -> int:
    """`invocation` is made when it is first needed, since `--help` owes no report."""
    name = "redcli" if Path(sys.argv[0]).stem == "redcli" else "red"
    try:
        return int(red.main(prog_name=name, standalone_mode=False, obj=invocation) or 0)
    except (click.Abort, KeyboardInterrupt):
        invocation().give_up("the run was interrupted")
        complain("interrupted", "finished outputs are kept; --skip-existing goes on from here")
        return 130
    except Exception as error:
        with contextlib.suppress(OSError):  # Standard error may be what cannot be written.
            if isinstance(error, click.exceptions.NoArgsIsHelpError):
                error.show()
            else:
                complain("error", _cause(error))
        invocation().give_up(_cause(error))
        return 2


def main() -> None:
    announce_quota()
    tolerate_readers()
    unwind_on_signals()
    try:
        code = _run(cache(_invocation))
    except KeyboardInterrupt:  # While an error was being reported.
        code = 130
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Already reported; Python would try again on its way out and change the exit code.
            discard(stream.fileno())
    sys.exit(code)
