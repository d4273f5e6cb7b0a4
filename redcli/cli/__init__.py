"""The `red` command. Heavy libraries load only once a command has something to do."""

import contextlib
import os
import sys
from pathlib import Path

import click

from redcli.cli.check_denoiser import check_denoiser
from redcli.cli.compare import compare
from redcli.cli.console import complain
from redcli.cli.deblur import deblur
from redcli.cli.degrade import degrade
from redcli.cli.denoise import denoise
from redcli.cli.score import score
from redcli.cli.superres import superres
from redcli.cli.train import train
from redcli.errors import RedError
from redcli.threads import announce_quota
from redcli.version import __version__


@click.group(
    commands=[deblur, superres, denoise, degrade, compare, score, check_denoiser, train],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="red", message="%(prog)s %(version)s")
def red() -> None:
    """Remove blur and noise, and enlarge pictures, by Regularization by Denoising.

    \b
    Examples:
      red deblur photo.jpg
      red deblur scans/ -o restored/ --psf psf.tif
      red superres small.png -o large.png --scale 3
      red score golden/ rendered/ --min-psnr 35

    Exit codes: 0 done, 1 a gate failed, 2 an error, 130 interrupted.
    """


def _run() -> int:
    name = "redcli" if Path(sys.argv[0]).stem == "redcli" else "red"
    try:
        return int(red.main(prog_name=name, standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        complain("error", " ".join(error.format_message().split()))
    except RedError as error:
        complain("error", str(error))
    except MemoryError:
        complain("error", "there is not enough memory")
    except OSError as error:
        complain("error", f"{error.filename or 'the report'}: {error.strerror or error}")
    except (click.Abort, KeyboardInterrupt):
        complain("interrupted", "finished outputs are kept; --skip-existing goes on from here")
        return 130
    return 2


def main() -> None:
    announce_quota()
    code = _run()
    try:
        sys.stdout.flush()
    except (OSError, AttributeError):
        # Already reported; Python would try again on its way out and change the exit code.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.exit(code)
