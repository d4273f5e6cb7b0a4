"""Ripples and echoes of edges, which the error of an estimated PSF leaves in a restoration.

A solver believes its PSF, so no prior can remove them while it runs. Afterwards the blur reader
sees the result beside the shot, which has none.
"""

from typing import TYPE_CHECKING

import numpy as np

from redcli.estimation import reader
from redcli.restore.stages import Stage

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.problems.deconvolution import Deconvolution

_LONGEST = 65  # Pixels. The reader has met no longer blur.
_SHARE = 0.3  # Of its change. It doubts even a good PSF, so more would take sharpness too.


class Deringing(Stage):
    def applies(self, config: "SolverConfig") -> bool:
        ringing = config.found.blur.error > 0 and not config.found.saturation.sparse
        known = config.central is not None and max(config.central.psf.shape) <= _LONGEST
        return ringing and known and config.network is not None and config.method.protected

    def after(self, problem: "Deconvolution") -> None:
        config, frame = problem.config, problem.frame
        black, unit = (config.found.black - config.offset) / config.unit, config.contrast
        black -= reader.FOOTROOM * unit
        shot, guide = ((planes - black) / unit for planes in (problem.observed, frame))
        picture = guide + _SHARE * (reader.mended(shot, guide, "solver") - guide)
        both = frame, problem.observed
        problem.mended = np.clip(
            black + unit * picture, min(map(np.min, both)), max(map(np.max, both))
        )
