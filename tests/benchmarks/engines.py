"""Each denoiser's quality, speed, homogeneity, radius and symmetry."""

from functools import partial
from importlib.util import find_spec

import numpy as np

import redcli
from redcli.checks.verdict import check
from redcli.denoisers import ENGINES, load_denoiser
from tests.benchmarks import pictures as p
from tests.benchmarks import quality
from tests.benchmarks.notebook import table
from tests.benchmarks.processes import timed


def _cameraman(data):
    return p.load(data / "paper" / "cameraman.tif")


def _seconds(denoise, data):
    call = partial(denoise, p.as_floats(p.with_noise(_cameraman(data), 25)), 25 / 255)
    return min(timed(call) for _ in range(2))


def _quality(name, data):
    clean, seen = p.PAPER_CASES["uniform"].pair(data, "cameraman")
    restored = redcli.deblur(p.as_floats(seen), "box:9", boundary="periodic", denoiser=name)
    return [
        float(np.mean(list(quality.denoise(data, denoiser=name)))),
        p.psnr(clean, 255 * restored),
    ]


def _checks(name, data):
    found = check(_cameraman(data)[32:128, 80:176] / 255, load_denoiser(name), max_steps=120)
    radius = f"{found.spectral_radius:.2f}{'' if found.converged else '*'}"
    return [f"{found.homogeneity_std:.1e}", radius, found.asymmetry]


def run(data, notebook, folder):
    scores, checks = (
        {
            name: notebook.get(f"{name} {part.__name__}", partial(part, name, data))
            for name in ENGINES
        }
        for part in (_quality, _checks)
    )
    rows = [
        [f"`{name}`", *scores[name], f"{_seconds(load_denoiser(name), data):.3f}", *checks[name]]
        for name in ENGINES
    ]
    yield table(
        [
            "engine",
            "denoising, dB",
            "deblurring, dB",
            "seconds",
            "homogeneity",
            "radius",
            "asymmetry",
        ],
        rows,
    )
    if find_spec("bm3d"):
        import bm3d

        yield f"PyPI's bm3d: {_seconds(bm3d.bm3d, data):.2f} s\n"
