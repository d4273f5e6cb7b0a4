"""Finding what a blur did not touch, by how much likelier each small patch is as a sharp scene.

A patch is taken as Gaussian, with a natural scene's spectrum times the PSF's, and with the contrast
that suits it best. That contrast is bounded for the blurred scene: without a bound, a wild enough
scene would explain any patch.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from redcli.arrays import Array, Image, Mask, Psf
from redcli.operators import fourier
from redcli.operators.morphology import grown, seeded
from redcli.operators.psf import gaussian, normalised, rms_radius

SIDE = 8  # Larger patches give surer evidence, and a coarser outline.
_SHARP_SCENES = (np.ones((1, 1)), normalised(gaussian(0.55), ""))
# Variances of the step between two pixels of a scene whose contrast is 1.
_ANY_SCENE = np.geomspace(1e-5, 3, 14)
_WILD_SCENE, _USUAL_SCENE = np.geomspace(1e-5, 0.1, 10), np.geomspace(1e-5, 0.03, 10)
# Nats a patch. A region needs one that is sure, and spreads over those that are likely. Lower
# bounds find fainter overlays, and take more of a blurred picture's hardest edges for them.
_SURE, _LIKELY = 120, 8
# Black print is wilder than those. A small or spiky PSF lets that show, and a wide or long one
# hides the scene's contrast, so past these sizes in pixels the bound is loosened.
_SMALL_RADIUS, _LARGE_RADIUS, _SPIKY, _WIDE = 2.7, 6, 1.1, 9
_LOOSEST = 30
# Pixels. Gaps are filled this far from a sharp thing: by the PSF's size, since their blur comes
# from what is set aside, but always across letters, and not so far as to join separate things.
_CLOSED_GAPS = (6, 20)
_ROWS_AT_ONCE = 64


class _PatchModel:
    """The principal axes of a patch's covariance under a PSF, without the patch's mean."""

    def __init__(self, psf: Psf) -> None:
        shape = (max(128, 2 * max(psf.shape)),) * 2
        power = np.abs(fourier.otf(psf, shape, np.float64)) ** 2 / (fourier.laplacian(shape) + 1e-3)
        rows, cols = np.divmod(np.arange(SIDE**2), SIDE)
        covariance = fourier.inverse(power, shape)[rows[:, None] - rows, cols[:, None] - cols]
        covariance += covariance.mean() - covariance.mean(0) - covariance.mean(1)[:, None]
        # Less 1, the mean has the lowest eigenvalue, and so is the one that is dropped.
        values, axes = np.linalg.eigh(covariance - 1)
        self._axes, self._values = axes[:, 1:].astype(np.float32), np.maximum(values[1:], 0)

    def energies(self, patches: Array) -> Array:
        return np.square(patches @ self._axes)

    def cost(self, energies: Array, scenes: Array, *noises: float) -> Array:
        """Each patch's negative log likelihood, under the scene and the noise that suit it."""
        variances = np.hstack([self._values[:, None] * scenes + noise**2 for noise in noises])
        costs = (1 / variances.T).astype(np.float32) @ energies.T
        return 0.5 * (costs + np.log(variances).sum(0)[:, None].astype(np.float32)).min(0)


class SharpnessTest:
    """For planes whose contrast is about 1, with white noise of this deviation."""

    def __init__(self, psf: Psf, noise: float) -> None:
        self._blurred, self._noise = _PatchModel(psf), noise
        width, radius = float(np.sum(psf**2)) ** -0.5, max(rms_radius(psf), 0.1)
        beyond = max(_SMALL_RADIUS / radius, radius / _LARGE_RADIUS, width / _WIDE)
        beyond = max(beyond, radius / width / _SPIKY)
        self._slack = float(np.clip(beyond**3, 1, _LOOSEST))
        self._sharp = [_PatchModel(scene) for scene in _SHARP_SCENES]

    def _evidence(self, windows: Array) -> Array:
        """Two maps of nats for sharpness: against a wild blurred scene, and a usual one."""
        maps, noise = np.empty((2, *windows.shape[:2]), np.float32), self._noise
        for top in range(0, len(windows), _ROWS_AT_ONCE):
            patches = windows[top : top + _ROWS_AT_ONCE].reshape(-1, SIDE**2)
            sharp = np.min([m.cost(m.energies(patches), _ANY_SCENE, noise) for m in self._sharp], 0)
            energies = self._blurred.energies(patches)
            for part, scenes in zip(maps, (self._slack * _WILD_SCENE, _USUAL_SCENE), strict=True):
                nats = self._blurred.cost(energies, scenes, noise, 2 * noise) - sharp
                part[top : top + _ROWS_AT_ONCE] = nats.reshape(-1, windows.shape[1])
        return maps

    def _any_sure(self, windows: Array) -> bool:
        """A quarter of the windows are tried, and then the neighbours of the likeliest."""
        hopeful = np.zeros(windows.shape[:2], bool)
        hopeful[::2, ::2] = self._evidence(windows[::2, ::2])[0] > _SURE / 2
        if not hopeful.any():
            return False
        near = windows[ndimage.maximum_filter(hopeful, 5)]
        return bool(self._evidence(near[None])[0].max() > _SURE)

    def suspects(self, plane: Image) -> Mask | None:
        """Where patches are too sharp for the PSF, or None if that is nowhere."""
        if min(plane.shape) < 2 * SIDE:
            return None
        windows = sliding_window_view(plane, (SIDE, SIDE))[::2, ::2]
        if not self._any_sure(windows):
            return None
        strict, loose = self._evidence(windows)
        likely = (loose > _LIKELY) | (
            ndimage.uniform_filter(loose.clip(-_LIKELY, 5 * _LIKELY), 3) > _LIKELY
        )
        found = seeded(likely, strict > _SURE).repeat(2, 0).repeat(2, 1)
        inset = SIDE // 2 - 1
        pads = [(inset, side - inset - n) for side, n in zip(plane.shape, found.shape, strict=True)]
        return np.pad(found, pads, "edge") if found.any() else None

    def whole_things(self, plane: Image, suspects: Mask, radius: int) -> Mask:
        """Suspects with the gaps among them, and the featureless inside of an overlay."""
        gap = int(np.clip(radius, *_CLOSED_GAPS))
        closed = ~grown(~grown(suspects, gap), gap - 2)
        spread = ndimage.maximum_filter(plane, 5) - ndimage.minimum_filter(plane, 5)
        blank = grown(spread <= self._noise, 2)
        return np.asarray(
            ndimage.binary_dilation(_without_small_holes(closed), iterations=radius, mask=blank)
        )


def _without_small_holes(mask: Mask) -> Mask:
    """A subject's smooth parts belong to it. The picture inside a drawn frame does not."""
    labels, _ = ndimage.label(ndimage.binary_fill_holes(mask) & ~mask)
    small = np.bincount(labels.ravel()) < mask.sum()
    small[0] = False
    return np.asarray(mask | small[labels])
