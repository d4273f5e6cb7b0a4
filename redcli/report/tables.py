"""Results as tables of text, which the terminal, Markdown and HTML each draw their own way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from redcli.report import contenders, figures
from redcli.report.figures import Values, number, word


@dataclass(frozen=True)
class Column:
    heading: str
    cell: Callable[[Values], str]
    numeric: bool = True
    optional: bool = False
    """Whether a narrow terminal may leave it out."""


@dataclass(frozen=True)
class Table:
    """`rows` hold a cell for each column, and `statuses` one status for each row."""

    title: str
    columns: list[Column]
    rows: list[list[str]]
    statuses: list[str]


def tabulate(title: str, columns: Sequence[Column], results: Sequence[Values]) -> Table:
    """Columns that no result has a figure for are left out."""
    filled = [column for column in columns if any(map(column.cell, results))]
    rows = [[column.cell(values) for column in filled] for values in results]
    return Table(title, filled, rows, [word(values, "status") for values in results])


def _status(values: Values) -> str:
    recovery = "recovered from divergence" if values.get("recovered") else ""
    return figures.joined(figures.status_line(values), recovery)


def _figure(heading: str, key: str, style: str) -> Column:
    return Column(heading, partial(number, key=key, style=style))


def _estimated_size(values: Values) -> str:
    return figures.size(values, "psf_size") if figures.trust(values) else ""


def _done(values: Values) -> str:
    """In `score`, the figures say it more briefly."""
    return "" if figures.is_about_changes(values) and "size" not in values else word(values, "done")


def _changed(values: Values) -> str:
    return number(values, "changed_pixels", ".0f") if figures.is_about_changes(values) else ""


def _mean_status(values: Values) -> str:
    """In a row of means, `errors` and `identical` count pictures."""
    left_out = values.get("identical") if number(values, "psnr") else None
    return figures.joined(
        figures.counted(values.get("errors") or None, "error"),
        f"PSNR without the {left_out} identical" if left_out else "",
    )


_PICTURE = Column("picture", figures.name, numeric=False)
_STATUS = Column("status", _status, numeric=False)
_QUALITY = [
    Column("PSNR", figures.decibels),
    Column("gain", figures.gain),
    _figure("SSIM", "ssim", ".4f"),
]
_WORK = [_figure("calls", "denoiser_calls", ".5g"), _figure("seconds", "seconds", ".2f")]
_RANKED = [
    _figure("rank", "rank", "g"),
    Column("method", figures.method, numeric=False),
    *_QUALITY,
    *(replace(column, optional=True) for column in _WORK),
    Column("what it is", contenders.description, numeric=False),
]

_DETAILS = [
    *(Column(key, partial(figures.level, key=key)) for key in ("noise", "residual_rms")),
    Column("PSF size", _estimated_size),
    Column("trust", figures.trust),
    *_WORK,
    _figure("amplified", "amplification", "g"),
]

PICTURE_COLUMNS = [
    _PICTURE,
    Column("what was wrong", partial(word, key="wrong"), numeric=False),
    Column("what happened", _done, numeric=False),
    *_QUALITY,
    Column("changed", _changed),
    *(replace(column, optional=True) for column in _DETAILS),
    _STATUS,
]
PLAIN_COLUMNS = [column for column in PICTURE_COLUMNS if not column.optional]
METHOD_COLUMNS = [*_RANKED, _STATUS]
MEAN_COLUMNS = [*_RANKED, Column("status", _mean_status, numeric=False)]
CHECK_COLUMNS = [
    _PICTURE,
    Column("denoiser", partial(word, key="denoiser"), numeric=False),
    _figure("gain, dB", "denoising_gain", "+.1f"),
    _figure("homogeneity", "homogeneity_std", ".2e"),
    _figure("radius", "spectral_radius", ".4f"),
    _figure("asymmetry", "asymmetry", ".3f"),
    _STATUS,
]
