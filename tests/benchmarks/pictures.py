"""The scoring pictures, and degradations made with scipy alone, apart from red's own operator.

Everything is on the 0–255 scale.
"""

from dataclasses import dataclass
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from scipy import ndimage, signal

from redcli.arrays import image_of, planes_of
from redcli.estimation.blind.poses import field_of

DEBLURRED = "butterfly boats cameraman house parrots lena256 barbara starfish peppers leaves"
ENLARGED = "butterfly flower girl parthenon parrots raccoon bike hat plants"


def load(path):
    pixels = iio.imread(path)
    return pixels / np.iinfo(pixels.dtype).max * 255


def psnr(clean, restored):
    error = np.clip(restored[: clean.shape[0], : clean.shape[1]], 0, 255) - clean
    return float(20 * np.log10(255 / np.sqrt(np.mean(error**2))))


def eight_bit(image):
    return np.rint(np.clip(image, 0, 255)).astype(np.uint8)


def as_floats(image):
    return (image / 255).astype(np.float32)


def with_noise(image, sigma):
    return np.random.default_rng(0).normal(image, sigma)


def studio_luma(image):
    if image.ndim == 2:
        return image
    return np.rint(16 + eight_bit(image) @ np.array([0.299, 0.587, 0.114]) * 219 / 255)


def bell(sigma, side):
    line = signal.windows.gaussian(side, sigma)
    return np.outer(line, line) / line.sum() ** 2


def per_channel(function, image):
    if image.ndim == 2:
        return function(image)
    return np.dstack([function(image[..., channel]) for channel in range(3)])


def along_a_path(scene, path):
    rows, cols = scene.shape[:2]
    blur = field_of(path, (rows, cols)).operator(np.s_[0:rows, 0:cols])
    return image_of(blur.forward(blur.extend(planes_of(np.float32(scene)))))


def through_a_lens(scene, psf):
    """The part of a blurred scene that saw nothing beyond it, and the same part sharp."""
    blurred = per_channel(lambda plane: signal.fftconvolve(plane, psf, "valid"), scene)
    top, left = ((side - 1) // 2 for side in psf.shape)
    return blurred, scene[top : top + blurred.shape[0], left : left + blurred.shape[1]]


@dataclass(frozen=True)
class PaperCase:
    names: str
    spec: str
    psf: np.ndarray
    noise: float
    scale: int = 1

    def pair(self, data: Path, name):
        """The clean luma and the degraded luma."""
        clean = load(data / "paper" / f"{name}.tif")
        mode = "wrap" if self.scale == 1 else "reflect"
        blurred = per_channel(lambda plane: ndimage.convolve(plane, self.psf, mode=mode), clean)
        degraded = with_noise(blurred[:: self.scale, :: self.scale], self.noise)
        return studio_luma(clean), studio_luma(degraded)

    @property
    def geometry(self):
        return (
            {"boundary": "periodic"} if self.scale == 1 else {"scale": self.scale, "grid": "corner"}
        )


PAPER_CASES = {
    "uniform": PaperCase(DEBLURRED, "box:9", np.ones((9, 9)) / 81, 2**0.5),
    "gaussian": PaperCase(DEBLURRED, "gaussian:1.6,size=25", bell(1.6, 25), 2**0.5),
    "x3": PaperCase(ENLARGED, "gaussian:1.6,size=7", bell(1.6, 7), 5, 3),
}


def shaken(data: Path):
    """(sharp, as shot, measured PSF) for each real photograph."""
    for path in sorted((data / "shake").glob("*-psf.txt")):
        sharp, shot = (
            load(path.with_name(path.name.replace("psf.txt", f"{kind}.png")))
            for kind in ("sharp", "blurred")
        )
        yield sharp, shot, np.loadtxt(path)


def registered_psnr(sharp, restored, reach):
    """The best PSNR, 15 pixels in from the edge, over shifts in quarters of a pixel."""
    rows, cols = sharp.shape

    def moved(down, right):
        return restored[15 + down : rows - 15 + down, 15 + right : cols - 15 + right]

    def score(down, right):
        (row, below), (col, beyond) = divmod(down, 1), divmod(right, 1)
        blend = sum(
            moved(int(row) + r, int(col) + c)
            * (below if r else 1 - below)
            * (beyond if c else 1 - beyond)
            for r in (0, 1)
            for c in (0, 1)
        )
        return psnr(sharp[15:-15, 15:-15], blend)

    steps, quarters = range(-reach, reach + 1), np.arange(-3, 4) / 4
    down, right = max(((r, c) for r in steps for c in steps), key=lambda shift: score(*shift))
    return max(score(down + r, right + c) for r in quarters for c in quarters)
