"""Shots for the judge to learn from: some obey the model, and the rest break it as real ones do."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PIL import Image as Pillow
from scipy import ndimage, signal

from redcli.arrays import Array, Planes, Psf
from redcli.estimation.blind.kernels import centred
from redcli.estimation.blind.proposers.parametric import bokeh
from redcli.estimation.psf_scale import stretched
from redcli.operators import psf as psfs
from redcli.training import blurs, noises
from redcli.training.blurs import log_uniform
from redcli.training.noises import Rng, smoothed

_WIDE = 200  # A scene with a longer side gets wider blurs.


@dataclass(frozen=True)
class Mishap:
    """Full scale is 1. `told` is the PSF that the solver gets, or None if it is to find one.

    `estimated` marks one that stands in for an estimate, since real ones take long to make.
    """

    truth: Planes
    shot: Planes
    told: Psf | None
    estimated: bool = False
    scale: int = 1
    linear: bool = False


def _convolved(planes: Planes, psf: Psf) -> Planes:
    padded = np.pad(planes, [(0, 0), *(((n - 1) // 2, n // 2) for n in psf.shape)], "symmetric")
    return np.asarray(signal.fftconvolve(padded, psf[None], "valid", axes=(1, 2)), np.float32)


def _in_light(planes: Planes, gamma: float, blur: Callable[[Planes], Planes]) -> Planes:
    return np.asarray(np.maximum(blur(np.maximum(planes, 0) ** gamma), 0) ** (1 / gamma))


def resized(planes: Planes, side: int, method: Pillow.Resampling) -> Planes:
    pictures = (Pillow.fromarray(np.ascontiguousarray(plane, np.float32)) for plane in planes)
    return np.stack([np.asarray(picture.resize((side, side), method)) for picture in pictures])


def _field(side: int, rng: Rng) -> Array:
    """A smooth map from 0 to 1: a slope, or hills."""
    if rng.random() < 0.4:
        values = np.tensordot(rng.normal(size=2), np.indices((side, side)), 1)
    else:
        values = ndimage.zoom(rng.normal(size=(4, 4)), side / 4, order=3)[:side, :side]
    return ((values - values.min()) / np.ptp(values)).astype(np.float32)


def _shake(rng: Rng, side: int, wobble: float = 0.35) -> Psf:
    size = log_uniform(rng, 5, 31) if side < _WIDE else log_uniform(rng, 25, side / 3.5)
    dwell = rng.uniform(0, 0.5) * (rng.random() < 0.4)
    psf = blurs.shake(rng, round(size) | 1, wobble * rng.uniform(0.3, 1), dwell)
    return centred(psf.astype(np.float32)).astype(float)


def _any_psf(rng: Rng, side: int) -> Psf:
    kind, width = rng.random(), log_uniform(rng, 0.6, 3.5) * max(1, side / 160)
    if kind < 0.52:
        return _shake(rng, side, 0.35 if kind < 0.4 else 0)
    odd = 2 * round(1.5 * width) + 1
    shape = psfs.gaussian(width) if kind < 0.74 else psfs.disk(2 * width) if kind < 0.9 else None
    return psfs.normalised(psfs.box(odd) if shape is None else shape, "")


def _roughly(psf: Psf, rng: Rng, error: float) -> Psf:
    """A PSF as an estimate has it: lumpy, and a little fatter or thinner."""
    psf = ndimage.gaussian_filter(np.pad(psf, 2), rng.uniform(0, 0.4 + error))
    lumps = ndimage.gaussian_filter(rng.normal(size=psf.shape), max(1, len(psf) / 20))
    psf = psf ** np.exp(rng.normal(0, error / 2)) * np.exp(error * lumps / lumps.std())
    return centred((psf / psf.sum()).astype(np.float32)).astype(float)


def _with_a_spike(psf: Psf, rng: Rng) -> Psf:
    """As estimated where part of the scene is still: a bright spot somewhere on a hazy stroke."""
    spike = np.zeros_like(psf)
    spike.flat[rng.choice(psf.size, p=psf.ravel() / psf.sum())] = 1
    spike, haze = (ndimage.gaussian_filter(k, rng.uniform(0.3, 1.5)) for k in (spike, psf))
    return centred((haze + rng.uniform(0.1, 0.7) * (spike - haze)).astype(np.float32)).astype(float)


def _gamma(rng: Rng) -> float:
    return 2.2 if rng.random() < 0.6 else 1.0


def as_assumed(scene: Planes, rng: Rng) -> Mishap:
    psf, linear, kind = _any_psf(rng, scene.shape[1]), rng.random() < 0.2, rng.random()
    shot = _in_light(scene, 2.2 if linear else 1, lambda x: _convolved(x, psf))
    told = psf if kind < 0.6 else _roughly(psf, rng, rng.uniform(0, 0.3))
    return Mishap(scene, shot, told, kind > 0.7, linear=linear)


def slight_blur(scene: Planes, rng: Rng) -> Mishap:
    """One that is really there. It must be told from a sharp picture, and from digital zoom."""
    if rng.random() < 0.3:
        side = rng.uniform(0.06, 0.3)
        psf = np.rot90([[side, 1 - 2 * side, side]], int(rng.integers(2)))
        return Mishap(scene, _convolved(scene, psf), psf)
    width, estimated = rng.uniform(0.45, 1.6), rng.random() < 0.6
    psf, guess = (
        psfs.normalised(psfs.gaussian(size), "") for size in (width, width * rng.uniform(0.9, 1.2))
    )
    return Mishap(scene, _convolved(scene, psf), guess if estimated else psf, estimated)


def wrong_psf(scene: Planes, rng: Rng) -> Mishap:
    side, kind = scene.shape[1], rng.random()
    psf = _any_psf(rng, side)
    if kind < 0.3:
        width = rng.uniform(0.2, 1.2)
        sizes = (width, width * rng.uniform(1.1, 1.7) + 0.1)
        psf, told = (psfs.normalised(psfs.gaussian(size), "") for size in sizes)
    elif kind < 0.6:
        told = stretched(psf, log_uniform(rng, 0.7, 1.8))
    else:
        told = _roughly(psf, rng, rng.uniform(0.4, 1)) if kind < 0.85 else _any_psf(rng, side)
    shot = _in_light(scene, _gamma(rng), lambda x: _convolved(x, psf))
    if rng.random() < 0.3:  # The PSF is right for the rest of the picture.
        right = _field(side, rng) > rng.uniform(0.3, 0.7)
        shot = np.where(right, _convolved(scene, told), shot)
    return Mishap(scene, shot, told, rng.random() < 0.5)


def at_night(scene: Planes, rng: Rng) -> Mishap:
    """A dim scene with lamps, and lit windows, that are far brighter than white."""
    side, psf = scene.shape[1], _shake(rng, scene.shape[1])
    light = np.maximum(scene, 0) ** rng.uniform(2.2, 4) * log_uniform(rng, 0.15, 2.5)
    rows, cols = np.indices((side, side))
    for row, col in rng.uniform(0, side, (rng.integers(2, 14), 2)):
        high, wide = (log_uniform(rng, 1, 3 if rng.random() < 0.75 else 14) for _ in range(2))
        lit = (np.abs(rows - row) < high) & (np.abs(cols - col) < wide)
        colour = log_uniform(rng, 1, 40 / (high * wide) ** 0.5) * rng.uniform(0.4, 1, len(scene))
        light += smoothed(lit * colour[:, None, None], 0.7)
    shot = np.maximum(_convolved(light, psf), 0) ** (1 / rng.uniform(1.9, 2.3))
    told = _roughly(psf, rng, rng.uniform(0.05, 0.45))
    return Mishap(light ** (1 / 2.2), np.minimum(shot, 1.02), told, True, linear=True)


def turning_camera(scene: Planes, rng: Rng) -> Mishap:
    """The shake is longer, and turned, at one side of the frame."""
    side, drift = scene.shape[1], log_uniform(rng, 0.02, 0.7)
    psf, share = _shake(rng, side), _field(side, rng)
    turn, growth = rng.normal(0, 50 * drift), rng.normal(0, 0.6 * drift)
    kernels = [
        stretched(ndimage.rotate(np.pad(psf, 3), at * turn, order=1), np.exp(at * growth))
        for at in (-1, -0.5, 0, 0.5, 1)
    ]
    kernels = [centred((k / k.sum()).astype(np.float32)) for k in kernels]

    def blur(light: Planes) -> Planes:
        weights = (np.maximum(1 - np.abs(4 * share - index), 0) for index in range(5))
        return np.sum([w * _convolved(light, k) for w, k in zip(weights, kernels, strict=True)], 0)

    told = _roughly(kernels[rng.integers(1, 4)], rng, rng.uniform(0.05, 0.35))
    return Mishap(scene, _in_light(scene, _gamma(rng), blur), told, True)


def _outline(side: int, rng: Rng) -> Planes:
    return (_field(side, rng) > rng.uniform(0.25, 0.75))[None].astype(np.float32)


def _layered(scene: Planes, cover: Planes, near: Psf, far: Psf, rng: Rng) -> Planes:
    """A subject, where `cover` is 1, with one blur before a background with another."""

    def blur(light: Planes) -> Planes:
        behind = _convolved((1 - cover) * light, far) + 1e-3 * _convolved(light, far)
        behind /= _convolved(1 - cover, far) + 1e-3
        return _convolved(cover * light, near) + (1 - _convolved(cover, near)) * behind

    return _in_light(scene, _gamma(rng), blur)


def shallow_focus(scene: Planes, rng: Rng) -> Mishap:
    widest = log_uniform(rng, 2, 10)
    near, far, middle = (
        psfs.normalised(psfs.disk(radius), "")
        for radius in (rng.uniform(0.3, widest / 2), widest, rng.uniform(0.3, 1) * widest)
    )
    share = _field(scene.shape[1], rng)
    one, other = (_layered(scene, _outline(len(share), rng), near, k, rng) for k in (far, middle))
    shot = share * one + (1 - share) * other
    bell = psfs.normalised(psfs.gaussian(0.6 + 0.5 * psfs.rms_radius(middle)), "")
    return Mishap(scene, shot, (far, middle, bell)[rng.integers(3)], rng.random() < 0.8)


def missed_focus(scene: Planes, rng: Rng) -> Mishap:
    """A real lens's bokeh, which was fitted with another size, rim and softness."""
    radius = log_uniform(rng, 2, 9)
    shape = np.array([radius, rng.normal(0, 0.8), rng.uniform(0, 0.25) * radius])
    guess = shape * (rng.normal(1, 0.06), rng.uniform(0, 1), rng.uniform(0.5, 1.5))
    psf, told = (bokeh(each).astype(float) for each in (shape, guess))
    psf = _roughly(psf, rng, rng.uniform(0, 0.3))
    return Mishap(scene, _in_light(scene, _gamma(rng), lambda x: _convolved(x, psf)), told, True)


