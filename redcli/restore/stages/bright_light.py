"""What the solver does about the light that `estimation.saturation` found."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from redcli.arrays import Planes, Psf
from redcli.estimation.highlights import find_highlights
from redcli.fidelity import srgb
from redcli.fidelity.richardson_lucy import start_among_lamps
from redcli.operators.morphology import filled
from redcli.operators.psf import rms_radius
from redcli.restore.stages import Stage, TileState

if TYPE_CHECKING:
    from redcli.restore.config import SolverConfig
    from redcli.restore.problems.base import Problem
    from redcli.restore.problems.blurred import Deconvolution

_WHITE = 1.1  # A little over, so that the denoiser does not take a white wall for clipped noise.
_CLIPPED_IN_SHOT, _WHITE_IN_RESULT = (0.9, 0.97), (0.8, 0.95)
_GLARE = (2, 6)  # From this many times the light nearby, to this, a dip is put down to the PSF.
_RIM = 0.95  # Of the darkest light nearby. Lower leaves a fainter rim, and darker lettering.
_GROUND_SIDE = 65  # A nearer ground follows a sky's glow better, and fills more of its valleys.
_GROUND_AT_NIGHT = 0.8  # Higher pales thin dark things, such as lettering.


def _ramp(values: Planes, none: float, full: float) -> Planes:
    return np.clip((values - none) / (full - none), 0, 1)


def clipped_like(x: Planes, y: Planes) -> Planes:
    """The result up to white. In a light, no channel that the shot clipped is under the others.

    The shot says nothing of such a channel but that it is bright, so a rough PSF tints the light.
    """
    x = np.minimum(x, 1)
    top = x.max(0)
    return np.asarray(x + _ramp(y, *_CLIPPED_IN_SHOT) * _ramp(top, *_WHITE_IN_RESULT) * (top - x))


def _darkest(y: Planes, smoothing: float, side: int, blend: int) -> Planes:
    smooth = ndimage.gaussian_filter(y, smoothing, axes=(1, 2))
    darkest = ndimage.minimum_filter(smooth, side, axes=(1, 2))
    return np.asarray(ndimage.uniform_filter(darkest, blend, axes=(1, 2)))


def ground_beside_lights(y: Planes, psf: Psf) -> Planes:
    """What nothing close to a much brighter thing is darker than, and 0 elsewhere.

    A PSF's error moves a share of a light's brightness, which can be more than all its neighbours'.
    """
    near, far = (int(radii * rms_radius(psf)) | 1 for radii in (3, 6))
    darkest, lightest = _darkest(y, 1, near, near // 2 | 1), -_darkest(-y, 1, far, near)
    glare = srgb.to_linear(lightest) / (srgb.to_linear(np.maximum(darkest, 0)) + 1e-3)
    return _RIM * darkest * _ramp(glare, *_GLARE)


class Highlights(Stage):
    """Puts back small lights whose streaks were clipped."""

    def applies(self, config: "SolverConfig") -> bool:
        return not config.method.is_baseline and config.found.saturation.knee is None

    def before(self, tile: TileState) -> None:
        config, local = tile.task.config, tile.task.local
        if config.ceiling is None or local is None:
            return
        if lit := find_highlights(tile.shot, local.psf, config.ceiling, config.zero):
            tile.scene = filled(tile.scene, ~lit.streaks)
            tile.set_aside(lit.streaks)
            tile.finishes.append(lambda restored: lit.put_back(restored, tile.shot))


class Lamps(Stage):
    """Lets lights be far brighter than white. The data term then discounts what fits badly."""

    def applies(self, config: "SolverConfig") -> bool:
        return config.found.lamps

    def wrap(self, problem: "Problem") -> None:
        denoise, linear = problem.denoise, problem.config.sensor.linear

        def within_range(x: Planes, sigma: float) -> Planes:
            shown = np.minimum(x, _WHITE)
            return np.maximum(denoise(shown, sigma), 0) + (x - shown)

        problem.start = start_among_lamps(problem.data, problem.operator, linear)
        problem.denoise = within_range

    def after(self, problem: "Problem") -> None:
        frame, rough = problem.frame, problem.config.found.rough_psf
        problem.frame = clipped_like(frame, problem.observed) if rough else np.minimum(frame, 1)


class Ground(Stage):
    """Keeps the result above the darkest light nearby, which rules out dark rings round a star.

    Among lamps, the error of an estimated PSF would leave black blotches.
    """

    def applies(self, config: "SolverConfig") -> bool:
        found = config.found
        return found.rough_psf if found.lamps else found.saturation.sparse

    def wrap(self, problem: "Deconvolution") -> None:
        y, denoise = problem.observed, problem.denoise
        floor = _darkest(y, 1.2, _GROUND_SIDE, _GROUND_SIDE)
        if problem.config.found.lamps:
            floor = np.maximum(_GROUND_AT_NIGHT * floor, ground_beside_lights(y, problem.local.psf))
        floor = problem.as_unknown(problem.convolution.interpolate(floor))
        problem.denoise = lambda x, sigma: np.maximum(denoise(np.maximum(x, floor), sigma), floor)
