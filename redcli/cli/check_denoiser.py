"""`red check-denoiser`"""

from pathlib import Path
from typing import Any

import click

from redcli.cli import options
from redcli.solvers import SOLVERS


@options.command("denoiser output sigma_f report", name="check-denoiser")
@click.argument("inputs", nargs=-1, type=options.ANY_PATH, metavar="[IMAGE]...")
@options.denoiser
@click.option(
    "-o",
    "--output",
    type=options.ANY_PATH,
    help="A folder for the plots and the leading eigenvector.",
)
@click.option(
    "--sigma-f",
    type=options.POSITIVE,
    help="The denoiser's level, on the 0-255 scale. [default: 5, or the solver's]",
)
@click.option(
    "--epsilon",
    type=options.Number(0, 0.99, above=True),
    default=0.01,
    show_default=True,
    help="The ε of f((1+ε)x).",
)
@click.option(
    "--max-homogeneity",
    type=options.Number(0),
    default=1e-3,
    show_default=True,
    help="The largest deviation that passes.",
)
@click.option(
    "--max-radius",
    type=options.Number(0),
    default=1.01,
    show_default=True,
    help="The largest spectral radius that passes.",
)
@click.option(
    "--tolerance",
    "--tol",
    type=options.Number(0),
    default=1e-5,
    show_default=True,
    help="The power method's tolerance.",
)
@click.option(
    "--max-steps",
    type=options.Whole(10),
    metavar="N",
    default=300,
    show_default=True,
    help="The power method's most steps.",
)
@click.option(
    "--size",
    type=options.Whole(8),
    metavar="N",
    default=256,
    show_default=True,
    help="Check the middle N×N pixels.",
)
@options.psf(None, "check the picture as it is")
@options.together(
    options.scale(least=1, default=1), options.noise, options.seed, options.forward_model
)
@click.option(
    "--solver",
    type=click.Choice(list(SOLVERS)),
    help="The solver whose whole step is checked. [default: fp]",
)
@options.together(options.preset, options.weight)
@click.option("--beta", type=options.POSITIVE, help="β of admm, or β₀ of pnp.")
@click.option("--iterations", type=options.Whole(1), metavar="N", help="The solver's most steps.")
@options.together(options.reporting, options.reading)
def check_denoiser(**flags: Any) -> int:
    """Test whether RED's theory holds for a denoiser.

    RED is Regularization by Denoising. The checks are of homogeneity, passivity and symmetry, and
    of whether the denoiser removes noise at all. A colour denoiser is checked in colour.

    With --psf, --scale or --noise, the picture is degraded and restored, the checks are made at the
    solution, and the radius of the solver's whole step says whether that set-up converges. Exits 1
    if the denoiser is not homogeneous or not passive.

    \b
    Examples:
      red check-denoiser --denoiser median
      red check-denoiser photo.png --denoiser my_filter.py:denoise -o checks/
      red check-denoiser --denoiser tnrd --psf box:9 --noise 1.41 --solver fp
    """
    from dataclasses import fields, replace

    from redcli.cli import flags as parsed
    from redcli.cli import running
    from redcli.cli.folders import tasks_with_folders
    from redcli.errors import RedError
    from redcli.files.planning import Task
    from redcli.jobs.checking import SAMPLE, Checking, Limits

    damaged = flags["psf"] is not None or flags["noise"] is not None or flags["scale"] > 1
    if flags["solver"] and not damaged:
        raise RedError("--solver needs a problem to solve: give --psf, --scale or --noise")
    blur = {"psf": "none"} if flags["psf"] is None and flags["scale"] == 1 else {}
    degradation = parsed.degradation_from({**flags, **blur}, simulated=True) if damaged else None
    method, output = parsed.method_from(flags), flags["output"]
    tasks = [Task(None, SAMPLE, Path("sample"), None, None, None)]
    if flags["inputs"]:
        tasks = tasks_with_folders(flags["inputs"], output, protected=parsed.files_read(flags))
    if output is not None and len(tasks) == 1:
        tasks = [replace(tasks[0], destination=Path(output))]
    drawings = ("homogeneity.png", "power-method.png", "eigenvector.png")
    plots = [(t, t.destination / name) for t in tasks if t.destination for name in drawings]
    running.check_outputs(flags, tasks, folders=True, companions=plots)
    limits = Limits(**{field.name: flags[field.name] for field in fields(Limits)})
    job = Checking(
        method,
        limits,
        parsed.io_options_from(flags),
        flags["size"],
        degradation,
        flags["seed"],
        running.wants_page(flags),
    )
    return running.publish(running.run(flags, job, tasks, denoiser=method.engine_name), flags)
