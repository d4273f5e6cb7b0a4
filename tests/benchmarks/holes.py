"""`inpaint` against scikit-image's biharmonic filling, on held-out photographs."""

import time
from functools import partial

import numpy as np
from skimage.restoration import inpaint_biharmonic

import redcli
from tests import masks
from tests.benchmarks import held_out
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table

MASKS = {"half the pixels": masks.half_missing, "lettering": masks.lettering}


def _filling(data, make_mask, colour):
    ours, theirs, seconds, pixels = [], [], 0.0, 0
    for photograph in held_out.photographs(data, 16):
        clean = p.eight_bit(photograph if colour else photograph.mean(2))
        mask = make_mask(clean.shape)
        holed = np.where(mask[..., None] if colour else mask, 0, clean)
        smooth = inpaint_biharmonic(holed, mask, channel_axis=-1 if colour else None)
        theirs.append(p.psnr(clean.astype(float), p.eight_bit(255 * smooth)))
        began = time.process_time()
        ours.append(p.psnr(clean.astype(float), redcli.inpaint(holed, mask)))
        seconds, pixels = seconds + time.process_time() - began, pixels + mask.size
    gains = np.subtract(ours, theirs)
    return [np.mean(theirs), np.mean(ours), gains.mean(), gains.min(), 1e6 * seconds / pixels]


def run(data, notebook, folder):
    rows = [
        [
            name,
            kind,
            *notebook.get(f"{name} {kind}", partial(_filling, data, make, kind == "colour")),
        ]
        for name, make in MASKS.items()
        for kind in ("colour", "grey")
    ]
    header = ["missing", "", "biharmonic", "red", "gain", "least gain", "seconds a megapixel"]
    yield table(header, rows)
