"""A wrong PSF, a long run, and the strength dial, on held-out pictures of each kind."""

from functools import partial

import numpy as np

import redcli
from redcli.operators.psf import from_spec
from tests.benchmarks import held_out
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table

SPECS = {"gaussian": 2.0, "disk": 4.0, "motion": 15.0}
VARIANTS = {
    "input": None,
    "default": {},
    "PSF 10% narrow": {"width": 0.9},
    "PSF 10% wide": {"width": 1.1},
    "10% narrow, `--exact-psf`": {"width": 0.9, "exact_psf": True},
    "10% wide, `--exact-psf`": {"width": 1.1, "exact_psf": True},
    "100 steps": {"iterations": 100},
    **{f"strength {strength}": {"strength": strength} for strength in (0.5, 2, 4)},
}


def _score(scene, family, variant):
    blurred, clean = p.through_a_lens(scene, from_spec(f"{family}:{SPECS[family]}"))
    seen = p.eight_bit(p.with_noise(blurred, 2))
    if variant is None:
        return p.psnr(clean, seen)
    method = dict(variant)
    return p.psnr(
        clean, redcli.deblur(seen, f"{family}:{SPECS[family] * method.pop('width', 1)}", **method)
    )


def run(data, notebook, folder):
    scenes = held_out.of_each_kind(data)

    def mean(family, name):
        scores = (
            notebook.get(f"{family} {name} {kind}", partial(_score, scene, family, VARIANTS[name]))
            for kind, scene in scenes.items()
        )
        return float(np.mean(list(scores)))

    header = ["PSNR, dB", *(f"`{family}:{size:g}`" for family, size in SPECS.items())]
    yield table(header, [[name, *(mean(family, name) for family in SPECS)] for name in VARIANTS])
