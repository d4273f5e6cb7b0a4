"""One score for every hypothesis, and one price for its complexity."""

import numpy as np

from redcli.arrays import Array
from redcli.estimation.blind import kernels
from redcli.estimation.blind.hypothesis import Hypothesis
from redcli.estimation.blind.score import WINDOW, SparseCoder
from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reading import Reading
from redcli.operators.psf import gaussian
from redcli.threads import in_order

_REACH, _TILE, _TILES = 14, 88, 24  # A longer blur is scored on a shrunken picture.
_BREADTH = 7  # So is one whose area has a larger square root: it leaves little but noise.
_PRICE = 0.0125  # Of each step of complexity, as a share of the cost.
_OWN_FIT = 0.05  # The lead over a free form that a path has from being fitted to this very score.
_UNREAD = 1  # The steps that no blur pays where a blur was read.
_UNSHAKEN = 4  # The steps that one shake for the whole frame pays where none was read.
_SHOWN = 2  # The steps that a shake is let off if lamps drew it: the score leaves them out.
# A blur of over this many times the spread that was read pays so many steps for each e-fold more.
_MISREAD, _OVERSIZED = 2.5, 3
_NO_BLUR = (0.5, 0.75)  # Gaussians that stand for a sharp picture, which is a little soft.


def gains(pyramid: Pyramid, hypotheses: list[Hypothesis], scale: float) -> Array:
    """The share of the cost of no blur that each saves."""
    level = pyramid.spread_out(scale, _TILE, _TILES).evened()
    coder = SparseCoder(level.tiles, level.usable < 0.5, WINDOW, 2 * _REACH + 4)
    drawn = [each.kernels(scale, level.places) for each in hypotheses]
    costs = np.array(list(in_order(coder.cost, [*drawn, *map(gaussian, _NO_BLUR)])))
    return np.asarray(1 - costs[: len(drawn)] / costs[len(drawn) :].min())


def _steps(each: Hypothesis, reading: Reading) -> float:
    """Its complexity, given what the reader saw."""
    excess = max(kernels.spread(each.psf) / max(reading.spread, 1) / _MISREAD, 1)
    steps = each.complexity + _OVERSIZED * float(np.log(excess))
    if each.complexity > 1 and each.name != "varying":
        steps += _UNSHAKEN * reading.sharp
    return steps - _SHOWN * (each.streaked and reading.fault == "shake")


def choose(
    light: Pyramid, linear: Pyramid, reading: Reading, hypotheses: list[Hypothesis]
) -> tuple[Hypothesis, float]:
    """The best, which may be no blur, and its gain. Each is scored in the light that it assumes."""
    reach = min(max((max(each.psf.shape) / 2 for each in hypotheses), default=0), reading.length)
    breadth = max((np.sum(each.psf**2) ** -0.5 for each in hypotheses), default=0)
    breadth *= reading.unfocused > reading.moved
    scale = float(
        np.clip(max(reach / _REACH, breadth / _BREADTH), 1, max(min(light.size) / _TILE, 1))
    )
    lights = [linear if each.linear else light for each in hypotheses]
    scored = [(Hypothesis(complexity=_UNREAD * (1 - reading.sharp)), 0.0)]
    for pyramid in dict.fromkeys(lights):
        some = [each for each, own in zip(hypotheses, lights, strict=True) if own is pyramid]
        scored += zip(some, gains(pyramid, some, scale).tolist(), strict=True)
    steady = next((g for h, g in scored if h.path is not None and h.name != "varying"), 0.0)

    def net(pair: tuple[Hypothesis, float]) -> float:
        each, gain = pair
        # A rough path understates its roll, which shows in its lead over itself without one.
        rough = each.name == "varying" and each.finish is not None
        return gain + rough * (gain - steady) / 2 - _PRICE * _steps(each, reading)

    best, gain = max(scored, key=net)
    if best.name == "free-form" and best.path is not None:
        forms = [(h, g) for h, g in scored if h.name == best.name and h.path is None and g > 0]
        best = max([(best, gain - _OWN_FIT), *forms], key=net)[0]
    return best.finish() if best.finish else best, gain
