"""A table of numbers, as people, spreadsheets and programs save one."""

import codecs
import csv
import re
import unicodedata
from dataclasses import dataclass

from redcli.errors import RedError
from redcli.files.limits import MAX_PSF_SIDE, TooLargeError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TIDIED = str.maketrans(
    dict.fromkeys("−–‐‑", "-") | dict.fromkeys("“”„", '"') | dict.fromkeys("\ufeff\u200b\x1a\0", "")
)
_COMMENT = re.compile(r"(?:^|(?<=[\s,;]))(?:#(?![A-Z/0]+[!?]|N/A)|//).*|(?:^|(?<=\s))[%!].*")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eEdD][+-]?\d+)? ?%?|[+-]?(?i:nan|inf)")
_FRACTION = re.compile(r"(\d{1,15}) ?/ ?([1-9]\d{0,15})")
_MAX_LINES = 20 * MAX_PSF_SIDE


@dataclass(frozen=True)
class _Row:
    line: int
    cells: list[str]

    def numbers(self) -> int:
        return sum(map(_is_number, self.cells))

    def is_data(self) -> bool:
        """Mostly numbers, so that a row with a typing error is reported and not passed over."""
        return 2 * self.numbers() > sum(map(bool, self.cells))


def parse_table(data: bytes) -> list[list[float]]:
    """The rows of numbers in a text file. Titles, labels, comments and blank lines are dropped."""
    lines = _lines(_decoded(data))
    separator = _separator([text for _, text in lines])
    rows = [_Row(number, _cells(text, separator)) for number, text in lines]
    body = _body([row for row in rows if any(row.cells)])
    for row in body:
        if len(row.cells) != len(body[0].cells):
            raise RedError(
                f"line {row.line} has {len(row.cells)} values, but line {body[0].line} has "
                f"{len(body[0].cells)}"
            )
    mark = _decimal_mark(body, separator)
    return [[_value(cell, mark, row.line) for cell in row.cells] for row in body]


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:4096]
    if encoding is None and head.count(0) > len(head) // 4:  # Wide characters, with no mark.
        width = 32 if head.count(0) > 0.6 * len(head) else 16
        encoding = f"utf-{width}-{'be' if head[0] == 0 else 'le'}"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:  # Digits are the same in every code page.
        text = data.decode(encoding or "cp1252", "replace")
    return unicodedata.normalize("NFKC", text).translate(_TIDIED)


def _lines(text: str) -> list[tuple[int, str]]:
    """Numbered lines without comments. A bracketed literal is laid out one row to a line."""
    lines = [
        (number, content)
        for number, line in enumerate(text.splitlines(), 1)
        if (content := _COMMENT.sub("", line) if re.search("[#%!/]", line) else line).strip()
    ]
    if len(lines) > _MAX_LINES:
        raise TooLargeError("too many lines")
    joined = "\n".join(content for _, content in lines)
    opening = re.search(r"[\[{](?=[\s\[{]*[-+.\d])", joined)
    end = max(joined.rfind("]"), joined.rfind("}"))
    if (
        opening is None
        or end < opening.start()
        or re.search(r"\d", joined[end:].partition("\n")[2])
    ):
        return lines
    if re.search(r"(?m)^[-+\d.,;eE \t]+\n[-+\d.,;eE \t]+$", joined[: opening.start()]):
        return lines  # The table has gone before: this is a footnote.
    inside = joined[opening.end() : end]
    if re.match(r"\s*[\[{]\s*[\[{]", inside):
        raise RedError("is 3-D; a PSF must be 2-D")
    nested = inside.lstrip().startswith(("[", "{"))
    pieces = re.split(r"[\]}]" if nested else r"[;\n\]}]", inside)
    first = lines[joined.count("\n", 0, opening.start())][0]
    rows = [" ".join(re.sub(r"[\[{]", " ", piece).split()).strip(", ") for piece in pieces]
    return [(first + at, row) for at, row in enumerate(filter(None, rows))]


def _separator(lines: list[str]) -> str | None:
    """What stands between the numbers; None for spaces."""
    numeric = [line[:4096].strip().rstrip(";") for line in lines if re.search(r"\d", line)][-20:]
    sample = [line for line in numeric if not re.search(r"[^\W\d_eEdD]", line)] or numeric
    for separator in ";\t|":
        if 2 * sum(separator in line for line in sample) > len(sample):
            return separator
    text = "\n".join(sample)
    if re.search(r"[\"'] *,|, *[\"']|, +[-+.\d]| ,[ \n]", text):
        return ","
    spaced = 2 * sum(" " in line for line in sample) > len(sample)
    several = re.search(r",[^\s,]*,", text) and "." not in text
    return "," if "," in text and (not spaced or several) else None


