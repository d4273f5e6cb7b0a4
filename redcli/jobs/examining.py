"""`fix --dry-run`, for one file."""

import time
from dataclasses import dataclass, replace
from functools import partial

from redcli.files.planning import Task
from redcli.jobs.batch import JobOutput, entry_for
from redcli.jobs.inputs import JobConfig, prepare
from redcli.jobs.restoring import found_values
from redcli.restore import steering
from redcli.restore.pipeline import Execution, examine
from redcli.restore.settings import Method


@dataclass(frozen=True)
class Examining:
    """A file of several frames is reported by its first, as when it is restored."""

    config: JobConfig
    method: Method
    preview_bytes: int

    def __call__(self, task: Task, execution: Execution) -> JobOutput:
        execution.announce("reading")
        loaded, began = prepare(task, self.config), time.perf_counter()
        seen, degradation = loaded.observations[0], loaded.degradation
        if degradation.bayer:
            seen = replace(seen, pixels=steering.demosaiced(seen, degradation.bayer))
        execution.announce("looking for faults")
        job = partial(examine, degradation=degradation, method=self.method)
        (findings,) = (execution.remote or map)(job, [seen])
        entry = entry_for(
            task,
            input_sha256=loaded.picture.sha256,
            size=list(seen.size),
            frames=len(loaded.observations),
            **found_values(findings),
            seconds=time.perf_counter() - began,
            warnings=[*loaded.picture.warnings, *loaded.notes],
        )
        if self.preview_bytes:
            from redcli.report.previews import make_thumbnail

            entry.preview = make_thumbnail(seen.pixels, loaded.peak, self.preview_bytes)
        return JobOutput([entry])
