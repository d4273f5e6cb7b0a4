"""The body of `merge`, whose many inputs make one task."""

from pathlib import Path

from redcli.cli import flags as parsed
from redcli.cli import running
from redcli.cli.flags import Flags
from redcli.cli.restoring import resolved
from redcli.cli.slips import check_output_is_flagged
from redcli.files.finding import identity
from redcli.files.overwriting import is_output_of
from redcli.files.planning import STREAM, Task, plan_inputs, plan_tasks
from redcli.jobs.merging import Merging
from redcli.jobs.restoring import Illustration


def _frames(flags: Flags) -> list[Task]:
    """Without what an earlier run wrote into their folder."""
    inputs, output, reference = flags["inputs"], flags["output"], flags["reference"]
    passed_over = [*parsed.files_read(flags), *([Path(reference)] if reference else [])]
    frames = plan_inputs(inputs, output, None, passed_over, parsed.selection_from(flags))
    if output and identity(Path(output)) not in {identity(Path(each)) for each in inputs}:
        rest = [f for f in frames if not f.source or identity(f.source) != identity(Path(output))]
        if rest and is_output_of(Path(output), rest[0].source):
            return rest
    return frames


def merge_files(flags: Flags) -> int:
    check_output_is_flagged("merge", flags["inputs"], flags["output"])
    gates = parsed.gates_from(flags, flags["reference"] is not None)
    config, method = parsed.job_config_from(flags, False), parsed.method_from(flags)
    first, *rest = _frames(flags)
    others = [frame.source for frame in rest if frame.source]
    (task,) = plan_tasks(
        [str(first.source or STREAM)],
        flags["output"],
        "merged",
        flags["format"],
        flags["reference"],
        [*parsed.files_read(flags), *others],
        suffix=flags["suffix"] or "",
        allow_new=flags["allow_new"],
        only=flags["only"],
    )
    running.check_picture_output(flags, task)
    running.check_outputs(flags, [task, *rest])
    drawn = Illustration(running.wants_page(flags), running.preview_bytes(flags, 1))
    job = Merging(config, method, drawn, {}, others)
    report = running.run(
        flags, job, [task], gates.judge, **resolved(config), denoiser=method.engine_name
    )
    return running.publish(report, flags)
