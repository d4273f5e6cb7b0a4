"""`merge`: one job for all its inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from redcli.files.planning import Task
from redcli.jobs.bursts import Burst
from redcli.jobs.inputs import LoadedInput, prepare, read_input
from redcli.jobs.restoring import Restoring


@dataclass(frozen=True)
class Merging(Restoring):
    """`others` are the files that follow a task's own. With none, that holds all the frames."""

    others: Sequence[Path]

    def load(self, task: Task) -> LoadedInput:
        io, picture, others = self.config.io, read_input(task, self.config), self.others
        if others:
            names = [task.name, *map(str, others)]
            burst = Burst(
                names, lambda at: io.read(others[at - 1]), replace(picture, original=None), io
            )
        else:
            burst = Burst.within(picture, self.config.degradation.axes, io)
        return replace(prepare(task, self.config, burst.first), burst=burst)
