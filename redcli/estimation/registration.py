"""Registering frames on a first one: a search for the shift and roll, then Lucas-Kanade steps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage
from skimage.registration import phase_cross_correlation

from redcli.arrays import Array, Image
from redcli.operators.resampling import block_means
from redcli.operators.warping import Pose, inside, moved, places_of, sampled

LEAST_SIDE = 16
_FINEST, _COARSEST = 4_000_000, 6_000  # Pixels in a level of the pyramid.
_POINTS = 20_000  # The most that are compared at one level.
_BLOCKS = 12  # Along each side. Their errors are independent, as those of pixels are not.
_STEPS, _SETTLED = 12, 0.004  # The second is in a level's pixels.
_RIGID, _PROJECTIVE = 3, 8  # Parameters.
_DEFORMED = 18  # The χ² of the other five parameters from which they are believed.
# Frames match if their correlation is so many deviations from chance: fewer, if it is high.
_CORRELATIONS, _DEVIATIONS = (0.35, 0.8), (5.5, 2.2)
_SLACK = 0.4  # Pixels by which a block may be out of place, and still count.
_LEAST_OVERLAP = 0.2
_ROLL_STEP = 3  # Pixels, at the end of the longer side.
_HALVED = np.array([[0.5, 0, -0.25], [0, 0.5, -0.25], [0, 0, 1]])


def _matrix(step: Array) -> Pose:
    """Of the parameters in `Level.slopes`."""
    down, across, roll, zoom, squeeze, shear, tilt, pan = np.pad(step, (0, 8 - len(step)))
    cos, sin = np.cos(roll), np.sin(roll)
    return np.array(
        [
            [cos + zoom + squeeze, shear - sin, down],
            [shear + sin, cos + zoom - squeeze, across],
            [-tilt, -pan, 1],
        ]
    )


@dataclass(frozen=True, eq=False)
class Level:
    """One octave of a frame's detail, which is the same under any sky level or shading.

    `unit` takes the coordinates of all levels, 0 in the middle and at most 1, to its pixels,
    and `frame` to the frame's.
    """

    detail: Image
    unit: Pose
    frame: Pose

    @cached_property
    def clipped(self) -> Image:
        """So that a wide background outvotes a subject of more contrast."""
        size = ndimage.uniform_filter(np.abs(self.detail), 7)
        return np.asarray(self.detail / (size + size.mean() + 1e-30))

    @cached_property
    def points(self) -> tuple[Array, Array, Array, Array]:
        """The steepest in each small square: places, values, gradients, and their worth."""
        gradient = np.array(np.gradient(self.detail))
        energy = ndimage.uniform_filter((gradient**2).sum(0), 3)
        side = int(np.ceil((energy.size / _POINTS) ** 0.5))
        rows, cols = ((length - 6) // side for length in energy.shape)
        squares = energy[3:, 3:][: rows * side, : cols * side].reshape(rows, side, cols, side)
        best = np.divmod(squares.swapaxes(1, 2).reshape(rows, cols, -1).argmax(2), side)
        down, across = (3 + side * np.indices((rows, cols)) + best).reshape(2, -1)
        # Where there is only noise, its gradient adds error and tells nothing.
        energy = energy[down, across].astype(float)
        worth = energy / (energy + 3 * np.median(energy) + 1e-30)
        places = moved(np.linalg.inv(self.unit), down, across)
        return places, self.detail[down, across], gradient[:, down, across], worth**2

    @cached_property
    def slopes(self) -> Array:
        """How the value at each point changes with each parameter."""
        (y, x), _, gradient, _ = self.points
        dy, dx = gradient * self.unit[0, 0]
        zoom = dy * y + dx * x
        rest = dx * y - dy * x, zoom, dy * y - dx * x, dy * x + dx * y, zoom * y, zoom * x
        return np.array([dy, dx, *rest])

    @cached_property
    def blocks(self) -> Array:
        down, across = ((at - at.min()) / (np.ptp(at) + 1e-6) * _BLOCKS for at in self.points[0])
        return np.asarray(down.astype(int) * _BLOCKS + across.astype(int))


def pyramid(luma: Image) -> list[Level]:
    """From the coarsest level to the finest."""
    (rows, cols), radius, levels = luma.shape, max(luma.shape) / 2, list[Level]()
    unit = frame = np.array([[radius, 0, (rows - 1) / 2], [0, radius, (cols - 1) / 2], [0, 0, 1]])
    # Hot pixels stay put while the scene moves.
    around = np.pad(luma, 1, "reflect")
    highest = np.maximum(around[:-2, 1:-1], around[2:, 1:-1])
    for neighbour in (around[1:-1, :-2], around[1:-1, 2:]):
        np.maximum(highest, neighbour, out=highest)
    plane = np.minimum(luma, highest, out=highest)
    while not levels or (levels[0].detail.size > _COARSEST and min(plane.shape) >= 2 * LEAST_SIDE):
        if plane.size <= _FINEST:
            plane = ndimage.gaussian_filter(plane, 1, truncate=3)
            levels.insert(0, Level(plane - ndimage.uniform_filter(plane, 11), unit, frame))
        plane, unit = block_means(plane, 2), _HALVED @ unit
    return levels


@dataclass(frozen=True)
class _Fit:
    """`error` is the variance of its shift and roll. `evidence` is 0 if the frames do not match."""

    pose: Pose
    error: float
    evidence: float
    deformed: bool


def _match(wanted: Array, found: Array, worth: Array, blocks: Array) -> float:
    """How many deviations their correlation is from chance, block by block, if that is enough."""
    a, b = (np.tanh(x / (3 * np.abs(wanted).mean() + 1e-30)) for x in (wanted, found))
    products = np.bincount(blocks, worth * a * b)
    correlation = products.sum() / ((worth @ a**2) * (worth @ b**2) + 1e-30) ** 0.5
    deviations = float(products.sum() / (np.linalg.norm(products) + 1e-30))
    return deviations if deviations > np.interp(correlation, _CORRELATIONS, _DEVIATIONS) else 0.0


def _refined(first: Level, other: Level, pose: Pose, count: int) -> _Fit:
    """Fit the first `count` parameters. What passes through counts for little."""
    (places, wanted, gradient, worth), slopes = first.points, first.slopes
    weights, steepness = worth, (gradient**2).sum(0)
    for _ in range(_STEPS):
        there = moved(other.unit @ pose, *places)
        seen, found = inside(there, other.detail.shape, 3), sampled(other.detail[None], there)[0]
        if seen.mean() < _LEAST_OVERLAP:
            return _Fit(pose, np.inf, 0.0, False)
        power, own = (float((weights * seen) @ x**2) + 1e-30 for x in (found, wanted))
        found *= (own / power) ** 0.5
        residual = wanted - found
        squares = seen * residual**2
        allowed = 25 * np.median(squares[seen]) + steepness + 1e-30
        errors, slack, counts = (np.bincount(first.blocks, x) for x in (squares, steepness, seen))
        usual = np.median(errors[counts > 0] / counts[counts > 0])
        misfit = errors / (3 * usual * counts + _SLACK**2 * slack + 1e-30)
        weights = seen * worth / (1 + squares / allowed) ** 2 / (1 + misfit**3)[first.blocks]
        # The share of the gradients' power that is not noise.
        shared = np.clip(weights @ (wanted * found) / (weights @ wanted**2 + 1e-30), 0.4, 1)
        curvature = shared * (slopes * weights) @ slopes.T
        inverse = np.linalg.pinv(curvature[:count, :count], 1e-6, hermitian=True)
        step = inverse @ (slopes[:count] @ (weights * residual))
        pose = pose @ _matrix(step)
        if np.abs(step).max() * first.unit[0, 0] < _SETTLED:
            break
    pulls = np.array([np.bincount(first.blocks, row * weights * residual) for row in slopes])
    moves = inverse @ pulls[:count]
    # Rao's score test: whether the blocks agree in pulling the other parameters one way.
    rest = (pulls - curvature[:, :count] @ moves)[_RIGID:]
    score = rest.sum(1) @ np.linalg.pinv(rest @ rest.T, hermitian=True) @ rest.sum(1)
    evidence = _match(wanted, found, worth * seen, first.blocks)
    return _Fit(pose, float(np.sum(moves[:_RIGID] ** 2)), evidence, score > _DEFORMED)


def _fit(first: Level, other: Level, pose: Pose) -> _Fit:
    """Perspective is fitted only where it shows, since in noise it would add to the error."""
    rigid = _refined(first, other, pose, _RIGID)
    if rigid.deformed and (free := _refined(first, other, rigid.pose, _PROJECTIVE)).evidence:
        return replace(free, error=min(free.error, rigid.error))
    return rigid


def _searched(first: Level, other: Level, rolls: Array) -> Pose:
    """The whole shift and the roll under which they correlate best."""
    whole, best = tuple(slice(0, side) for side in first.detail.shape), []
    for roll in rolls:
        turn = _matrix(np.array([0, 0, roll]))
        places = places_of(other.unit @ turn @ np.linalg.inv(first.unit), whole)
        turned = sampled(other.clipped[None], places)[0] * inside(places, other.detail.shape)
        shift, error, _ = phase_cross_correlation(turned, first.clipped, normalization=None)
        best.append((error, turn @ _matrix(shift / first.unit[0, 0])))
    return min(best, key=lambda pair: pair[0])[1]


def _descended(first: list[Level], other: list[Level], at: int, steps: int) -> _Fit:
    """Search one level, by so many steps of roll each way or else all round. Refine on the rest."""
    step = _ROLL_STEP / first[at].unit[0, 0]
    steps = steps or int(np.pi / step)
    start = _searched(first[at], other[at], step * np.arange(-steps, steps + 1))
    best = _fit(first[at], other[at], start)
    for pair in zip(first[at + 1 :], other[at + 1 :], strict=True) if best.evidence else ():
        finer = _fit(*pair, best.pose)
        if not finer.evidence or finer.error > 2 * best.error:
            break  # Noise or blur hides this level's detail.
        best = replace(finer, evidence=max(finer.evidence, best.evidence))
    return best


def register(first: list[Level], other: list[Level], quickly: bool = False) -> Pose | None:
    """From the pyramids of two frames of one size. None if they do not show one scene.

    Faint stars show only at finer levels, and shapes in heavy noise only at the coarsest. A
    telescope's mount may turn the frame by any angle. `quickly` leaves those searches out.
    """
    if not (first[0].detail.any() and other[0].detail.any()):
        return None
    levels, fits = [at for at in (1, 2, 3, 0) if at < len(first)], list[_Fit]()
    for at, steps in [(levels[0], 1)] if quickly else [*((at, 3) for at in levels), (levels[0], 0)]:
        if not steps and any(fit.evidence for fit in fits):
            break
        fits.append(_descended(first, other, at, steps))
        if fits[-1].evidence > _DEVIATIONS[0]:
            break
    best, frame = max(fits, key=lambda fit: fit.evidence), first[0].frame
    pose = frame @ best.pose @ np.linalg.inv(frame)
    return np.asarray(pose / pose[2, 2]) if best.evidence else None
