"""`score`, for one pair of files."""

from dataclasses import dataclass

import numpy as np

from redcli.arrays import Image
from redcli.files.planning import Task
from redcli.files.writing import encode_array
from redcli.jobs.batch import Outcome, entry_for, naming
from redcli.jobs.inputs import quality_values
from redcli.jobs.pictures import IoOptions
from redcli.report.metrics import Convention, Scored, check_comparable, psnr
from redcli.restore.pipeline import Execution


def _most_different(reference: Scored, image: Scored) -> tuple[Image, Image]:
    """The page of a stack that is drawn."""

    def likeness(pair: tuple[Image, Image]) -> float:
        channel = "rgb" if pair[0].ndim == pair[1].ndim else "y"
        figure = psnr(
            Scored(pair[:1], reference.peak), Scored(pair[1:], image.peak), Convention(channel)
        )
        return np.inf if figure is None else figure

    pairs = list(zip(reference.frames, image.frames, strict=True))
    return min(pairs, key=likeness) if len(pairs) > 1 else pairs[0]


@dataclass(frozen=True)
class Scoring:
    """A task's destination, if it has one, is for the picture of the difference."""

    io: IoOptions
    convention: Convention
    preview_bytes: int = 0

    def __call__(self, task: Task, execution: Execution) -> Outcome:
        pictures = self.io.read(task.reference), self.io.read(task.source)
        # Of an 8-bit file and a deeper one, `--peak` can only mean the deeper.
        deeper = max(pictures, key=lambda picture: picture.frames[0].pixels.itemsize)
        reference, image = (self.io.scored(picture, deeper) for picture in pictures)
        with naming(f"{task.name} against {task.reference or 'standard input'}"):
            check_comparable(
                [f.shape for f in reference.frames],
                [f.shape for f in image.frames],
                self.convention,
            )
            values = quality_values(reference, image, self.convention)
        warnings = [warning for picture in pictures for warning in picture.warnings]
        if any(
            picture.step == 0 and abs(picture.frames[0].pixels).max() > 4 * scored.peak
            for picture, scored in zip(pictures, (reference, image), strict=True)
        ):
            warnings.append("values lie far outside full scale; set --peak, which PSNR refers to")
        entry = entry_for(task, reference=str(task.reference or "-"), **values, warnings=warnings)
        shown = _most_different(reference, image)
        if self.preview_bytes:
            from redcli.report.previews import make_preview

            rescaled = (
                shown[1]
                if image.peak == reference.peak
                else shown[1] * np.float32(reference.peak / image.peak)
            )
            entry.preview = make_preview(shown[0], rescaled, reference.peak, self.preview_bytes)
        if task.destination is None:
            return Outcome([entry])
        from redcli.report.difference import difference_picture

        picture, gain = difference_picture(*shown, (reference.peak, image.peak))
        entry.values |= {"output": str(task.destination), "amplification": gain}
        return Outcome([entry], [(task.destination, encode_array(picture, task.format or "png"))])