def moving_subject(scene: Planes, rng: Rng) -> Mishap:
    """Before a background that is shaken or still. An estimate falls between their two blurs."""
    side, still = scene.shape[1], np.ones((1, 1))
    cover, stroke = _outline(side, rng), _shake(rng, side, rng.choice((0, 0.15)))
    ground = np.rot90(scene, 2, (1, 2))
    ground = rng.uniform(0.1, 0.7) + log_uniform(rng, 0.1, 1) * (ground - ground.mean())
    scene = np.clip(ground + smoothed(cover, 0.7) * (scene - ground), 0, 1)
    other = _shake(rng, side, 0) if rng.random() < 0.4 else still
    near, far = (stroke, other) if rng.random() < 0.6 else (other, stroke)
    told = _roughly(stroke, rng, 0.3)
    if rng.random() < 0.75:
        told = _with_a_spike(told, rng)
    return Mishap(scene, _layered(scene, cover, near, far, rng), told, True)


def digital_zoom(scene: Planes, rng: Rng) -> Mishap:
    """A camera's small picture, with its noise, sharpening and compression, enlarged."""
    side, factor = scene.shape[1], rng.uniform(1.5, 4)
    lens = rng.uniform(0, 0.55) * factor
    small = _in_light(scene, _gamma(rng), lambda x: smoothed(x, lens))
    small = resized(small, round(side / factor), Pillow.Resampling.BICUBIC)
    small += log_uniform(rng, 0.001, 0.01) * rng.standard_normal(small.shape[1:], np.float32)
    small += rng.uniform(0.2, 1.8) * (small - smoothed(small, rng.uniform(0.6, 1.4)))
    small = (
        noises.compressed(small, int(rng.integers(80, 99)), rng) if rng.random() < 0.5 else small
    )
    width = np.hypot(lens, 0.35 * factor) * rng.uniform(0.7, 1.2)
    told = psfs.normalised(psfs.gaussian(width) if rng.random() < 0.7 else psfs.disk(2 * width), "")
    shot = resized(small, side, Pillow.Resampling.BICUBIC)
    return Mishap(scene, shot, _roughly(told, rng, rng.uniform(0, 0.3)), rng.random() < 0.85)


