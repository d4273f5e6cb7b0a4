"""Convergence curves as a PNG."""

import io
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from redcli.report import figures
from redcli.report.curves import Against, Chart, chart_of
from redcli.report.figures import finite
from redcli.report.record import Entry

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEGEND_ROWS = 22
_WIDE_RANGE = 30  # Where one method takes this many times longer, a linear axis hides the other.
_LEVEL_DASHES = ((5, 3), (1, 2), (6, 2, 1, 2), (10, 3), (6, 2, 1, 2, 1, 2))


def curves_png(entries: Sequence[Entry], against: Against) -> bytes:
    """One picture's curves. Results that have none, such as baselines, are level lines."""
    from matplotlib.figure import Figure

    chart = chart_of(entries, against)
    columns = 1 + len(entries) // _LEGEND_ROWS
    figure = Figure(figsize=(6.5 + 2.5 * columns, 5), dpi=110, layout="constrained")
    axes = figure.subplots()
    labels = _draw_curves(axes, chart)
    if chart.scored or not chart.curves:
        labels += _draw_levels(axes, entries, drawn=labels)
    axes.set(xlabel=chart.x_title, ylabel=chart.y_title if chart.curves else "PSNR (dB)")
    axes.grid(alpha=0.25)
    if entries:
        scored = next((entry for entry in entries if figures.is_scored(entry.values)), entries[0])
        how = figures.phrase(" ({})", figures.convention(scored.values))
        axes.set_title(figures.name(scored.values) + how, parse_math=False, fontsize=10)
    if labels:
        # The labels go in afterwards: a legend drops those that start with an underscore.
        blanks = ["-"] * len(labels)
        legend = figure.legend(axes.lines, blanks, loc="outside right upper", ncols=columns)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False, fontsize=9)
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # A name may have letters the font lacks.
        figure.savefig(data, format="png", metadata={"Software": None})
    return data.getvalue()


def _draw_curves(axes: "Axes", chart: Chart) -> list[str]:
    from matplotlib.ticker import MaxNLocator

    for curve in chart.curves:
        across, up = zip(*curve.points, strict=True)
        style = (0, curve.dashes) if curve.dashes else "-"
        axes.plot(across, up, color=curve.colour, linestyle=style, marker="o", markevery=[-1])
    ends = [curve.points[-1][0] for curve in chart.curves]
    if ends and max(ends) > _WIDE_RANGE * min(ends) > 0:
        axes.set_xscale("log", nonpositive="mask")
        axes.xaxis.set_major_formatter("{x:g}")
    elif chart.x_title != "seconds":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if chart.curves and not chart.scored:
        axes.set_yscale("log")
    return [curve.label for curve in chart.curves]


def _draw_levels(axes: "Axes", entries: Sequence[Entry], drawn: list[str]) -> list[str]:
    labels: list[str] = []
    for entry in entries:
        psnr = finite(entry.values.get("psnr"))
        label = figures.method(entry.values) or figures.name(entry.values)
        if psnr is not None and label not in drawn:
            dashes = _LEVEL_DASHES[len(labels) % len(_LEVEL_DASHES)]
            axes.axhline(psnr, color="0.4", linewidth=1, linestyle=(0, dashes), zorder=1)
            labels.append(label)
    return labels
