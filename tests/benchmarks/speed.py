"""Whole processes side by side on a 1.5-megapixel colour photograph, and where our time goes."""

import cProfile
import math
import pstats
import sys
from functools import partial

import imageio.v3 as iio
import numpy as np
from skimage import data as skimage_data

import redcli
from redcli.denoisers.unet import weights_for
from redcli.restore.presets import PRESETS
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table
from tests.benchmarks.processes import RED, measured, shaken_photograph, timed

ROWS, COLS = 1000, 1500
PEER = """
import sys, imageio.v3 as iio, numpy as np
from skimage import restoration
seen, psf = iio.imread(sys.argv[1]) / 255, np.loadtxt(sys.argv[2])
planes = [restoration.{call} for plane in seen.transpose(2, 0, 1)]
iio.imwrite(sys.argv[3], np.rint(255 * np.dstack(planes).clip(0, 1)).astype(np.uint8))
"""
PEERS = {
    "scikit-image Wiener": "wiener(plane, psf, 0.01)",
    "scikit-image Richardson-Lucy": "richardson_lucy(plane, psf)",
}
_LEVEL_OF_WIDTH = {32: 2, 64: 4, 96: 8}
_BORDER = 40


def _race(seen, psf, clean, out):
    commands = {
        f"red, {preset}": [*RED, "deblur", seen, "--psf", psf, "-o", out, "--preset", preset]
        for preset in ("fast", "default", "best")
    }
    commands["red, default, `--no-protect`"] = [*commands["red, default"], "--no-protect"]
    commands |= {
        name: [sys.executable, "-c", PEER.format(call=call), seen, psf, out]
        for name, call in PEERS.items()
    }
    inner, rows = np.s_[_BORDER:-_BORDER, _BORDER:-_BORDER], []
    for name, command in commands.items():
        seconds = min(measured(*command)[0] for _ in range(1 if "best" in name else 2))
        rows.append(
            [
                name,
                seconds,
                p.psnr(clean, iio.imread(out)),
                p.psnr(clean[inner], iio.imread(out)[inner]),
            ]
        )
    return rows


def _camera_race(data, folder, rows, cols, repeats):
    """A camera's JPEG with no flags, so the blur is estimated. The peer is told the PSF."""
    seen, psf, clean = shaken_photograph(data, folder, rows, cols, camera=True)
    out, peer = folder / "out.png", PEER.format(call=PEERS["scikit-image Richardson-Lucy"])
    ours, gigabytes = min(measured(*RED, "deblur", seen, "-o", out) for _ in range(repeats))
    middle = np.s_[:400, :1100, 1]
    after, before = (
        p.registered_psnr(clean[middle], 1.0 * iio.imread(x)[middle], 3) for x in (out, seen)
    )
    theirs = min(measured(sys.executable, "-c", peer, seen, psf, out)[0] for _ in range(repeats))
    return [rows * cols / 1e6, ours, theirs, theirs / ours, gigabytes, after - before]


def _triage(folder):
    """Seconds for a sharp JPEG, which only has to be recognised."""
    seen, small = folder / "sharp.jpg", folder / "small.jpg"
    strip = np.hstack([skimage_data.astronaut()[:400], skimage_data.coffee()])
    iio.imwrite(seen, np.pad(strip, [(0, 2600), (0, 2888), (0, 0)], "symmetric"), quality=95)
    iio.imwrite(small, iio.imread(seen)[:ROWS, :COLS], quality=95)
    commands = {
        "1.5 good megapixels, deblur, s": ["deblur", small, "-o", folder / "same.jpg"],
        "12 good megapixels, fix --dry-run, s": ["fix", seen, "--dry-run"],
        "12 good megapixels, fix, s": ["fix", seen, "-o", folder / "fixed.jpg"],
    }
    return {
        name: min(measured(*RED, *words)[0] for _ in range(3)) for name, words in commands.items()
    }