def _cells(line: str, separator: str | None) -> list[str]:
    if len(line) > 100 * MAX_PSF_SIDE:
        raise TooLargeError("too long a line")
    if separator is None:
        cells = line.strip().rstrip(";").split()
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip().lstrip("=").strip("\"' ;") for cell in cells]
    if separator == "\t":  # Tabs also line columns up, several at a time.
        cells = cells[:1] + [cell for cell in cells[1:] if cell]
    while cells and not cells[-1]:
        cells.pop()
    if len(cells) > MAX_PSF_SIDE + 2 and all(map(_is_number, cells[2:12])):
        raise TooLargeError("too many columns")
    return cells


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _FRACTION.fullmatch(cell))


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(start + at) for at in range(len(cells))] for start in (0, 1))


def _body(rows: list[_Row]) -> list[_Row]:
    """The rows from the first with numbers to the last, without row and column labels."""
    if len(rows) > MAX_PSF_SIDE + 100 and all(row.is_data() for row in rows[100:110]):
        raise TooLargeError("too many rows")
    first = next((at for at, row in enumerate(rows) if row.is_data()), None)
    if first is None:
        raise RedError("holds no table of numbers")
    last = next(at for at in reversed(range(len(rows))) if rows[at].is_data())
    body, heading = rows[first : last + 1], rows[first - 1].cells if first else None
    while len(body) > 1 and _is_caption(body[0], body[1]):
        body = body[1:]
    while len(body) > 1 and _is_caption(body[-1], body[-2]):
        body = body[:-1]
    top, rest = body[0].cells, body[1:]
    if rest:
        width = len(rest[-1].cells)
        if len(top) != width and sorted(top) == sorted([str(len(rest)), str(width)]):
            body = rest  # A line that gives the size.
        elif not _is_number(top[0]) and _counts_up(top[1:]) and _is_number(rest[0].cells[0]):
            body, heading = rest, ["", *top[1:]]
        elif width > 2 and _counts_up(top) and len(rest) == width:
            body = rest  # pandas numbers the columns.
    if heading and not _is_number(heading[0]) and _labels_rows(heading, body):
        body = [_Row(row.line, row.cells[1:]) for row in body]
    while all(row.cells and not _is_number(row.cells[0]) for row in body) and (
        len(body) > 1 or not body[0].cells[0]
    ):
        body = [_Row(row.line, row.cells[1:]) for row in body]  # Labels, or an empty column.
    while len(body) > 1 and all(row.cells and not _is_number(row.cells[-1]) for row in body):
        body = [_Row(row.line, row.cells[:-1]) for row in body]  # A column of notes.
    return body


def _is_caption(row: _Row, neighbour: _Row) -> bool:
    """Words among numbers, as in `Kernel 5 5`, on a line that does not fit the table."""
    worded = any(re.fullmatch(r"[^\W\d_]+:?|×", cell) for cell in row.cells if not _is_number(cell))
    return worded and len(row.cells) != len(neighbour.cells)


def _labels_rows(heading: list[str], body: list[_Row]) -> bool:
    """Whether the first column numbers the rows, as pandas, R and ImageJ write it."""
    width = len(body[0].cells)
    unnamed = (not heading[0] and len(heading) == width) or len(heading) == width - 1 == len(body)
    return unnamed and width > 1 and _counts_up([row.cells[0] for row in body])


def _decimal_mark(body: list[_Row], separator: str | None) -> str:
    cells = [(row.line, cell) for row in body for cell in row.cells]
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    if separator == "," and len(body[0].cells) == 2 and len(body) > 2:
        pairs = [",".join(row.cells) for row in body]
        if all(re.fullmatch(r"0,\d+", pair) for pair in pairs):
            raise RedError(
                f"line {body[0].line}: {pairs[0]} could be one number or two; use a decimal point"
            )
    if not with_comma:
        return "."
    for _, cell in with_comma:
        if "." in cell:
            return "." if cell.rfind(".") > cell.rfind(",") else ","
    if not all(re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+", cell) for _, cell in with_comma):
        return ","
    if any("." in cell or cell.count(",") > 1 for _, cell in cells):
        return "."
    if all("," in cell or cell == "0" for _, cell in cells):
        return ","  # Either reading gives the same PSF once it is scaled to sum 1.
    line, cell = with_comma[0]
    raise RedError(
        f"line {line}: the comma in {cell} could mark decimals or thousands; use a decimal point "
        "and no thousands separator"
    )


def _value(cell: str, mark: str, line: int) -> float:
    if fraction := _FRACTION.fullmatch(cell) if "/" in cell else None:
        return int(fraction[1]) / int(fraction[2])
    text = cell.rstrip("% ")
    if re.match(r"[+-]?[1-9]\d{0,2}(?:[.,' ]\d{3})+(?!\d)", text):
        text = re.sub("[,' ]" if mark == "." else "[.' ]" if "," in text else "[' ]", "", text)
    try:
        if not _NUMBER.fullmatch(cell):
            raise ValueError(cell)
        value = float(text.replace(mark, ".").replace("d", "e").replace("D", "e"))
    except ValueError:
        shown = f"{cell[:30]!r} is not a number" if cell else "a value is missing"
        raise RedError(f"line {line}: {shown}") from None
    return value / 100 if cell.endswith("%") else value
