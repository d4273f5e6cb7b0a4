"""Every kind of picture, blur, scale and noise, saved as 8 bits, against the best of the peers."""

import itertools
from functools import partial

import numpy as np
from PIL import Image

import redcli
from redcli.operators.psf import from_spec
from redcli.training.blurs import shake
from tests.benchmarks import held_out, peers
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table

NOISES = (0, 2, 10, 50)
SIZES = (3, 15, 51)
SCALES = (2, 3, 4, 8)
BLURS = {
    "Gaussian": lambda size: p.bell(size / 6 + 0.2, size),
    "box": lambda size: from_spec(f"box:{size}"),
    "defocus": lambda size: from_spec(f"disk:{size / 2}"),
    "shake": lambda size: shake(np.random.default_rng((size, 1)), size),
}


def deblurring(scene, psf, noise):
    """Our PSNR, and the best of the input's, Wiener's and Richardson-Lucy's."""
    blurred, clean = p.through_a_lens(scene, psf)
    seen = p.eight_bit(p.with_noise(blurred, noise))
    rivals = (peer(clean, seen, psf) for peer in (peers.best_wiener, peers.best_richardson_lucy))
    return p.psnr(clean, redcli.deblur(seen, psf)), max(p.psnr(clean, seen), *rivals)


def _resized(image, factor):
    size = (round(image.shape[1] * factor), round(image.shape[0] * factor))
    return p.per_channel(
        lambda plane: np.asarray(
            Image.fromarray(plane.astype(np.float32)).resize(size, Image.Resampling.BICUBIC)
        ),
        image,
    )


def enlarging(clean, scale, noise):
    small = p.eight_bit(p.with_noise(_resized(clean, 1 / scale), noise))
    return p.psnr(clean, redcli.superres(small, scale)), p.psnr(clean, _resized(small, scale))


def run(data, notebook, folder):
    scenes = held_out.of_each_kind(data)
    damages = {
        f"{name} {size}": partial(deblurring, psf=make(size))
        for name, make in BLURS.items()
        for size in SIZES
    }
    damages |= {f"×{scale}": partial(enlarging, scale=scale) for scale in SCALES}
    margins = {}
    for cell in itertools.product(damages, scenes, NOISES):
        damage, kind, noise = cell
        ours, rival = notebook.get(
            " ".join(map(str, cell)), partial(damages[damage], scenes[kind], noise=noise)
        )
        margins[cell] = ours - rival

    def summary(damage, noise):
        found = [margins[damage, kind, noise] for kind in scenes]
        return f"{np.mean(found):+.1f} ({min(found):+.1f})"

    header = ["mean (least) lead, dB", *(f"noise {noise}" for noise in NOISES)]
    yield table(header, [[damage, *(summary(damage, n) for n in NOISES)] for damage in damages])
    lost = {cell: round(margin, 2) for cell, margin in margins.items() if margin <= 0}
    yield f"{len(margins) - len(lost)} of {len(margins)} cells won; lost: {lost}\n"
