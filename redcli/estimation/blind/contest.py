"""The kernels that light streaks draw, against the one that the search found.

Lamps mislead the search, which settles for a tiny kernel. One judge compares them all.
"""

import numpy as np

from redcli.arrays import Image, Psf
from redcli.estimation.blind import kernels
from redcli.estimation.blind.choice import Choice
from redcli.estimation.blind.pyramid import shrunk
from redcli.estimation.blind.sparse_coding import CLEAR_GAIN, WINDOW, SparseCoder
from redcli.estimation.blind.streaks import CLIPPED, Streak, find_streaks

_SEARCHED_PIXELS, _JUDGED_PIXELS = 1_200_000, 110_000  # More cost time, in proportion.
_MOST_SHRINKING = 2.5  # Beyond it a streak's bends are lost on the judge.
_ROOM = 64
_ALIKE = 0.85  # Streaks that resemble each other this much bear each other out.
_ENTRANTS, _FINALISTS = 6, 2
# Shares of the cost of no blur. Lower bars find more streaks, and take print and long lines too.
_LEAST_GAIN, _PER_WITNESS = 0.04, 0.003
_LAMP = 0.25  # Only streaks that rise this far mislead the search, and so settle a close contest.
_SURE_GAIN = 0.1  # For full confidence.
_FAT = 0.2  # Of a kernel's height: the cost likes it this much too broad.


def _coder(picture: Image, factor: float, window: float) -> SparseCoder:
    grey, clipped = (shrunk(plane, factor)[None] for plane in (picture, picture > CLIPPED))
    return SparseCoder(grey, clipped > 0.25, window, int(_ROOM / factor))


def _witnesses(kernel: Psf, streaks: list[Psf]) -> int:
    return sum(kernels.resemblance(kernel, streak) > _ALIKE for streak in streaks)


class Contest:
    """Streaks that bear each other out, scored on `picture`, which was shrunk by `zoom`.

    `favourite` is the best of them, and `lamps` are all the streaks that are bright.
    """

    def __init__(
        self, picture: Image, zoom: float, entrants: list[Psf], lamps: list[Streak]
    ) -> None:
        self._picture, self.zoom, self.lamps = picture, zoom, lamps
        self._factor = float(np.clip((picture.size / _JUDGED_PIXELS) ** 0.5, 1, _MOST_SHRINKING))
        self._judge = _coder(picture, self._factor, WINDOW)
        self._scored = sorted(((self._merit(k), k) for k in entrants), key=lambda pair: -pair[0])
        self.favourite = self._scored[0][1]

    def _lamps_like(self, kernel: Psf) -> int:
        return _witnesses(kernel, [lamp.kernel for lamp in self.lamps])

    def borne_by_lamps(self, psf: Psf) -> bool:
        """For a PSF at the picture's full size."""
        return self._lamps_like(kernels.shrunk(psf, self.zoom)) > 1

    def _support(self, kernel: Psf) -> float:
        return _PER_WITNESS * self._lamps_like(kernel)

    def _merit(self, kernel: Psf) -> float:
        return self._judge.gain(kernels.shrunk(kernel, self._factor)) + self._support(kernel)

    def _polished(self, kernel: Psf) -> tuple[float, Psf]:
        kernel = self._judge.polished(kernels.shrunk(kernel, self._factor), rounds=4)
        return self._judge.gain(kernel), kernels.centred(kernel, self._factor)

    def against(self, rival: Psf) -> Choice | None:
        """A kernel that beats `rival`, if any does."""
        rival = kernels.shrunk(rival, self.zoom)
        bar = self._merit(rival)
        finalists = [kernel for merit, kernel in self._scored[:_FINALISTS] if merit > bar]
        if not finalists:
            return None
        gain, winner = max(map(self._polished, finalists), key=lambda pair: pair[0])
        lead = gain + self._support(winner)
        # Without lamps to bear it out, a streak may be a stroke of the scene's own.
        bar = -np.inf if self._lamps_like(winner) > 1 else self._polished(rival)[0] + CLEAR_GAIN
        if gain < _LEAST_GAIN or lead < bar:
            return None
        winner = _coder(self._picture, 1, WINDOW * self._factor).polished(winner, rounds=3)
        slim = kernels.normalised(np.maximum(winner - _FAT * kernels.height(winner), 0))
        return Choice(kernels.centred(slim, self.zoom), "free-form", min(gain / _SURE_GAIN, 1))


def contest_for(picture: Image) -> Contest | None:
    """None if no two streaks are alike. `picture` is sRGB from 0 to 1."""
    zoom = max((picture.size / _SEARCHED_PIXELS) ** 0.5, 1.0)
    picture = shrunk(picture, zoom)
    found = find_streaks(picture)
    streaks, lamps = [s.kernel for s in found], [s for s in found if s.rise > _LAMP]
    entrants = [streak for streak in streaks if _witnesses(streak, streaks) > 1][:_ENTRANTS]
    return Contest(picture, zoom, entrants, lamps) if entrants else None
