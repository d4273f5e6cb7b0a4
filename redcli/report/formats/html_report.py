"""The report to look at: one page that needs no network."""

import base64
import hashlib
from collections.abc import Sequence
from html import escape
from importlib.resources import files

from redcli.report import figures
from redcli.report.accounts import with_accounts
from redcli.report.curves import Against, chart_of
from redcli.report.facts import Fact
from redcli.report.page.pictures import (
    as_shot_figure,
    field_figure,
    marked_figure,
    plot_figure,
    psf_figure,
    viewer,
)
from redcli.report.page.svg_chart import chart_figure
from redcli.report.record import Entry, Report
from redcli.report.summary import (
    Summary,
    best_first,
    by_picture,
    card_of,
    distinctly_named,
    failures_first,
    settings_of,
    summarise,
    tally,
    warnings_of,
)
from redcli.report.tables import Table
from redcli.report.text import printable
from redcli.version import __version__

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_RESTORED_SIDES, _SCORED_SIDES = ("before", "after"), ("reference", "image")


def render(report: Report) -> str:
    report = failures_first(report)
    summary = summarise(report)
    script, style = (
        files("redcli.report.page").joinpath(name).read_text("utf-8")
        for name in ("viewer.js", "style.css")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"{_POLICY}; script-src 'sha256-{digest}'"
    title = escape(f"red {report.command}")
    verdict = ("failed", "not passed") if report.exit_code else ("passed", "passed")
    parts = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title><style>{style}</style></head><body>",
        f'<h1>{title}: <span class="{verdict[0]}">{verdict[1]}</span></h1>',
        _lead(_opening(summary)),
        f'<p class="note">{escape(tally(report))}</p>',
        figures.phrase('<p class="error">{}</p>', escape(printable(report.message or ""))),
        *_overview(report, summary),
        *_sections(report),
        f"<section><h2>Settings of this run, by red {__version__}</h2>",
        f"<pre>{escape(printable(report.command_line))}</pre>{_facts(settings_of(report))}</section>",
        f"<script>{script}</script></body></html>",
    ]
    return "\n".join(parts)


def _lead(sentences: Sequence[str]) -> str:
    return figures.phrase('<p class="lead">{}</p>', "<br>".join(map(escape, sentences)))


def _opening(summary: Summary) -> list[str]:
    return summary.cards[0].lead if len(summary.cards) == 1 else summary.opening


def _overview(report: Report, summary: Summary) -> list[str]:
    parts = [_table(table, linked=report.command != "compare") for table in summary.tables]
    parts += [f'<p class="note">{escape(note)}</p>' for note in summary.notes]
    if summary.winner_command:
        parts.append(f"<h3>To apply the winner</h3><pre>{escape(summary.winner_command)}</pre>")
    if warnings := "".join(f"<li>{escape(warning)}</li>" for warning in warnings_of(report)):
        parts.append(f"<h3>Warnings</h3><ul>{warnings}</ul>")
    return parts


def _sections(report: Report) -> list[str]:
    if report.command == "compare":
        return [_comparison(group) for group in by_picture(distinctly_named(report).entries)]
    sides = _SCORED_SIDES if report.command == "score" else _RESTORED_SIDES
    sections = []
    for index, entry in enumerate(with_accounts(report).entries):
        card = card_of(entry.values)
        lead = _lead(card.lead) if len(report.entries) > 1 else ""  # One alone opens the page.
        drawings = "" if figures.was_left_alone(entry.values) else _drawings([entry], ["calls"])
        sections.append(
            f'<section id="result-{index}"><h2>{escape(card.title)}</h2>'
            f"{lead}{_result(entry, drawings, sides)}</section>"
        )
    return sections


def _comparison(group: Sequence[Entry]) -> str:
    results = "".join(
        f"<h3>{escape(figures.method(entry.values))}</h3>"
        f"{_lead(card_of(entry.values).lead)}{_result(entry, '')}"
        for entry in best_first(group)
    )
    title = escape(figures.name(group[0].values))
    return f"<section><h2>{title}</h2>{_drawings(group, ['calls', 'seconds'])}{results}</section>"


def _result(entry: Entry, drawings: str, sides: tuple[str, str] = _RESTORED_SIDES) -> str:
    card = card_of(entry.values)
    pictures = viewer(entry.preview, sides) if entry.preview else ""
    if entry.preview and entry.preview.marked:
        pictures = marked_figure(entry.preview.marked) + pictures
        return (
            f'<div class="figures">{_facts(card.facts)}</div><div class="result">{pictures}</div>'
        )
    if entry.preview and entry.preview.as_shot:
        drawings = as_shot_figure(entry.preview.as_shot) + drawings
    drawings += "".join(plot_figure(name, png) for name, png in entry.plots.items())
    return f'<div class="result">{pictures}<div>{_facts(card.facts)}{drawings}</div></div>'


def _drawings(entries: Sequence[Entry], axes: Sequence[Against]) -> str:
    charts = [chart_figure(chart_of(entries, against)) for against in axes]
    psfs = dict.fromkeys(
        field_figure(entry.psf_field.psfs) if entry.psf_field else psf_figure(entry.psf)
        for entry in entries
        if entry.psf is not None
    )
    return f'<div class="charts">{"".join([*charts, *psfs])}</div>'


def _facts(facts: Sequence[Fact]) -> str:
    items = (f"<dt>{escape(heading)}</dt><dd>{escape(fact)}</dd>" for heading, fact in facts)
    return f"<dl>{''.join(items)}</dl>"


def _table(table: Table, linked: bool) -> str:
    def row(tag: str, cells: Sequence[str]) -> str:
        return "".join(
            f'<{tag} class="n">{cell}</{tag}>' if column.numeric else f"<{tag}>{cell}</{tag}>"
            for cell, column in zip(cells, table.columns, strict=True)
        )

    if not table.columns:
        return ""
    rows = []
    for index, (texts, status) in enumerate(zip(table.rows, table.statuses, strict=True)):
        cells = [escape(text) for text in texts]
        if linked:
            cells[0] = f'<a href="#result-{index}">{cells[0]}</a>'
        rows.append(f'<tr class="{escape(status)}">{row("td", cells)}</tr>')
    headings = row("th", [column.heading for column in table.columns])
    return (
        figures.phrase("<h3>{}</h3>", escape(table.title))
        + f'<div class="table"><table><thead><tr>{headings}</tr></thead>'
        + f"<tbody>{''.join(rows)}</tbody></table></div>"
    )