def _multiply_adds_a_pixel():
    import onnx

    total = 0.0
    for weight in onnx.load(weights_for("deblurring", 3)).graph.initializer:
        if weight.name.endswith(".weight") and len(weight.dims) == 4:
            width = weight.dims[1] if weight.name.startswith(("up", "tail")) else weight.dims[0]
            total += math.prod(weight.dims) / _LEVEL_OF_WIDTH[width] ** 2
    return total


def _division(seen, psf):
    image, profile = iio.imread(seen), cProfile.Profile()
    redcli.deblur(image[:64, :64], psf)
    profile.runcall(redcli.deblur, image, psf)
    stats = pstats.Stats(profile)

    def own(file, *names):
        return sum(
            figures[3]
            for (path, _, name), figures in stats.stats.items()
            if file in path and name in names
        )

    square = np.ones((2048, 2048), np.float32)
    matrix_rate = 2 * 2048**3 / min(timed(lambda: square @ square) for _ in range(5))
    network, calls = own("unet.py", "_noise"), PRESETS["default"].colour_steps
    return {
        "network, s": network,
        "FFTs, s": own("fourier", "transform", "inverse", "inverse_in_place"),
        "all, s": stats.total_tt,
        "network, GFLOP/s": 2e-9 * _multiply_adds_a_pixel() * ROWS * COLS * calls / network,
        "matrix multiply, GFLOP/s": 1e-9 * matrix_rate,
    }


def _small(data):
    seen = p.as_floats(p.PAPER_CASES["uniform"].pair(data, "cameraman")[1])
    job = partial(redcli.deblur, seen, "box:9", boundary="periodic")

    def quickest(*command):
        return min(measured(*command)[0] for _ in range(10))

    return {
        "256×256, default, s": min(timed(job) for _ in range(3)),
        "256×256, paper's recipe, s": min(timed(partial(job, preset="paper")) for _ in range(2)),
        "red --help, ms": 1000 * quickest(*RED, "--help"),
        "import click, rich, ms": 1000 * quickest(sys.executable, "-c", "import click, rich"),
    }


def _draw(rows, path):
    from matplotlib.figure import Figure

    axes = Figure(figsize=(6.5, 3.8), layout="constrained").subplots()
    axes.plot([row[1] for row in rows[:3]], [row[3] for row in rows[:3]], "o-")
    axes.plot([row[1] for row in rows[4:]], [row[3] for row in rows[4:]], "s")
    for name, seconds, _, score in (*rows[:3], *rows[4:]):
        axes.annotate(name, (seconds, score), xytext=(5, -12), textcoords="offset points")
    axes.margins(0.2, 0.12)
    axes.set(xlabel="seconds, whole process", ylabel="PSNR away from the edges, dB", xlim=(0, None))
    axes.grid(alpha=0.3)
    axes.figure.savefig(path, dpi=90)


def run(data, notebook, folder):
    seen, psf, clean = shaken_photograph(data, folder, ROWS, COLS)
    rows = notebook.get("race", partial(_race, seen, psf, clean, folder / "out.png"))
    _draw(rows, folder / "psnr-against-time.png")
    header = ["", "seconds", "times as fast as Richardson-Lucy", "PSNR, dB", "away from the edges"]
    yield table(header, [[name, s, rows[-1][1] / s, *scores] for name, s, *scores in rows])
    shots = [
        notebook.get(f"camera {size}", partial(_camera_race, data, folder, *size))
        for size in ((ROWS, COLS, 2), (3000, 4000, 1))
    ]
    header = ["megapixels", "seconds", "Richardson-Lucy", "times as fast", "memory, GB", "gain, dB"]
    yield table(header, shots)
    figures = notebook.get("division", partial(_division, seen, psf)) | notebook.get(
        "small", partial(_small, data)
    )
    figures |= notebook.get("triage", partial(_triage, folder))
    yield table(["", ""], figures.items())
