"""The report as a person reads it in a terminal, or a program in a pipe."""

import os
import shutil
import textwrap
from collections.abc import Callable, Iterator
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
    summary = summarise(report)
    blocks = [list(_card_lines(card, spell, width)) for card in summary.cards]
    blocks += [list(_table_lines(table, spell)) for table in summary.tables if table.rows]
    closing: list[Line] = [[(spell(note), "")] for note in summary.notes]
    if len(report.entries) != 1:
        closing.append([(tally(report), _EXIT_STYLES[report.exit_code])])
    blocks.append(closing)
    if summary.winner_command:
        blocks.append([[("To apply the winner:", "")], [(spell(summary.winner_command), "bold")]])
    for index, block in enumerate(filter(None, blocks)):
        if index:
            yield []
        yield from block


def _card_lines(card: Card, spell: Callable[[str], str], width: int | None) -> Iterator[Line]:
    yield [(spell(card.title), "bold")]
    indent = max((len(heading) for heading, _ in card.facts), default=0)
    for heading, fact in card.facts:
        style = _STATUS_STYLES.get(card.status, "") if heading == "status" else ""
        parts = [spell(fact)]
        if width:
            room = max(width - indent - 2 * len(_GAP), 20)
            parts = textwrap.wrap(parts[0], room, break_long_words=False, break_on_hyphens=False)
        for index, part in enumerate(parts):
            yield [(f"{_GAP}{'' if index else heading:<{indent}}{_GAP}", "cyan"), (part, style)]


def _table_lines(table: Table, spell: Callable[[str], str]) -> Iterator[Line]:
    # rich's own tables cut or fold cells to fit, and take seconds over a thousand rows.
    from rich.cells import cell_len

    if table.title:
        yield [(spell(table.title), "bold")]
    rows = [[column.heading for column in table.columns]]
    rows += [[spell(cell) for cell in row] for row in table.rows]
    widths = [min(max(map(cell_len, cells)), _WIDEST_PADDING) for cells in zip(*rows, strict=True)]
    styles = ["cyan", *(_STATUS_STYLES.get(status, "") for status in table.statuses)]
    for row, style in zip(rows, styles, strict=True):
        cells = []
        for cell, column, width in zip(row, table.columns, widths, strict=True):
            padding = " " * (width - cell_len(cell))
            cells.append(padding + cell if column.numeric else cell + padding)
        yield [(_GAP.join(cells).rstrip(), style)]
