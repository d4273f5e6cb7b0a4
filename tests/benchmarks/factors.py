"""Enlarging by factors that are not whole, against Lanczos, on held-out photographs."""

from functools import partial

import numpy as np
from PIL import Image

import redcli
from tests.benchmarks import held_out
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table

FACTORS = (1.1, 1.25, 1.5, 2.5, 3.7)


def _enlarging(data, factor):
    """Pillow does the shrinking, so a result that is out of register scores low."""
    scores = []
    for photograph in held_out.photographs(data, 8):
        clean = Image.fromarray(p.eight_bit(photograph))
        side = round(clean.width / factor)
        small = clean.resize((side, side), Image.Resampling.BICUBIC)
        results = (
            small.resize(clean.size, Image.Resampling.LANCZOS),
            redcli.superres(small, width=clean.width),
        )
        scores.append([p.psnr(photograph, np.asarray(result)) for result in results])
    gains = np.diff(scores)
    return [*np.mean(scores, 0), gains.mean(), gains.min()]


def run(data, notebook, folder):
    rows = [[f"×{f}", *notebook.get(str(f), partial(_enlarging, data, f))] for f in FACTORS]
    yield table(["factor", "Lanczos", "red", "gain", "least gain"], rows)
