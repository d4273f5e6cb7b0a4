"""A table of numbers, as people, spreadsheets and programs save one."""

import csv
import math
import re
import unicodedata
from dataclasses import dataclass

from redcli.errors import RedError
from redcli.files.limits import MAX_PSF_SIDE, TooLargeError

# Digits are the same in every code page, and in UTF-16 with no mark once the zeros are dropped.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
_TIDIED = str.maketrans(
    dict.fromkeys("−–‐‑", "-") | dict.fromkeys("“”„", '"') | dict.fromkeys("\ufeff\u200b\x1a\0", "")
)
_LINE_END = re.compile(r"\r\n|[\n\v\f\r\x85\u2028\u2029]")
_COMMENT = re.compile(r"(?:^|(?<=[\s,;]))(?:#(?![A-Z/0]+[!?]|N/A)|//).*|(?:^|(?<=\s))[%!].*")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eEdD][+-]?\d+)? ?%?|[+-]?(?i:nan|inf)")
_FRACTION = re.compile(r"(\d{1,15}) ?/ ?([1-9]\d{0,15})")
_MAX_LINES = 20 * MAX_PSF_SIDE
_MAX_CELLS = MAX_PSF_SIDE + 100  # In a row or a column, with its labels and titles.
_MAX_LINE_LENGTH = 100 * MAX_PSF_SIDE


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
    rows, room = [], _MAX_CELLS**2
    for number, text in lines:
        rows.append(_Row(number, _cells(text, separator)))
        if (room := room - len(rows[-1].cells)) < 0:
            raise TooLargeError("too many values")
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
    from charset_normalizer import from_bytes

    text = str(from_bytes(data, threshold=math.inf, cp_isolation=_ENCODINGS).best())
    # Full-width digits and odd spaces. The rest of NFKC would read 10² as 102.
    wide = (c for c in set(text) if c.isspace() or "<wide>" in unicodedata.decomposition(c))
    return text.translate({ord(c): unicodedata.normalize("NFKC", c) for c in wide} | _TIDIED)


def _lines(text: str) -> list[tuple[int, str]]:
    """Numbered lines without comments. A bracketed literal is laid out one row to a line."""
    numbered = _LINE_END.split(text, _MAX_LINES)
    if len(numbered) > _MAX_LINES:
        raise TooLargeError("too many lines")
    lines = [
        (number, content)
        for number, line in enumerate(numbered, 1)
        if (content := _COMMENT.sub("", line) if re.search("[#%!/]", line) else line).strip()
    ]
    joined = "\n".join(content for _, content in lines)
    if sum(map(joined.count, "[]{}")) > _MAX_LINES:
        raise TooLargeError("too many brackets")
    runs = re.finditer(r"[\[{][\s\[{]*([-+.\d])?", joined)
    opening = next((run for run in runs if run[1]), None)
    end = max(joined.rfind("]"), joined.rfind("}"))
    if (
        opening is None
        or end < opening.start()
        or re.search(r"\d", joined[end:].partition("\n")[2])
    ):
        return lines
    if re.search(r"(?m)^[-+\d.,;eE \t]+\n[-+\d.,;eE \t]+$", joined[: opening.start()]):
        return lines  # The table has gone before: this is a footnote.
    inside = joined[opening.start() + 1 : end]
    if re.match(r"\s*[\[{]\s*[\[{]", inside):
        raise RedError("is 3-D; a PSF must be 2-D")
    nested = inside.lstrip().startswith(("[", "{"))
    pieces = re.split(r"[\]}]" if nested else r"[;\n\]}]", inside, maxsplit=_MAX_LINES)
    if len(pieces) > _MAX_LINES or max(map(len, pieces)) > _MAX_LINE_LENGTH:
        raise TooLargeError("too many rows, or too long a one")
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
    if len(line) > _MAX_LINE_LENGTH:
        raise TooLargeError("too long a line")
    if separator is None:
        cells = line.strip().rstrip(";").split()
    else:
        filled = line.rstrip(separator + " ")  # A spreadsheet may add thousands of empty cells.
        cells = next(csv.reader([filled], delimiter=separator, skipinitialspace=True))
    if len(cells) > _MAX_CELLS * (4 if separator == "\t" else 1):
        raise TooLargeError("too many columns")
    cells = [cell.strip().lstrip("=").strip("\"' ;") for cell in cells]
    if separator == "\t":  # Tabs also line columns up, several at a time.
        cells = cells[:1] + [cell for cell in cells[1:] if cell]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _FRACTION.fullmatch(cell))


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(start + at) for at in range(len(cells))] for start in (0, 1))


def _body(rows: list[_Row]) -> list[_Row]:
    """The rows from the first with numbers to the last, without row and column labels."""
    if len(rows) > _MAX_CELLS and all(row.is_data() for row in rows[100:110]):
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
