"""The lines of a convergence chart, whichever way it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from redcli.report import figures
from redcli.report.figures import finite
from redcli.report.record import CurvePoint, Entry

Against = Literal["calls", "seconds"]

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31", "#7f5fd0")
_DASHES: tuple[tuple[int, ...], ...] = ((), (4, 2), (1, 1), (5, 1, 1, 1))


@dataclass(frozen=True)
class Curve:
    label: str
    points: list[tuple[float, float]]
    colour: str
    dashes: tuple[int, ...]


@dataclass(frozen=True)
class Chart:
    """PSNR where there is a reference, and otherwise the step's size, for a logarithmic axis."""

    curves: list[Curve]
    scored: bool
    x_title: str

    @property
    def y_title(self) -> str:
        return "PSNR (dB)" if self.scored else "step size (rms, 255ths)"


def chart_of(entries: Sequence[Entry], against: Against) -> Chart:
    steps = [point for entry in entries for point in entry.curve]
    scored = any(finite(point.psnr) is not None for point in steps)
    # A lone baseline calls no denoiser, so its steps are counted instead.
    by_step = against == "calls" and bool(steps) and not any(point.calls for point in steps)
    curves: list[Curve] = []
    for entry in entries:
        if against == "calls" and not by_step and not any(point.calls for point in entry.curve):
            continue
        points = [
            (float(step if by_step else getattr(point, against)), height)
            for step, point in enumerate(entry.curve, 1)
            if (height := _height(point, scored)) is not None
        ]
        if points:
            label = figures.method(entry.values) or figures.name(entry.values)
            turn, colour = divmod(_place(entry, entries), len(_COLOURS))
            curves.append(Curve(label, points, _COLOURS[colour], _DASHES[turn % len(_DASHES)]))
    x_title = "steps" if by_step else "denoiser calls" if against == "calls" else "seconds"
    return Chart(curves, scored, x_title)


def _place(entry: Entry, entries: Sequence[Entry]) -> int:
    """An entry keeps its colour from one chart to the next."""
    return [id(each) for each in entries if each.curve].index(id(entry))


def _height(point: CurvePoint, scored: bool) -> float | None:
    if scored:
        return finite(point.psnr)
    return finite(point.change) if point.change > 0 else None
