"""One sheet with every method's result, each above a close-up of the same detail."""

import math
from collections.abc import Sequence
from pathlib import Path

from PIL import Image as Pillow
from PIL import ImageDraw, ImageFont

from redcli.report.display import (
    Pixels,
    Region,
    Shown,
    detailed_regions,
    encode,
    side_by_side,
    stretch_note,
)
from redcli.report.text import printable

_WIDTH = 320
_TALLEST = 400
_CLOSE_UP_ROWS = 240
_ZOOMS = (4, 5, 8, 10, 16, 20, 40, 80)  # Each divides the close-up's width and height.
_GAP, _LINE, _FONT_SIZE = 12, 20, 15
_MOST_LABEL_LINES = 4
_INK, _MARK = "#1b1f24", "#ffb000"


def contact_sheet(panels: Sequence[tuple[str, Pixels]], peak: float) -> bytes:
    """A PNG. The first panel is the clean picture, which chooses the detail."""
    pictures = side_by_side([pixels for _, pixels in panels], peak)
    rows, cols = pictures[0].size
    zoom = next((zoom for zoom in _ZOOMS if zoom * cols >= 2 * _WIDTH), _ZOOMS[-1])
    (detail,) = detailed_regions(pictures[0], _CLOSE_UP_ROWS // zoom, _WIDTH // zoom, 1)
    tiles = [_tile(shown, detail, zoom) for shown in pictures]

    font = _font()
    labels = [_wrapped(label, font, _WIDTH)[:_MOST_LABEL_LINES] for label, _ in panels]
    label_height = _LINE * max(map(len, labels)) + 2
    down = math.ceil(len(panels) / max(5, math.ceil(math.sqrt(1.5 * len(panels)))))
    across = math.ceil(len(panels) / down)
    pitch = (_WIDTH + _GAP, label_height + tiles[0].height + _GAP)
    width = across * pitch[0] + _GAP
    caption = (
        f"{cols}×{rows} pixels. Close-ups: {zoom}×, from column {detail.left}, row {detail.top}. "
        + stretch_note(pictures[0].levels, peak)
    )
    footer = _wrapped(caption, font, width - 2 * _GAP)

    sheet = Pillow.new("RGB", (width, down * pitch[1] + _LINE * len(footer) + 2 * _GAP), "white")
    pen = ImageDraw.Draw(sheet)

    def write(lines: list[str], left: int, top: int) -> None:
        for index, line in enumerate(lines):
            pen.text((left, top + index * _LINE), line, _INK, font)

    for index, (label, tile) in enumerate(zip(labels, tiles, strict=True)):
        left, top = _GAP + index % across * pitch[0], _GAP + index // across * pitch[1]
        write(label, left, top)
        sheet.paste(tile, (left, top + label_height))
    write(footer, _GAP, _GAP + down * pitch[1])
    return encode(sheet)


def _tile(shown: Shown, detail: Region, zoom: int) -> Pillow.Image:
    """The whole picture with the detail marked, and below it the detail."""
    rows, cols = shown.size
    scale = min(_WIDTH / cols, _TALLEST / rows)
    whole = shown.render(shown.whole, max(1, int(0.5 / scale))).convert("RGB")
    size = (max(1, round(cols * scale)), max(1, round(rows * scale)))
    whole = whole.resize(size, Pillow.Resampling.LANCZOS)
    corners = (detail.left, detail.top, detail.left + detail.cols, detail.top + detail.rows)
    ImageDraw.Draw(whole).rectangle([edge * scale for edge in corners], outline=_MARK, width=2)
    close = shown.render(detail)
    close = close.resize((close.width * zoom, close.height * zoom), Pillow.Resampling.NEAREST)
    tile = Pillow.new("RGB", (_WIDTH, whole.height + 4 + close.height), "white")
    tile.paste(whole, (0, 0))
    tile.paste(close, (0, whole.height + 4))
    return tile


def _font() -> ImageFont.FreeTypeFont:
    import matplotlib  # Pillow's own font has no Greek, which labels use.

    path = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return ImageFont.truetype(path, _FONT_SIZE)


def _wrapped(text: str, font: ImageFont.FreeTypeFont, width: int) -> list[str]:
    lines = []
    for paragraph in text.split("\n"):
        line = ""
        for letter in printable(paragraph):
            if font.getlength(line + letter) > width:
                head, _, tail = line.rpartition(" ")
                lines.append(head or tail)
                line = tail if head else ""
            line += letter
        lines.append(line)
    return lines
