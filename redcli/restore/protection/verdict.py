"""From the judge's cells to the picture that is written, and to the report's account of it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from redcli.arrays import Array, Image
from redcli.operators.morphology import per_pixel
from redcli.operators.resampling import enlarge, lanczos, resized
from redcli.restore.observation import Observation
from redcli.restore.protection.judge import CELL

# An α below the first keeps the input exactly, and above the second the result.
_NONE, _ALL = 0.1, 0.9
# Texture may pass for ringing. As the mean α rises through this range, a cell needs less, down to:
_CONVINCING, _ENOUGH = (0.53, 0.68), 0.25
# Through this range a model that was given proves right, and every cell takes some of its result.
_PROVEN = (0.8, 0.9)
# Below this trust the file is not worth changing. An estimated PSF needs more, by its confidence.
_HOPELESS, _IF_ESTIMATED = 0.2, (0.6, 0.4)
_AGREEMENT = (0.2, 0.8)  # From where none of the blur reader's picture is taken, to where all is.
_MUCH, _INVISIBLE = 0.25, 0.004  # Of the area that is too sharp, and of the rms change to the rest.
_WORTH_TELLING = 0.02  # Of the picture's area.
_MOST_WEIGHT = 8  # Of a cell, in times the mean: a few glaring ones must not decide for the rest.
_STRIP = 64 * CELL


class Cells(NamedTuple):
    """Figures for each square of `CELL` observed pixels a side."""

    alpha: Array
    change: Array
    """The mean square of what the solver changed."""
    aside: Array
    """The share of its pixels that were left out of the fit."""
    sharp: Array
    """The share that were kept as shot for being sharper than the PSF."""
    defects: Array
    shared: Array
    """The mean product of the solver's change and the blur reader's, if that was asked for."""


@dataclass(frozen=True)
class Verdict:
    """`outcome` is `restored`, `partly` or `unchanged`.

    `trust` is the share of the solver's change that was judged an improvement, if it was judged.
    `set_aside` is the share of the pixels that were left out of the fit. `as_shot` maps, coarsely
    and from 0 to 1, where the input was kept, and `reasons` says why.
    """

    outcome: str = "restored"
    trust: float | None = None
    set_aside: float = 0.0
    as_shot: Array | None = None
    reasons: tuple[str, ...] = ()


def share_of(area: float) -> str:
    return f"{area:.0%} of the picture" if area >= 0.01 else "under 1% of the picture"


def with_filled(verdict: Verdict, count: int, area: int, kind: str) -> Verdict:
    """The verdict on a picture in which so many pixels of this kind were filled in beforehand."""
    return replace(
        verdict,
        outcome="restored" if verdict.outcome == "unchanged" else verdict.outcome,
        set_aside=min(verdict.set_aside + count / area, 1.0),
        reasons=(
            *verdict.reasons,
            f"{count} {kind} pixel{'s were' if count > 1 else ' was'} filled in",
        ),
    )


def cell_weight(cells: Cells) -> Array:
    """Each cell's weight in the picture's verdict, which is by how much it changed."""
    weight = cells.change
    for _ in range(4):
        weight = np.minimum(weight, _MOST_WEIGHT * weight.mean())
    return np.asarray(weight + 1e-3 * weight.mean() + 1e-20)


def _mean_alpha(cells: Cells) -> float:
    """What is too sharp for the PSF speaks against it too."""
    return float(np.average(cells.alpha, weights=cell_weight(cells)) * (1 - cells.sharp.mean()))


def convincing(cells: Cells) -> bool:
    return _mean_alpha(cells) >= _CONVINCING[1]


def _fallback_share(cells: Cells) -> float:
    """The blur reader is believed as far as it made the solver's change too."""
    agreement = cells.shared.sum() / (cells.change.sum() + 1e-20)
    return float(np.interp(agreement, _AGREEMENT, (0, 1)))


