"""How well a kernel explains a picture, with the sharp picture integrated out.

Sharp pictures have a smooth power spectrum and sparse gradients. So the cost of a kernel K has two
terms, both in nats a pixel:

- the spectrum of the gradients should be V = S·|K|² + noise, for some smooth S. This finds |K|, and
  its zeros above all, even in textures without a single clean edge;
- the gradients, deconvolved and whitened by K̄·√S / V, should be sparse. This finds the phase.

No sharp picture is estimated, so there is none to confirm a wrong kernel, and the costs of
different kernels can be compared.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, optimize

from redcli.arrays import Array, Psf
from redcli.estimation.blind import kernels, periodic
from redcli.estimation.pyramid import Level, Pyramid
from redcli.operators import fourier

CHANCE = 0.015
"""Nats a pixel. A smaller lead may come from fitting the scene's own quirks."""

_PIXELS, _TILE = 110_000, 160  # Smaller tiles pick better edges, and lose more to their borders.
_NOISE_FLOOR = 0.006  # Hides the finest detail, which cameras and JPEG have tampered with.
_STRAY = 0.03  # Of the smoothed spectrum: no real blur is uniform enough to leave deep zeros.
_STRAY_BAND = 0.025  # Cycles a pixel.
_TAIL = 8.0  # Degrees of freedom: lets a regular pattern put spikes in the spectrum.
_SPARSITY = 0.5  # The second term's weight. More finds the phase, but favours thin kernels.
_SOFTNESS = 0.1  # Of the mean energy. Gradients below it all count as flat.
_SCENE_PRIORS = np.array([0, 0.1, *[0.002] * 4, 1e-4, 1e-4, 0.01, 0.3])
"""What each term of `_smooth_basis`, the white noise and the stray power pay for being used."""
_AREA_COST = 7e-4  # Nats for the area a kernel covers. More removes haze, and faint tails.
_AREA_KNEE = 0.003  # The height from which a pixel pays nearly in full.
_SEED = 0.003  # Of the peak: a pixel that starts at exactly 0 would stay there.
_ROOT_SCALE, _SCENE_SCALE = 2.5, 0.5  # Even out the curvature that the optimiser sees.


