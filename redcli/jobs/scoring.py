"""`score`, for one pair of files."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from redcli.errors import RedError
from redcli.files.compositing import aligned
from redcli.files.masks import doubts_about, masks_of
from redcli.files.picture import Picture
from redcli.files.planning import Task
from redcli.files.writing import encode_array
from redcli.jobs.batch import JobOutput, entry_for, naming
from redcli.jobs.pictures import IoOptions
from redcli.report.difference import difference_picture, most_different
from redcli.report.metrics import quality_values
from redcli.report.record import Entry
from redcli.report.scored import Convention, Scored
from redcli.restore.pipeline import Execution


@dataclass(frozen=True)
class Scoring:
    """A task's destination, if it has one, is for the picture of the difference."""

    io: IoOptions
    convention: Convention
    preview_bytes: int = 0
    shared_mask: Picture | None = None

    def sharing_mask(self, path: Path) -> "Scoring":
        """The same job with one mask for every picture, which is read now and only once."""
        return replace(self, shared_mask=self.io.read(path, mask=True))

    def _read(self, task: Task) -> tuple[Scored, Scored, list[str]]:
        """The reference, the picture, and the warnings about them."""
        pictures = aligned(self.io.read(task.reference), self.io.read(task.source))
        reference, image, warnings = self.io.scored_pair(*pictures)
        if task.mask is not None:
            drawn = self.shared_mask or self.io.read(task.mask, mask=True)
            with naming(f"{task.name} with {task.mask}"):
                masks = masks_of(drawn, pictures[0])
            warnings += [
                f"the mask {task.mask} {each}" for each in doubts_about(masks, pictures[0])
            ]
            reference = replace(reference, masks=masks)
        return reference, image, warnings

    def __call__(self, task: Task, execution: Execution) -> JobOutput:
        if task.new:  # It is still read: a damaged file is not to become a reference.
            warnings = list(self.io.read(task.source).warnings)
            return JobOutput([entry_for(task, status="skipped", warnings=warnings)])
        reference, image, warnings = self._read(task)
        with naming(f"{task.name} against {task.reference or 'standard input'}"):
            values = quality_values(reference, image, self.convention)
        entry = entry_for(task, reference=str(task.reference or "-"), **values, warnings=warnings)
        if self.preview_bytes:
            self._draw(entry, reference, image, self.preview_bytes)
        if task.destination is None:
            return JobOutput([entry])
        picture, gain = difference_picture(*most_different(reference, image))
        entry.values |= {"output": str(task.destination), "amplification": gain}
        return JobOutput([entry], [(task.destination, encode_array(picture, task.format or "png"))])

    def _draw(self, entry: Entry, reference: Scored, image: Scored, budget: int) -> None:
        from redcli.report.marking import scored_preview

        entry.preview = scored_preview(*most_different(reference, image), self.convention, budget)

    def illustrate(self, tasks: Sequence[Task], entries: Sequence[Entry]) -> None:
        """Draw a judged batch for its page. Only now is it known which pictures need the room."""
        from redcli.report.previews import NO_ROOM, PageRoom

        differing = [
            (task, entry)
            for task, entry in zip(tasks, entries, strict=True)
            if entry.values.get("changed_pixels") or entry.values.get("identical") is False
        ]
        room = PageRoom(len(entries))
        for failed in (True, False):
            group = [pair for pair in differing if (pair[1].status == "failed") == failed]
            for index, (task, entry) in enumerate(group):
                if budget := room.share(len(group) - index):
                    with suppress(RedError):  # A file that has changed since keeps its figures.
                        self._draw(entry, *self._read(task)[:2], budget)
                    room.take(entry.preview)
                else:
                    entry.preview = NO_ROOM
