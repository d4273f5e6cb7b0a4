"""The report for a GitHub job summary or a pull request."""

import re
from collections.abc import Iterable, Sequence

from redcli.report.facts import Fact
from redcli.report.record import Report
from redcli.report.summary import failures_first, settings_of, summarise, tally, warnings_of
from redcli.report.tables import Table
from redcli.report.text import printable
from redcli.version import __version__

_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_MARKUP = re.compile(r"[\\`*\[\]|~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.", re.IGNORECASE)
_LIST_MARKER = re.compile(r"^(\d*)([-+.)])")
_LINKED_DESPITE_ESCAPES = re.compile(r"@|:[\w+-]+:")  # Addresses, as in icon@2x.png, and emoji.


def render(report: Report) -> str:
    summary = summarise(failures_first(report))
    blocks = [f"## red {_text(report.command)}: {'not passed' if report.exit_code else 'passed'}"]
    blocks += [
        _text(printable(report.message or "")),
        *map(_text, summary.opening),
        f"{tally(report)}.",
    ]
    for card in summary.cards:
        blocks += [
            f"### {_text(card.title)}",
            _text(" ".join(card.lead)),
            _pairs(("figure", "value"), card.facts),
        ]
    for table in summary.tables:
        blocks += [table.title and f"### {_text(table.title)}", _table(table)]
    blocks += map(_text, summary.notes)
    if summary.winner_command:
        blocks += ["To apply the winner:", _code(summary.winner_command)]
    if warnings := warnings_of(report):
        blocks += ["### Warnings", "\n".join(map(_list_item, warnings))]
    blocks += [
        f"<details><summary>Settings of this run, by red {__version__}</summary>",
        _code(printable(report.command_line)),
        _pairs(("setting", "value"), settings_of(report)),
        "</details>",
    ]
    return "\n\n".join(filter(None, blocks))


def _text(text: str) -> str:
    if _LINKED_DESPITE_ESCAPES.search(text) and not re.search(r"[`|<\\]", text):
        return f"`{text}`"
    return _MARKUP.sub(r"\\\g<0>", text).translate(_ENTITIES)


def _list_item(text: str) -> str:
    return "- " + _LIST_MARKER.sub(r"\1\\\2", _text(text).lstrip())


def _code(line: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", line))])
    return f"{fence}sh\n{line}\n{fence}"


def _pairs(headings: Fact, facts: Sequence[Fact]) -> str:
    return _grid(headings, ["---", "---"], facts) if facts else ""


def _table(table: Table) -> str:
    rules = ["--:" if column.numeric else "---" for column in table.columns]
    return _grid([column.heading for column in table.columns], rules, table.rows) if rules else ""


def _grid(headings: Sequence[str], rules: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, rules, *([_text(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
