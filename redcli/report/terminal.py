"""The report as a person reads it in a terminal, or a program in a pipe."""

import os
import shutil
import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TextIO

from redcli.report.record import Entry, Report
from redcli.report.summary import Card, summarise, tally
from redcli.report.tables import Table
from redcli.report.text import encodable

Span = tuple[str, str]
"""Text and its style."""
Line = list[Span]

_STATUS_STYLES = {"failed": "red", "error": "bold red", "skipped": "dim"}
_EXIT_STYLES = ("green", "red", "bold red")
_WIDEST_PADDING = 60  # One very long name must not push every row's figures off the screen.
_GAP = "  "


def show(report: Report, stream: TextIO) -> None:
    """The cause of an error is the caller's to print, except in the rows of a comparison."""
    if report.command != "compare":
        if [entry.values.get("status") for entry in report.entries] == ["error"]:
            return
        report = replace(report, entries=[_without_cause(entry) for entry in report.entries])
    encoding = getattr(stream, "encoding", None) or "utf-8"
    on_terminal = stream.isatty()
    width = shutil.get_terminal_size().columns if on_terminal else None
    lines = list(_lines(report, lambda text: encodable(text, encoding), width))
    if on_terminal and not os.environ.get("NO_COLOR"):
        _print_styled(lines, stream)
    else:
        stream.writelines("".join(text for text, _ in line) + "\n" for line in lines)
    stream.flush()


def _without_cause(entry: Entry) -> Entry:
    if entry.values.get("status") != "error":
        return entry
    return Entry({**entry.values, "message": None})


def _print_styled(lines: list[Line], stream: TextIO) -> None:
    from rich.console import Console
    from rich.text import Text

    console = Console(file=stream, soft_wrap=True)
    for line in lines:
        console.print(Text.assemble(*line))


def _lines(report: Report, spell: Callable[[str], str], width: int | None) -> Iterator[Line]:
    summary = summarise(report, detailed=False)
    blocks = [_prose(map(spell, summary.opening), "bold", width)]
    blocks += [list(_card_lines(card, spell, width)) for card in summary.cards]
    blocks += [list(_table_lines(table, spell, width)) for table in summary.tables if table.rows]
    closing = _prose(map(spell, summary.notes), "", width)
    counted_above = summary.opening and not report.exit_code
    if len(report.entries) != 1 and not counted_above:
        closing.append([(tally(report), _EXIT_STYLES[report.exit_code])])
    blocks.append(closing)
    if summary.winner_command:
        blocks.append([[("To apply the winner:", "")], [(spell(summary.winner_command), "bold")]])
    for index, block in enumerate(filter(None, blocks)):
        if index:
            yield []
        yield from block


def _wrapped(text: str, width: int | None) -> list[str]:
    if not width or len(text) <= width:
        return [text]
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def _prose(sentences: Iterable[str], style: str, width: int | None) -> list[Line]:
    return [[(part, style)] for text in sentences for part in _wrapped(text, width)]


def _card_lines(card: Card, spell: Callable[[str], str], width: int | None) -> Iterator[Line]:
    yield from _prose(map(spell, card.lead[:1]), "bold", width)
    yield [(spell(card.title), "" if card.lead else "bold")]
    yield from _prose(map(spell, card.lead[1:]), "", width)
    indent = max((len(heading) for heading, _ in card.facts), default=0)
    for heading, fact in card.facts:
        style = _STATUS_STYLES.get(card.status, "") if heading == "status" else ""
        room = width and max(width - indent - 2 * len(_GAP), 20)
        for index, part in enumerate(_wrapped(spell(fact), room)):
            yield [(f"{_GAP}{'' if index else heading:<{indent}}{_GAP}", "cyan"), (part, style)]


def _ends_with_status(table: Table) -> bool:
    return bool(table.columns) and table.columns[-1].heading == "status"


def _fitting(table: Table, widths: list[int], room: int | None) -> list[int]:
    """The columns to show. Optional ones that do not fit go, from the right."""
    shown = list(range(len(widths)))
    if _ends_with_status(table):  # A long one goes under its row.
        widths = [*widths[:-1], len(table.columns[-1].heading)]
    for index in reversed(range(len(widths))):
        needed = sum(widths[at] for at in shown) + len(_GAP) * (len(shown) - 1)
        if room and needed > room and table.columns[index].optional:
            shown.remove(index)
    return shown


def _table_lines(table: Table, spell: Callable[[str], str], room: int | None) -> Iterator[Line]:
    # rich's own tables cut or fold cells to fit, and take seconds over a thousand rows.
    from rich.cells import cell_len

    if table.title:
        yield [(spell(table.title), "bold")]
    rows = [[column.heading for column in table.columns]]
    rows += [[spell(cell) for cell in row] for row in table.rows]
    widths = [min(max(map(cell_len, cells)), _WIDEST_PADDING) for cells in zip(*rows, strict=True)]
    styles = ["cyan", *(_STATUS_STYLES.get(status, "") for status in table.statuses)]
    shown = _fitting(table, widths, room)
    ends_with_words = any(not (last.numeric or last.optional) for last in table.columns[-1:])
    for row, style in zip(rows, styles, strict=True):
        cells = []
        for at in shown:
            padding = " " * (widths[at] - cell_len(row[at]))
            cells.append(padding + row[at] if table.columns[at].numeric else row[at] + padding)
        line = _GAP.join(cells).rstrip()
        if room and cell_len(line) > room and ends_with_words and row is not rows[0] and row[-1]:
            yield [(_GAP.join(cells[:-1]).rstrip(), style)]
            yield from _prose([_GAP + row[-1]], style, room)
        else:
            yield [(line, style)]
    if hidden := [heading for at, heading in enumerate(rows[0]) if at not in shown]:
        yield from _prose(
            [f"A wider terminal, or --report, adds: {', '.join(hidden)}."], "dim", room
        )