def blend_alpha(cells: Cells, given: bool = False) -> Array:
    """The share of the result to take. Cells that hardly changed follow their neighbours."""
    weight = cell_weight(cells)
    alpha = ndimage.gaussian_filter(cells.alpha * weight, 1) / ndimage.gaussian_filter(weight, 1)
    enough = np.interp(_mean_alpha(cells), _CONVINCING, (_ALL, _ENOUGH))
    none = np.interp(_mean_alpha(cells), _PROVEN, (_NONE, -_NONE)) if given else _NONE
    return np.asarray(np.clip((alpha - none) / (enough - none), 0, 1), np.float32)


def _blend(
    pixels: Image,
    taken: Array,
    fallback: Image | None,
    observation: Observation,
    scale: int,
    grid: str,
) -> None:
    """Move `pixels` back towards the input, changed by `fallback`, in place and in strips."""
    rows, cols = observation.size
    for top in range(0, rows, _STRIP):
        bottom, first = min(top + _STRIP, rows), max(top - CELL, 0)
        near = taken[first // CELL : bottom // CELL + 2]
        if near.min() == 1:
            continue
        inside = slice((top - first) * scale, (bottom - first) * scale)
        share = resized(near, CELL * scale, (inside.stop, cols * scale))[inside]
        region = (slice(first, bottom + CELL), slice(None))
        shot = observation.pixels[region].astype(pixels.dtype)
        if observation.undefined is not None or (scale > 1 and observation.valid is not None):
            shot = observation.part(region, unit=1.0)
        shot = enlarge(shot, scale, grid, kernel=lanczos)[inside]
        if fallback is not None:
            shot = shot + fallback[top:bottom]
        strip = pixels[top * scale : bottom * scale]
        strip[...] = shot + per_pixel(share, strip) * (strip - shot)


def pass_verdict(
    pixels: Image,
    cells: Cells,
    observation: Observation,
    scale: int,
    grid: str,
    fallback: Image | None = None,
    confidence: float | None = None,
) -> Verdict:
    """Keep the input in `pixels` wherever the result is no improvement, and say what was done.

    There the blur reader's change to the input, `fallback`, is made in part. It is scaled in place.
    `confidence` is in an estimated PSF.
    """
    sharp, aside = float(cells.sharp.mean()), float(cells.aside.mean())
    taken = blend_alpha(cells, given=confidence is None)
    trust = float(np.average(taken, weights=cell_weight(cells))) * (1 - sharp)
    trust = min(trust, _mean_alpha(cells) / _ALL)  # Cap trust at the uncalibrated mean.
    all_detail_sharp = sharp > _MUCH and float(cells.change.mean()) < _INVISIBLE**2
    gently, hopeless = _fallback_share(cells), _HOPELESS
    if confidence is not None:
        hopeless = float(np.interp(confidence, (0, 1), _IF_ESTIMATED))
    if max(trust, gently) < hopeless or all_detail_sharp:
        return Verdict("unchanged", min(trust, hopeless), aside, np.ones_like(taken))
    if fallback is not None:
        fallback *= gently
    _blend(pixels, taken, fallback, observation, scale, grid)
    rejected = float(np.mean((taken < 0.5) * (1 - cells.sharp)))
    reasons = []
    if sharp:
        reasons.append(f"{share_of(sharp)} is sharper than the blur allows, and was left as shot")
    if rejected >= _WORTH_TELLING and gently >= hopeless:
        reasons.append(
            f"the blur fits {share_of(rejected)} only roughly, so that was sharpened less"
        )
    elif rejected >= _WORTH_TELLING:
        kept = "left mostly as shot" if scale == 1 else "mostly just interpolated"
        reasons.append(f"{share_of(rejected)} was no better for restoring, and was {kept}")
    outcome = "partly" if reasons else "restored"
    if count := round(float(cells.defects.sum()) * CELL**2):
        reasons.append(f"{count} hot or dead pixel{'s were' if count > 1 else ' was'} filled in")
    as_shot = np.maximum((1 - taken) * (1 - gently), cells.sharp) if outcome == "partly" else None
    return Verdict(outcome, trust, aside, as_shot, tuple(reasons))
