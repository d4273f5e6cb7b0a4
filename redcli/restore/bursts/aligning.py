"""The first pass over a burst: each frame's pose, noise and blur."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from redcli.arrays import Psf, Region, Spectrum, sample_spans
from redcli.estimation import burst_blur
from redcli.estimation.burst_blur import Crop
from redcli.estimation.registration import register
from redcli.operators.resampling import block_means
from redcli.operators.warping import Pose
from redcli.restore.bursts.pairs import Pair
from redcli.restore.bursts.shots import Shot
from redcli.restore.observation import Observation

_CROP = 512  # Pixels a side. It shows a shake of up to a sixth of that.
_CROPS = 12  # More frames sharpen the scene little.


@dataclass(frozen=True, eq=False)
class Alignment:
    """`noise` is in the units of its `Shot`. Either all frames have a `kernel`, or none has."""

    pose: Pose
    noise: float
    kernel: Psf | None = None


def _most_detailed(first: Shot) -> Region:
    def detail(region: Region) -> float:
        return float(np.abs(np.gradient(block_means(first.planes(region).mean(0), 4))).mean())

    down, across = (
        [slice(at := (s.start + s.stop - min(n, _CROP)) // 2, at + min(n, _CROP)) for s in spans]
        for n in first.seen.size
        for spans in [sample_spans(n, _CROP)]
    )
    return max(((rows, cols) for rows in down for cols in across), key=detail)


class _Blurs:
    """Kernels for frames that come one at a time, of which only the first few are remembered."""

    def __init__(self, first: Shot) -> None:
        self._region = _most_detailed(first)
        planes = first.planes(self._region)
        self._root = len(planes) ** 0.5
        self._crops = [Crop(planes.mean(0), first.deviation / self._root)]
        self._kernels: list[Psf] = []
        self._scene: Spectrum | None = None
        self._later: list[Psf | None] = []
        self._suspects: list[int] = []
        self._differ = False

    def _solved(self) -> Spectrum:
        if self._scene is None:
            self._kernels, self._scene = burst_blur.estimate_kernels(self._crops)
            for at in self._suspects:
                self._check(self._crops[at], self._kernels[at])
        return self._scene

    def _check(self, crop: Crop, kernel: Psf) -> None:
        self._differ |= burst_blur.kernels_explain(self._crops[0], crop, self._kernels[0], kernel)

    def add(self, pair: Pair) -> None:
        _, other, seen = pair.matched(self._region)
        crop = Crop(other.mean(0), pair.first.deviation / pair.weight**0.5 / self._root, seen)
        suspect = burst_blur.blurs_differ(self._crops[0], crop)
        if len(self._crops) < _CROPS:
            self._suspects += [len(self._crops)] * suspect
            self._crops.append(crop)
        elif suspect:
            self._later.append(kernel := burst_blur.kernel_of(crop, self._solved()))
            self._check(crop, kernel)
        else:
            self._later.append(None)

    def kernels(self) -> list[Psf]:
        """An empty list, if all are blurred alike."""
        if self._suspects:
            self._solved()
        if not self._differ:
            return []
        return self._kernels + [self._kernels[0] if k is None else k for k in self._later]


def align(
    first: Shot,
    frame: Callable[[int], Observation],
    count: int,
    poses: Sequence[Pose | None],
    done: Callable[[], None],
) -> dict[int, Alignment]:
    """By their numbers, the frames that show the first's scene. `poses` may be known."""
    found, blurs = {0: Alignment(np.eye(3), first.deviation)}, _Blurs(first)
    levels = [] if poses else first.pyramid()
    for index in range(1, count):
        other = first.beside(frame(index))
        pose = poses[index] if poses else register(levels, other.pyramid())
        if pose is not None:
            found[index] = Alignment(pose, other.deviation)
            blurs.add(Pair(first, other, pose, other.deviation))
        done()
    # A shaken frame's place is that of its kernel's centroid, which registration only nears.
    centred = [burst_blur.centred(kernel) for kernel in blurs.kernels()]
    for index, (kernel, centroid) in zip(list(found), centred, strict=False):
        shift = np.eye(3)
        shift[:2, 2] = centroid - centred[0][1]
        found[index] = replace(found[index], pose=found[index].pose @ shift, kernel=kernel)
    return found
