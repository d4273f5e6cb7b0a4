"""The frames that `merge` is given, from files or arrays. Files are read when they are needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from redcli.arrays import Array, Shape
from redcli.errors import RedError
from redcli.files.picture import Picture
from redcli.files.volumes import as_burst
from redcli.jobs.pictures import IoOptions
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, Result
from redcli.restore.settings import Degradation, Method


def _described(picture: Picture) -> str:
    rows, cols = picture.frames[0].pixels.shape[:2]
    return f"{cols}x{rows}" + f" in {len(picture.frames)} pages" * (len(picture.frames) > 1)


@dataclass(frozen=True)
class Burst:
    """`read` gives a frame by its place among `names`. Each of its pages is merged by itself."""

    names: Sequence[str]
    read: Callable[[int], Picture]
    first: Picture
    io: IoOptions

    @classmethod
    def within(cls, picture: Picture, axes: str | None, io: IoOptions) -> "Burst":
        """The frames of one stack or animation."""
        first, lines = as_burst(picture, axes)

        def read(index: int) -> Picture:
            return replace(first, frames=tuple(picture.frames[line[index]] for line in lines))

        return cls([f"page {at + 1}" for at in lines[0]], read, first, io)

    def observation(self, index: int, page: int) -> Observation:
        picture, first = self.read(index), self.first
        sizes = ([frame.pixels.shape[:2] for frame in each.frames] for each in (picture, first))
        if next(sizes) != next(sizes):
            raise RedError(
                f"{self.names[index]} is {_described(picture)}, and {self.names[0]} is "
                f"{_described(first)}; frames must be of one size"
            )
        return self.io.observations(replace(picture, frames=(picture.frames[page],)))[0]

    def restore(
        self,
        firsts: list[Observation],
        degradation: Degradation,
        method: Method,
        execution: Execution,
    ) -> list[Result]:
        """A result for each page. The one that stands out most from its noise gives the poses."""
        from redcli.restore.bursts.merging import restore_burst

        def clarity(page: int) -> float:
            seen = firsts[page]
            return seen.levels.extent / max(seen.noise.level, seen.faint_noise)

        pages, results, poses = range(len(firsts)), {}, list[Array | None]()
        settings = degradation, method, execution.part(1 / len(pages))
        for page in sorted(pages, key=clarity, reverse=True) if len(pages) > 1 else pages:
            frame = partial(self.observation, page=page)
            results[page] = restore_burst(firsts[page], frame, len(self.names), poses, *settings)
            poses = [each.pose if each else None for each in results[page].contributions]
        strangers = (name for name, pose in zip(self.names, poses, strict=True) if pose is None)
        warnings = [
            f"{name} does not show the first frame's scene, and is left out" for name in strangers
        ]
        results[0] = replace(results[0], warnings=(*warnings, *results[0].warnings))
        return [results[page] for page in pages]

    def values(self, result: Result) -> list[dict[str, Any]]:
        """For the report. A shift is that of the scene at the picture's middle, as (x, y)."""
        size: Shape = self.first.frames[0].pixels.shape[:2]
        middle, listed = np.array([(size[0] - 1) / 2, (size[1] - 1) / 2, 1]), []
        for name, each in zip(self.names, result.contributions, strict=True):
            entry = {"input": name, "shift": None, "roll": None, "exposure": None, "weight": 0.0}
            if each:
                there, turn = each.pose @ middle, each.pose[:2, :2]
                roll = np.arctan2(turn[1, 0] - turn[0, 1], np.trace(turn))
                shift = (there / there[2] - middle)[1::-1].tolist()
                entry.update(
                    shift=shift,
                    roll=float(np.degrees(roll)),
                    exposure=each.exposure,
                    weight=each.weight,
                )
            listed.append(entry)
        return listed
