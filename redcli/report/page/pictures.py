"""The page's pictures: the before and after viewer, and the PSF."""

from html import escape

import numpy as np

from redcli.arrays import Image
from redcli.report.display import Shown, encode
from redcli.report.previews import Marked, Preview, View, data_url

_ZOOMS = (("0", "Fit"), ("1", "100%"), ("2", "200%"), ("4", "400%"))
_PSF_SIDE, _FIELD_NODES = 128, 5
_MARKED_SIDE, _MOST_MARKED_ZOOM = 640, 8


def viewer(preview: Preview, sides: tuple[str, str]) -> str:
    """`sides` name the picture on the left of the divider and the one on its right."""
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in preview.notes)
    if preview.thumbnail:
        picture = f'<img alt="The picture" src="{preview.thumbnail}">'
        return f'<figure class="plot">{picture}{notes}</figure>'
    if not preview.views:
        return notes
    names = ["Whole", *(f"Detail {index}" for index in range(1, len(preview.views)))]
    choices = "".join(
        f'<button data-view="{index}">{name}</button>' for index, name in enumerate(names)
    )
    has_real_pixels = any(view.shrink == 1 for view in preview.views)
    zooms = "".join(f'<button data-zoom="{zoom}">{name}</button>' for zoom, name in _ZOOMS)
    return (
        '<div class="viewer"><div class="controls">'
        f'<span role="group" aria-label="Part of the picture">{choices * (len(names) > 1)}</span>'
        f'<span role="group" aria-label="Zoom">{zooms * has_real_pixels}</span></div>'
        '<div class="stage"><div class="window" tabindex="0" aria-label="Before and after">'
        + "".join(_pair(view, hidden=index > 0) for index, view in enumerate(preview.views))
        + f'</div><div class="divider"></div><span class="side">{sides[0]}</span>'
        f'<span class="side right">{sides[1]}</span></div>'
        '<input type="range" value="50" aria-label="Divider between before and after">'
        f'<p class="note caption">{_caption(preview.views[0])}</p>{notes}</div>'
    )


def marked_figure(marked: Marked) -> str:
    zoom = min(max(_MARKED_SIDE // max(marked.cols, marked.rows), 1), _MOST_MARKED_ZOOM)
    caption = "Changed pixels are red, with a frame around each group."
    caption += " Blue was left out." * marked.has_left_out
    caption += f" Shrunk {marked.shrink} times, with every change kept." * (marked.shrink > 1)
    size = f'width="{marked.cols * zoom}" height="{marked.rows * zoom}"'
    return (
        f'<figure class="marked{" blocky" * (zoom > 1)}">'
        f'<img alt="The changed pixels" {size} loading="lazy" src="{marked.url}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def as_shot_figure(url: str) -> str:
    return (
        f'<figure class="as-shot"><img alt="Where the picture was left as shot" src="{url}">'
        "<figcaption>Blue was left as shot.</figcaption></figure>"
    )


def plot_figure(name: str, png: bytes) -> str:
    subject = escape(name.removesuffix(".png").replace("-", " "))
    return f'<figure class="plot"><img alt="Plot: {subject}" src="{data_url(png, "png")}"></figure>'


def field_figure(psfs: Image) -> str:
    """A field's PSFs, (down, across, rows, cols), laid out as they lie in the frame."""
    down, across = (
        np.linspace(0, n - 1, min(n, _FIELD_NODES)).round().astype(int) for n in psfs.shape[:2]
    )
    grid = np.block([[psfs[row, col] / psfs[row, col].max() for col in across] for row in down])
    shown = Shown(grid, (0, 1), 1, (grid.shape[0], grid.shape[1]))
    picture = shown.render(shown.whole, -(-max(shown.size) // (3 * _PSF_SIDE)))
    return (
        f'<figure class="psf field"><img alt="The PSFs" src="{data_url(encode(picture), "png")}">'
        "<figcaption>The blur of a point (PSF) across the frame</figcaption></figure>"
    )


def psf_figure(psf: Image) -> str:
    kernel = np.atleast_2d(np.asarray(psf, np.float64))
    caption = "×".join(map(str, kernel.shape[::-1]))
    if kernel.ndim == 3:
        above, beside = kernel.max(0), kernel.max(1)
        kernel, caption = np.vstack([above, 0 * above[:1], beside]), f"{caption}, in xy and xz"
    rows, cols = kernel.shape
    framed = np.pad(kernel, 1)  # Without black around it, a box blur looks like an empty frame.
    shown = Shown(framed, (0, float(kernel.max()) or 1), 1, (rows + 2, cols + 2))
    picture = shown.render(shown.whole, -(-max(shown.size) // _PSF_SIDE))
    return (
        f'<figure class="psf"><img alt="The PSF" src="{data_url(encode(picture), "png")}">'
        f"<figcaption>The blur of one point (PSF), {caption}</figcaption></figure>"
    )


def _pair(view: View, hidden: bool) -> str:
    rows, cols = (-(-length // view.shrink) for length in (view.region.rows, view.region.cols))
    size = f'width="{cols}" height="{rows}" loading="lazy" draggable="false"'
    return (
        f'<div class="pair" data-cols="{cols}" data-rows="{rows}" data-shrink="{view.shrink}" '
        f'data-caption="{_caption(view)}"{" hidden" * hidden}>'
        f'<img class="after" alt="after" {size} src="{view.after}">'
        f'<img class="before" alt="before" {size} src="{view.before}"></div>'
    )


def _caption(view: View) -> str:
    region = view.region
    size = f"{region.cols}×{region.rows}"
    if view.shrink > 1:
        return f"{size}, shrunk {view.shrink} times to keep this page small."
    place = f" from column {region.left}, row {region.top}" if region.left or region.top else ""
    return f"{size} real pixels{place}, as 8-bit {'PNG' if view.lossless else 'JPEG'}."