def already_sharp(scene: Planes, rng: Rng) -> Mishap:
    noise = log_uniform(rng, 1, 20) / 255 * rng.standard_normal(scene.shape, np.float32)
    told = _roughly(psfs.normalised(psfs.gaussian(rng.uniform(0.6, 2)), ""), rng, 0.6)
    kind = rng.random()
    told = told if kind < 0.3 else _any_psf(rng, 0)
    told = _with_a_spike(told, rng) if kind > 0.55 else told
    estimated = kind > 0.55 or rng.random() < 0.4
    return Mishap(scene, scene + noise * (rng.random() < 0.4), told, estimated)


def shrunken(scene: Planes, rng: Rng) -> Mishap:
    """For enlarging: shrunk as the solver assumes, or by another filter, or to black and white."""
    scale, kind = int(rng.choice((2, 2, 2, 3, 3, 4, 4, 6))), rng.random()
    side = scene.shape[1] // scale
    scene, filters = scene[:, : side * scale, : side * scale], Pillow.Resampling
    if rng.random() < 0.3:  # Print and drawings reach both ends of the range, in either polarity.
        scene = np.clip(0.5 + rng.choice((-1, 1)) * rng.uniform(1, 1.8) * (scene - 0.5), 0, 1)
    if kind < 0.2:
        told = psfs.normalised(psfs.gaussian(scale * rng.uniform(0.35, 0.6)), "")
        shot = _convolved(scene, psfs.on_grid(told, scale, "center"))
        first = psfs.phase(scale, "center")
        return Mishap(scene, shot[:, first::scale, first::scale], told, scale=scale)
    others = (filters.BOX, filters.BOX, filters.LANCZOS, filters.NEAREST, filters.BILINEAR)
    method = filters.BICUBIC if kind < 0.45 else others[rng.integers(len(others))]
    if kind > 0.85:
        scene = smoothed(1.0 * (scene[:1] > np.mean(np.percentile(scene[0], (2, 98)))), 0.5)
    shot = resized(scene, side, method)
    shot = 1.0 * (shot > rng.uniform(0.4, 0.6)) if kind > 0.85 else shot
    return Mishap(scene, shot, psfs.from_spec("bicubic", scale), scale=scale)


