"""`red compare`"""

import shlex
from typing import TYPE_CHECKING, Any

import click

from redcli.cli import options
from redcli.errors import RedError
from redcli.restore.presets import PRESETS
from redcli.restore.settings import Method
from redcli.solvers import BASELINES, SOLVERS

if TYPE_CHECKING:
    from redcli.jobs.inputs import JobConfig

_LISTED = ("denoiser", "solver", "preset", "lambda_", "sigma_f")
_DAMAGE = (
    "psf",
    "psf_background",
    "psf_center",
    "psf_oversampling",
    "noise",
    "peak",
    "reference",
    "shave",
    "channel",
    "allow_new",
    "mask",
)
_DEFAULTS = {
    "scale": 1,
    "grid": "center",
    "boundary": "open",
    "seed": 0,
    "shave": 0,
    **vars(Method()),
}


def _winner_command(flags: dict[str, Any], config: "JobConfig", method: Method) -> str:
    degradation = config.degradation
    command = "denoise" if not degradation.blur else "superres" if degradation.resizes else "deblur"
    given = (
        {name: flags[name] for name in (*_DAMAGE, "seed")}
        | vars(method)
        | {"denoiser": method.engine_name}
    )
    if degradation.blur:
        given |= {"boundary": degradation.boundary, "linear": degradation.linear}
        given |= (
            {"scale": flags["scale"], "grid": degradation.grid}
            if degradation.resizes
            else {
                "voxel": ",".join(f"{side:g}" for side in degradation.voxel) or None,
                "axes": degradation.axes,
            }
        )
    else:
        given = {
            name: value
            for name, value in given.items()
            if name in (*_DAMAGE, "seed", "denoiser", "preset", "strength", "color", "sigma_f")
        }
    words = ["red", command, *flags["inputs"], *(["--simulate"] if config.seed is not None else [])]
    for name in ("include", "exclude"):
        words += [word for glob in flags[name] for word in (f"--{name}", glob)]
    for name, value in given.items():
        if (
            value is not None
            and value is not False
            and (name == "solver" or value != _DEFAULTS.get(name))
        ):
            words += [
                f"--{name.rstrip('_').replace('_', '-')}",
                *([] if value is True else [str(value)]),
            ]
    return shlex.join(words)


def _settle_damage(flags: dict[str, Any]) -> None:
    if flags["psf"] is None and flags["scale"] == 1:
        if flags["noise"] is None and flags["reference"] is None:
            raise RedError(
                "compare needs --psf, --scale or --noise to degrade the pictures by; "
                "to measure one picture against another, use: red score REFERENCE IMAGE"
            )
        flags["psf"] = "auto" if flags["noise"] is None else "none" if flags["solver"] else None


@options.command(
    "output denoiser solver psf noise scale reference",
    "red compare blurred/ --reference clean/ --psf psf.txt --preset fast,best",
)
@options.inputs
@options.psf(None, "none; auto with --reference", "Only with --reference", stacks=True)
@options.together(options.shrinking, options.noise, options.seed, options.reference)
@click.option(
    "-o",
    "--output",
    type=options.ANY_PATH,
    help="A folder for the outputs, contact sheets and curves.",
)
@click.option(
    "--denoiser", type=options.ListOf(click.STRING), help="Denoisers, separated by commas."
)
@click.option(
    "--solver",
    type=options.ListOf(click.Choice([*SOLVERS, *BASELINES, "input"])),
    help=f"Solvers and classical methods: {', '.join([*SOLVERS, *BASELINES])}, input.",
)
@click.option(
    "--preset",
    type=options.ListOf(click.Choice(list(PRESETS))),
    help=f"Presets: {', '.join(PRESETS)}.",
)
@click.option("--lambda", "lambda_", type=options.ListOf(options.POSITIVE), help="Values of λ.")
@click.option("--sigma-f", type=options.ListOf(options.POSITIVE), help="Values of σ_f.")
@click.option(
    "--baselines/--no-baselines",
    default=None,
    help="Add the input and the classical methods. [default: when nothing is listed]",
)
@options.together(
    options.strength, options.color, options.tuning, options.forward_model, options.scoring
)
@options.together(options.exact_psf, options.stacks, options.mask(), options.bayer)
@options.together(options.reporting, options.selecting, options.reading, options.parallel)
def compare(**flags: Any) -> int:
    """Rank denoisers and solvers on your own pictures.

    INPUTS are clean, and are degraded once for all contenders. With --reference they are already
    degraded.

    \b
    Examples:
      red compare clean.png --psf box:9 --noise 2
      red compare clean/ --psf box:9 --denoiser median,unet --solver fp,admm
    """
    from redcli.cli import flags as parsed
    from redcli.cli import restoring, running
    from redcli.cli.folders import tasks_with_folders
    from redcli.files.planning import with_masks
    from redcli.jobs.comparing import Comparing, files_at_risk, ranking
    from redcli.jobs.contenders import Lists, contenders
    from redcli.jobs.restoring import Illustration

    _settle_damage(flags)
    gates, config = (
        parsed.gates_from(flags, True),
        parsed.job_config_from(flags, flags["reference"] is None),
    )
    base = parsed.method_from({**flags, **dict.fromkeys(_LISTED), "solver": "sd"})
    engines = [
        engine
        for spec in flags["denoiser"] or ()
        if (engine := parsed.engine_from(spec)) is not None
    ]
    lists = Lists(engines, *(flags[name] or () for name in _LISTED[1:]))
    rows = contenders(
        lists, base, flags["scale"] if config.degradation.blur else None, flags["baselines"]
    )
    tasks = tasks_with_folders(
        flags["inputs"],
        flags["output"],
        flags["reference"],
        parsed.files_read(flags),
        parsed.selection_from(flags),
        flags["allow_new"],
    )
    tasks = with_masks(tasks, flags["mask"]) if flags["mask"] else tasks
    replaced = [(task, path) for task in tasks for path in files_at_risk(task, rows)]
    running.check_outputs(flags, tasks, folders=True, companions=replaced)
    curves = flags["output"] is not None or running.wants_page(flags)
    job = Comparing(
        config, rows, Illustration(curves, running.preview_bytes(flags, len(tasks) * len(rows)))
    )
    by_label = {row.label: row for row in rows}

    def judge(values: dict[str, Any]) -> None:
        if by_label[values["label"]].gated or not any(row.gated for row in rows):
            gates.judge(values)

    report = running.run(flags, job, tasks, judge, **restoring.resolved(config))
    table = ranking(report.entries)
    winner = next(
        (
            method
            for row in table
            if not row["errors"] and (method := by_label[row["label"]].method)
        ),
        None,
    )
    report.extras = {
        "ranking": table,
        "winner_command": winner and _winner_command(flags, config, winner),
    }
    return running.publish(report, flags)
