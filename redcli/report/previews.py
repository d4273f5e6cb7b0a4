"""Before and after as small files for the HTML report, made while the pixels are at hand."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass

from PIL import Image as Pillow

from redcli.report.display import (
    Pixels,
    Region,
    Shown,
    detailed_regions,
    encode,
    side_by_side,
    stretch_note,
)

_PAGE_BYTES = 18_000_000
_MOST_BYTES = 12_000_000
_TEXT_BYTES = 8_000  # What a result's figures, curve and PSF add to the page.
_FIGURES_BYTES, _VIEWER_BYTES = 800, 1_400  # The text of a score, and around its pictures.
_USEFUL_BYTES = 80_000
_FINE, _OVERVIEW = 92, 80  # JPEG qualities.
_OVERVIEW_SIDE, _OVERVIEW_SHARE = 1600, 0.35
_SMALLEST_SIDE, _GOOD_CROP_SIDE, _LARGEST_CROP_SIDE = 32, 384, 768
_MOST_CROPS = 3
_PROBE_SIDE, _MAP_SIDE, _THUMBNAIL_SIDE = 192, 360, 640
_LONGEST_SIDE = 16_000  # Browsers draw longer pictures unreliably.


@dataclass(frozen=True)
class View:
    """A region of both pictures as data URLs. At `shrink` 1 they hold its real pixels."""

    region: Region
    shrink: int
    lossless: bool
    before: str
    after: str

    @property
    def size(self) -> int:
        return len(self.before) + len(self.after)


@dataclass(frozen=True)
class Marked:
    """A scored picture with its changed pixels marked, as a data URL of `cols` × `rows`."""

    url: str
    cols: int
    rows: int
    shrink: int
    has_left_out: bool


@dataclass(frozen=True)
class Preview:
    """The whole picture first, then crops if that had to shrink. No views if nothing fits."""

    views: list[View]
    notes: list[str]
    marked: Marked | None = None
    as_shot: str = ""
    """A small picture of where the input was kept, as a data URL."""
    thumbnail: str = ""
    """Of a picture that was only examined, as a data URL."""

    @property
    def size(self) -> int:
        marks = len(self.marked.url) if self.marked else 0
        return sum(view.size for view in self.views) + marks + len(self.as_shot)


NO_ROOM = Preview([], ["There is no room for a preview among so many pictures."])


class PageRoom:
    """What is left of a page of `count` results, as previews are added in order of need."""

    def __init__(self, count: int) -> None:
        self._left = max(_PAGE_BYTES - count * _FIGURES_BYTES, _PAGE_BYTES // 2)

    def share(self, waiting: int) -> int:
        """The next one's bytes. Rather than all getting too few to see, the last get none."""
        share = min(max(self._left // waiting, _USEFUL_BYTES), _MOST_BYTES)
        return share if share <= self._left else 0

    def take(self, preview: Preview | None) -> None:
        self._left -= preview.size + _VIEWER_BYTES if preview else 0


def budget_for(count: int) -> int:
    """The bytes that each of `count` previews may take, for a page under 20 MB."""
    return max(0, min(_PAGE_BYTES // max(count, 1) - _TEXT_BYTES, _MOST_BYTES))


def _tinted(shown: Shown, shares: Pixels, budget: int) -> str:
    """The picture in grey, and blue as far as `shares`, a coarse map, says."""
    side = min(_MAP_SIDE, math.isqrt(budget))
    grey = shown.render(shown.whole, -(-max(shown.size) // max(side, 1))).convert("L")
    tint = Pillow.fromarray((150 * shares).astype("uint8")).resize(
        grey.size, Pillow.Resampling.BILINEAR
    )
    blue = Pillow.new("RGB", grey.size, (30, 110, 255))
    return data_url(encode(Pillow.composite(blue, grey.convert("RGB"), tint), _OVERVIEW), "jpeg")


def make_preview(
    before: Pixels, after: Pixels, peak: float, budget: int, as_shot: Pixels | None = None
) -> Preview:
    pair = side_by_side([before, after], peak)
    where = "" if as_shot is None else _tinted(pair[0], as_shot, budget // 4)
    views = _views(pair, budget - len(where))
    if not views:
        return NO_ROOM
    notes = [stretch_note(pair[0].levels, peak)]
    notes += [
        f"Each pixel of “{side}” is shown as a block of {shown.factor}×{shown.factor}."
        for side, shown in zip(("before", "after"), pair, strict=True)
        if shown.factor > 1
    ]
    return Preview(views, [note for note in notes if note], as_shot=where)


def make_thumbnail(pixels: Pixels, peak: float, budget: int) -> Preview:
    (shown,) = side_by_side([pixels], peak)
    side = max(min(_THUMBNAIL_SIDE, math.isqrt(2 * budget)), 1)
    small = shown.render(shown.whole, -(-max(shown.size) // side))
    notes = [note for note in [stretch_note(shown.levels, peak)] if note]
    return Preview([], notes, thumbnail=data_url(encode(small, _OVERVIEW), "jpeg"))


def data_url(data: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _views(pair: Sequence[Shown], budget: int) -> list[View]:
    whole = pair[0].whole
    costs = {quality: _bytes_per_pixel(pair, quality) for quality in (None, _FINE)}
    for quality, cost in costs.items():
        promising = cost * whole.rows * whole.cols < 1.2 * budget
        if promising and max(whole.rows, whole.cols) <= _LONGEST_SIDE:
            view = _view(pair, whole, 1, quality)
            if view.size <= budget:
                return [view]
    overview = _overview(pair, int(budget * _OVERVIEW_SHARE), costs[_FINE])
    return [overview, *_crops(pair, budget - overview.size, costs)] if overview else []


def _view(pair: Sequence[Shown], region: Region, shrink: int, quality: int | None) -> View:
    before, after = (
        data_url(encode(shown.render(region, shrink), quality), "jpeg" if quality else "png")
        for shown in pair
    )
    return View(region, shrink, quality is None, before, after)


def _bytes_per_pixel(pair: Sequence[Shown], quality: int | None) -> float:
    """An estimate from the middle, which saves encoding a large picture only to drop it."""
    height, width = pair[0].size
    rows, cols = min(height, _PROBE_SIDE), min(width, _PROBE_SIDE)
    middle = Region((height - rows) // 2, (width - cols) // 2, rows, cols)
    return _view(pair, middle, 1, quality).size / (rows * cols)


def _overview(pair: Sequence[Shown], budget: int, cost: float) -> View | None:
    whole, longest = pair[0].whole, max(pair[0].size)
    # Shrinking averages the noise away and the quality is lower, so a pixel costs less.
    affordable = math.sqrt(whole.rows * whole.cols * min(cost / 2, 0.8) / max(budget, 1))
    shrink = math.ceil(max(2, longest / _OVERVIEW_SIDE, affordable))
    while longest / shrink >= _SMALLEST_SIDE:
        view = _view(pair, whole, shrink, _OVERVIEW)
        if view.size <= budget:
            return view
        shrink = math.ceil(shrink * math.sqrt(view.size / max(budget, 1)))
    return None


def _crops(pair: Sequence[Shown], budget: int, costs: dict[int | None, float]) -> list[View]:
    good = _GOOD_CROP_SIDE**2
    quality = None if costs[None] * good * _MOST_CROPS <= budget else _FINE
    pixels = budget / costs[quality]
    count = max(1, min(int(pixels / good), _MOST_CROPS))
    side = min(int(math.sqrt(pixels / count)), _LARGEST_CROP_SIDE)
    regions = detailed_regions(pair[1], max(side, 1), max(side, 1), count)
    while True:
        crops = [_view(pair, region, 1, quality) for region in regions]
        size = sum(crop.size for crop in crops)
        if size <= budget:
            return crops
        side = int(0.97 * side * math.sqrt(budget / size))
        if side < _SMALLEST_SIDE:
            return []
        regions = [_middle(region, side) for region in regions]


def _middle(region: Region, side: int) -> Region:
    rows, cols = min(region.rows, side), min(region.cols, side)
    top, left = region.top + (region.rows - rows) // 2, region.left + (region.cols - cols) // 2
    return Region(top, left, rows, cols)