Kinds = dict[Callable[[Planes, Rng], Mishap], tuple[float, float]]
KINDS: Kinds = {
    as_assumed: (0.22, 0.03),
    slight_blur: (0.1, 0.1),
    wrong_psf: (0.11, 0.0),
    at_night: (0.05, 0.0),
    turning_camera: (0.08, 0.1),
    missed_focus: (0.06, 0.2),
    shallow_focus: (0.04, 0.1),
    moving_subject: (0.07, 0.1),
    digital_zoom: (0.08, 0.2),
    already_sharp: (0.05, 0.0),
    shrunken: (0.14, 0.0),
}
"""For each kind: how often it is drawn, and how often its PSF is really estimated."""


def _developed(mishap: Mishap, rng: Rng, exact: bool) -> tuple[Planes, Planes]:
    """The truth and the shot after the noise, and after a camera's own processing of both."""
    truth, shot = mishap.truth, mishap.shot
    level = log_uniform(rng, 0.3, 50 if exact and rng.random() < 0.35 else 4) / 255
    noise = rng.standard_normal(shot.shape, np.float32)
    if rng.random() < (0.6 if mishap.scale > 1 else 0.15):
        level = 0.0
    if exact or rng.random() < 0.4:
        return truth, shot + level * noise
    shot = shot + 2 * level * smoothed(noise, rng.uniform(0.4, 0.9))
    if mishap.scale == 1 and rng.random() < 0.5:
        amount, radius = rng.uniform(0.2, 1.2), rng.uniform(0.7, 1.6)
        truth, shot = (x + amount * (x - smoothed(x, radius)) for x in (truth, shot))
    if rng.random() < 0.45:
        shot = noises.compressed(shot, int(rng.integers(70, 97)), rng)
    return truth, shot


def random_mishap(scene: Planes, rng: Rng, kinds: Kinds = KINDS) -> tuple[str, Mishap]:
    """`scene` is square."""
    kind = list(kinds)[rng.choice(len(kinds), p=[odds for odds, _ in kinds.values()])]
    textbook = kind in (as_assumed, slight_blur, shrunken)
    soft = rng.random() < (0.3 if textbook else 0.7)
    softness = rng.uniform(0.4, 1.3) if soft else 0.0
    scene = smoothed(scene, softness)
    mishap = kind(scene / max(1.0, float(scene.max()) / 1.05), rng)
    truth, shot = _developed(mishap, rng, textbook and rng.random() < 0.7)
    told = None if rng.random() < kinds[kind][1] else mishap.told
    if told is not None and mishap.estimated:
        # An estimate cannot tell the scene's own softness from the blur.
        told = ndimage.gaussian_filter(np.pad(told, 3), softness * rng.uniform(0.5, 1.1))
    shown = Mishap(truth.clip(0, 1), shot, told, mishap.estimated, mishap.scale, mishap.linear)
    return kind.__name__, shown
