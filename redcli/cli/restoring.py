"""The body that `fix`, `deblur`, `superres`, `denoise` and `inpaint` share."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from redcli.cli import flags as parsed
from redcli.cli import running
from redcli.cli.flags import Flags
from redcli.cli.slips import check_output_is_flagged
from redcli.errors import RedError
from redcli.files.planning import Task, plan_tasks
from redcli.jobs.batch import naming
from redcli.jobs.examining import Examining
from redcli.jobs.inputs import JobConfig
from redcli.jobs.restoring import Illustration, Restoring
from redcli.restore.blurs import Blur
from redcli.restore.simulation import fully_specified


def _is_deep(blur: Blur | None) -> bool:
    return blur is not None and blur.for_stacks


def _psf_paths(flags: Flags, tasks: Sequence[Task], blur: Blur | None) -> dict[Task, Path]:
    """Where `--save-psf` puts each picture's PSF. Text cannot hold one that may be 3-D."""
    target = flags.get("save_psf")
    if target is None:
        return {}
    deep = _is_deep(blur)
    if (
        len(tasks) > 1
        or target.endswith(("/", os.sep))
        or any(map(os.path.isdir, (target, *flags["inputs"])))
    ):
        stems = [task.relative.with_suffix("") for task in tasks]
        distinct = len(set(stems)) == len(stems)
        ending = (flags["suffix"] or "") + (".tif" if deep else ".txt")
        return {
            task: Path(target, f"{stem if distinct else task.relative}{ending}")
            for task, stem in zip(tasks, stems, strict=True)
        }
    from redcli.files.psf_files import encode_psf

    with naming(target):
        encode_psf(np.ones((2, 2, 2) if deep else (1, 1)), Path(target).suffix)
    return {tasks[0]: Path(target)}


def _tasks(flags: Flags, tag: str, passed_over: Sequence[Path] = ()) -> list[Task]:
    command = click.get_current_context().info_name or ""
    check_output_is_flagged(command, flags["inputs"], flags["output"])
    return plan_tasks(
        flags["inputs"],
        flags["output"],
        tag,
        flags["format"],
        flags.get("reference"),
        [*parsed.files_read(flags), *passed_over],
        selection=parsed.selection_from(flags),
        suffix=flags["suffix"] or "",
        allow_new=flags["allow_new"],
        mask=flags.get("mask"),
        only=flags.get("only"),
    )


def planned(flags: Flags, tag: str, config: JobConfig) -> tuple[list[Task], dict[Task, Path]]:
    """The tasks, and where each one's PSF is saved. All of it can be written."""
    blur = config.degradation.blur
    psf_folder = Path(flags["save_psf"]) if flags.get("save_psf") else None
    # A 3-D PSF is saved as a picture, which a second run must not take for an input.
    passed_over = [psf_folder] if _is_deep(blur) and psf_folder and psf_folder.is_dir() else []
    tasks = _tasks(flags, tag, passed_over)
    saved_psfs = _psf_paths(flags, tasks, blur)
    running.check_picture_output(flags, tasks[0])
    running.check_outputs(flags, tasks, companions=saved_psfs.items())
    return tasks, saved_psfs


def resolved(config: JobConfig) -> dict[str, Any]:
    degradation = config.degradation if config.seed is None else fully_specified(config.degradation)
    blur = {"psf": degradation.blur.name} if degradation.blur else {}
    return {**blur, "noise": str(degradation.noise), "channel": config.convention.channel}


def restore_files(flags: Flags, tag: str) -> int:
    gates = parsed.gates_from(flags, flags["simulate"] or flags["reference"] is not None)
    config, method = parsed.job_config_from(flags, flags["simulate"]), parsed.method_from(flags)
    tasks, saved_psfs = planned(flags, tag, config)
    drawn = Illustration(running.wants_page(flags), running.preview_bytes(flags, len(tasks)))
    job = Restoring(config, method, drawn, saved_psfs)
    colour = "luma" if method.luma_only else "all"
    report = running.run(
        flags,
        job,
        tasks,
        gates.judge,
        **resolved(config),
        denoiser=method.engine_name,
        color=colour,
    )
    return running.publish(report, flags)


def examine_files(flags: Flags, tag: str) -> int:
    """The same inputs as a real run takes. Only reports are written."""
    if parsed.gates_from(flags, has_reference=True).any:
        raise RedError("--dry-run makes no result for a gate to check")
    config, method = parsed.job_config_from(flags, flags["simulate"]), parsed.method_from(flags)
    tasks = [replace(task, destination=None) for task in _tasks(flags, tag)]
    running.check_outputs(flags, tasks)
    job = Examining(config, method, running.preview_bytes(flags, len(tasks)))
    return running.publish(running.run(flags, job, tasks), flags)
