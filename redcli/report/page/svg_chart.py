"""A convergence chart as inline SVG, in the page's own colours."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

from redcli.report.curves import Chart, Curve

_WIDTH, _HEIGHT = 400, 230
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 384, 10, 190
_MOST_POINTS = 60


@dataclass(frozen=True)
class _Axis:
    ticks: list[float]
    start: float
    end: float

    def place(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.start + share * (self.end - self.start), 1)


def chart_figure(chart: Chart) -> str:
    if not chart.curves:
        return ""
    lines = [
        [(x, y if chart.scored else math.log10(y)) for x, y in _thinned(curve.points)]
        for curve in chart.curves
    ]
    xs, ys = zip(*(point for line in lines for point in line), strict=True)
    across = _Axis(_ticks(0, max(xs), 0.001 if chart.x_title == "seconds" else 1), _LEFT, _RIGHT)
    up = _Axis(_ticks(min(ys), max(ys), 0.01 if chart.scored else 1), _BOTTOM, _TOP)
    title = f"{chart.y_title} against {chart.x_title}"
    parts = [
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}">',
        *_axes(chart, across, up),
    ]
    for curve, line in zip(chart.curves, lines, strict=True):
        placed = [(across.place(x), up.place(y)) for x, y in line]
        points = " ".join(f"{x:g},{y:g}" for x, y in placed)
        parts += [
            f'<polyline points="{points}" {_stroke(curve)}>'
            f"<title>{escape(curve.label)}</title></polyline>",
            f'<circle cx="{placed[-1][0]}" cy="{placed[-1][1]}" r="3" fill="{curve.colour}"/>',
        ]
    legend = "".join(map(_legend_item, chart.curves))
    return f'<figure class="chart">{"".join(parts)}</svg><figcaption>{legend}</figcaption></figure>'


def _axes(chart: Chart, across: _Axis, up: _Axis) -> list[str]:
    grid = "".join(f"M{_LEFT} {up.place(tick):g}H{_RIGHT}" for tick in up.ticks)
    middle = (_TOP + _BOTTOM) // 2
    return [
        f'<path d="{grid}"/>',
        *(f'<text x="{across.place(x)}" y="{_BOTTOM + 16}">{x:g}</text>' for x in across.ticks),
        *(
            f'<text class="y" x="{_LEFT - 6}" y="{up.place(y) + 4:g}">'
            f"{f'{y:g}' if chart.scored else _power_of_ten(y)}</text>"
            for y in up.ticks
        ),
        f'<text x="{(_LEFT + _RIGHT) // 2}" y="{_HEIGHT - 5}">{chart.x_title}</text>',
        f'<text transform="translate(12 {middle}) rotate(-90)">{chart.y_title}</text>',
    ]


def _power_of_ten(exponent: float) -> str:
    return f"{10.0**exponent:g}" if abs(exponent) < 4 else f"1e{exponent:g}"


def _stroke(curve: Curve) -> str:
    dashes = " ".join(str(2 * length) for length in curve.dashes) or "none"
    return f'stroke="{curve.colour}" stroke-dasharray="{dashes}"'


def _legend_item(curve: Curve) -> str:
    sample = f'<svg viewBox="0 0 24 8"><polyline points="0,4 24,4" {_stroke(curve)}/></svg>'
    return f"<span>{sample}{escape(curve.label)}</span>"


def _thinned(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Denser at the start, where a curve bends."""
    if len(points) <= _MOST_POINTS:
        return list(points)
    shares = ((index / (_MOST_POINTS - 1)) ** 2 for index in range(_MOST_POINTS))
    return [
        points[index] for index in sorted({round(share * (len(points) - 1)) for share in shares})
    ]


def _ticks(low: float, high: float, finest: float) -> list[float]:
    """Round values that span the range."""
    rough = max((high - low) / 5, finest)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= rough)
    first = math.floor(low / step)
    return [index * step for index in range(first, max(math.ceil(high / step), first + 1) + 1)]