def level_for(pyramid: Pyramid, scale: float, side: int) -> Level:
    """In tiles that are large enough for a kernel of this side."""
    return pyramid.best(scale, fft.next_fast_len(max(_TILE, 4 * side), True), _PIXELS, side // 2)


@dataclass(frozen=True)
class Fit:
    kernel: Psf
    cost: float


class Likelihood:
    """The cost of kernels of about `kernel_side` pixels on one level."""

    def __init__(self, level: Level, kernel_side: int) -> None:
        slopes = fourier.gradient(level.tiles)[..., :-1, :-1]
        size = slopes.shape[2:]
        ramp = min(max(kernel_side / 2, 4), min(size) / 5)
        usable = level.usable[:, :-1, :-1]
        if not usable.any():  # One tile of a level may lie wholly in a blown-out sky.
            usable = np.ones_like(usable)
        weights = usable * periodic.taper(size, (ramp, ramp))
        slopes = (slopes - slopes.mean((2, 3), keepdims=True)) * weights
        self._pixels = float(np.vdot(weights, weights))
        unit = float(np.sqrt(np.vdot(slopes, slopes) / self._pixels)) + 1e-6
        self.shape = periodic.fast_shape(size)
        self._slopes = fourier.transform(slopes / unit, self.shape)
        self._conjugate = self._slopes.conj()
        inner = (usable * periodic.taper(size, (1.5 * ramp, 1.5 * ramp))) ** 2
        self._inner = periodic.zero_padded(inner / inner.sum(), self.shape)

        gain = periodic.gradient_power(self.shape) + 1e-3
        floor = (_NOISE_FLOOR / unit) ** 2 * gain
        self._power = (np.abs(self._slopes) ** 2).sum((0, 1)) / self._pixels + floor
        white = floor + (level.noise / unit) ** 2 * gain
        band = [_STRAY_BAND * side for side in self.shape]
        stray = np.exp(ndimage.gaussian_filter(np.log(self._power), band, mode=("wrap", "mirror")))
        self._noises = np.stack([white, _STRAY * stray]).reshape(2, -1)
        self._shares = _shares(self.shape)
        self._basis = _smooth_basis(self.shape)
        scarcity = 30_000 / self._pixels
        self._area_cost = _AREA_COST * min(scarcity**0.25, scarcity**0.7)

    def evaluate(self, kernel: Psf, scene: Array) -> tuple[float, Array, Array]:
        """The cost, and its derivatives by the kernel and by `scene`, the logs of S and noise."""
        blur = fourier.otf(kernel, self.shape)
        amplitude = np.exp(scene[:-2].astype(np.float32) / 2 @ self._basis).reshape(blur.shape)
        sharp = amplitude * amplitude
        signal = sharp * (blur.real**2 + blur.imag**2)
        loudness = np.exp(scene[-2:], dtype=np.float32)
        noise = (loudness @ self._noises).reshape(blur.shape)
        precision = 1 / (signal + noise)
        ratio = self._power * precision
        cost = float(
            np.vdot(self._shares, (_TAIL + 1) * np.log1p(ratio / _TAIL) - np.log(precision))
        )
        by_variance = (1 - (_TAIL + 1) * ratio / (_TAIL + ratio)) * precision

        gain = amplitude * precision
        whitener = blur.conj() * gain
        density, by_whitener = self._density(whitener)
        along = (by_whitener * whitener).real
        by_variance -= along * precision

        by_blur = by_whitener * gain + blur * (2 * sharp * by_variance)
        by_kernel = kernels.window(fourier.inverse(by_blur, self.shape), kernel.shape)
        by_scene = np.append(
            self._basis @ (self._shares * (by_variance * signal + along / 2)).ravel(),
            loudness * (self._noises @ (self._shares * by_variance).ravel()),
        )
        cost += density + float(_SCENE_PRIORS @ scene**2)
        return cost, by_kernel.astype(float), by_scene + 2 * _SCENE_PRIORS * scene

    def _density(self, whitener: Array) -> tuple[float, Array]:
        """The mean log energy of the whitened gradients, which is low when they are sparse."""
        slopes = fourier.inverse(self._slopes * whitener, self.shape)
        energy = slopes[0] ** 2 + slopes[1] ** 2
        mean = float(np.vdot(self._inner, energy)) + 1e-12
        softened = energy / mean + _SOFTNESS
        by_energy = self._inner / softened
        by_energy -= self._inner * (float(np.vdot(by_energy, energy)) / mean)
        slopes *= by_energy * (2 * _SPARSITY / mean)
        by_whitener = (self._conjugate * fourier.transform(slopes)).sum((0, 1)).conj()
        return _SPARSITY * float(np.vdot(self._inner, np.log(softened))), by_whitener

    def fit_free_form(self, start: Psf, steps: int) -> Fit:
        """Improve the scene and every pixel of a kernel, which pays for the area that it covers."""

        def kernel_of(roots: Array) -> Psf:
            return np.asarray(roots**2 / (roots @ roots)).reshape(start.shape)

        def objective(values: Array) -> tuple[float, Array]:
            roots, scene = (
                values[: start.size],
                np.clip(values[start.size :] / _SCENE_SCALE, -12, 12),
            )
            cost, by_kernel, by_scene = self.evaluate(kernel := kernel_of(roots), scene)
            cost += self._area_cost * float(np.log1p(kernel / _AREA_KNEE).sum())
            by_kernel += self._area_cost / (kernel + _AREA_KNEE)
            by_roots = (
                (by_kernel - np.vdot(by_kernel, kernel)).ravel() * 2 * roots / (roots @ roots)
            )
            return cost, np.append(by_roots, by_scene / _SCENE_SCALE)

        roots = _ROOT_SCALE * np.sqrt(start + _SEED * start.max(), dtype=float).ravel()
        values = np.append(roots, self.first_scene(kernel_of(roots)) * _SCENE_SCALE)
        options = {"maxiter": steps, "maxfun": steps + steps // 2, "ftol": 1e-5}
        best = optimize.minimize(objective, values, jac=True, method="L-BFGS-B", options=options)
        return Fit(kernel_of(best.x[: start.size]), float(best.fun))

    def rough_cost(self, kernel: Psf) -> float:
        return self.evaluate(kernel, self.first_scene(kernel))[0]

    def first_scene(self, kernel: Psf) -> Array:
        """Fisher scoring of the spectrum alone, which costs no FFT."""
        gain = (np.abs(fourier.otf(kernel, self.shape)) ** 2).ravel()
        shares, power = self._shares.ravel(), self._power.ravel()
        scene = np.zeros(len(_SCENE_PRIORS))
        scene[0] = -np.log(np.vdot(kernel, kernel))
        for _ in range(4):
            signal = np.exp(scene[:-2].astype(np.float32) @ self._basis) * gain
            noises = self._noises * np.exp(scene[-2:, None], dtype=np.float32)
            variance = signal + noises.sum(0)
            parts, ratio = np.vstack([self._basis * signal, noises]) / variance, power / variance
            slope = parts @ (shares * (1 - (_TAIL + 1) * ratio / (_TAIL + ratio)))
            curvature = (parts * shares) @ parts.T + np.diag(2 * _SCENE_PRIORS + 1e-3)
            scene -= np.clip(np.linalg.solve(curvature, slope + 2 * _SCENE_PRIORS * scene), -2, 2)
        return scene


def _shares(shape: fourier.Shape) -> Array:
    """What part of the whole spectrum each bin of a real FFT stands for."""
    shares = np.full((shape[0], shape[1] // 2 + 1), 2 / (shape[0] * shape[1]), np.float32)
    shares[:, 0] /= 2
    if shape[1] % 2 == 0:
        shares[:, -1] /= 2
    return shares


def _smooth_basis(shape: fourier.Shape) -> Array:
    """log S is a level, a power law, two harmonics of the direction and a ridge on each axis.

    Without the ridges, the long lines of a building would be taken for a smear along them.
    """
    down, across = periodic.frequencies(shape)
    angle, radius = np.arctan2(down, across), down**2 + across**2 + 1e-5
    planes = [np.ones_like(angle), np.log(periodic.gradient_power(shape) + 0.01) / 2]
    planes += [wave(n * angle) for n in (2, 4) for wave in (np.cos, np.sin)]
    planes += [np.log((along**2 + 1e-5) / radius + 0.002) / 3 for along in (down, across)]
    return np.stack(planes).reshape(len(planes), -1).astype(np.float32)
