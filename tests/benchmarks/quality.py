"""Mean PSNR on the scoring sets for each preset, with the noise estimated."""

from functools import partial

import numpy as np
from skimage import data as skimage_data

import redcli
from tests.benchmarks import peers
from tests.benchmarks import pictures as p
from tests.benchmarks.notebook import table

COLUMNS = {
    "fast": {"preset": "fast"},
    "default": {},
    "best": {"preset": "best"},
}


def paper_case(name, data, **method):
    case = p.PAPER_CASES[name]
    job = redcli.deblur if case.scale == 1 else redcli.superres
    for picture in case.names.split():
        clean, seen = case.pair(data, picture)
        yield p.psnr(clean, 255 * job(p.as_floats(seen), psf=case.spec, **case.geometry, **method))


def shake(data, **method):
    for sharp, shot, psf in p.shaken(data):
        yield p.registered_psnr(sharp, 255 * redcli.deblur(p.as_floats(shot), psf, **method), 5)


def colour_problems(data):
    psf = np.loadtxt(data / "shake" / "scene1-shake1-psf.txt")
    for load in (skimage_data.astronaut, skimage_data.coffee, skimage_data.chelsea):
        blurred, clean = p.through_a_lens(load().astype(float), psf)
        yield clean, p.eight_bit(p.with_noise(blurred, 2)), psf


def colour(data, **method):
    for clean, seen, psf in colour_problems(data):
        yield p.psnr(clean, redcli.deblur(seen, psf, **method))


def denoise(data, **method):
    for clean in map(p.load, sorted((data / "set12").glob("*.png"))):
        yield p.psnr(
            clean, 255 * redcli.denoise(p.as_floats(p.with_noise(clean, 25)), 25, **method)
        )


def blind(data):
    for sharp, shot, _ in p.shaken(data):
        restored = 255 * redcli.deblur(p.as_floats(shot))
        yield [p.registered_psnr(sharp, image, 10) for image in (shot, restored)]


CASES = {name: partial(paper_case, name) for name in p.PAPER_CASES}
CASES |= {"shake": shake, "colour": colour, "denoise": denoise}


def run(data, notebook, folder):
    def mean(case, column):
        return float(
            np.mean(
                notebook.get(f"{case} {column}", lambda: list(CASES[case](data, **COLUMNS[column])))
            )
        )

    yield table(["case", *COLUMNS], [[case, *(mean(case, c) for c in COLUMNS)] for case in CASES])
    for name, peer in (
        ("Wiener", peers.best_wiener),
        ("Richardson-Lucy", peers.best_richardson_lucy),
    ):
        scores = notebook.get(
            name, lambda peer=peer: [peer(*problem) for problem in colour_problems(data)]
        )
        yield f"colour, best-tuned {name}: {np.mean(scores):.2f} dB"
    shot, restored = np.array(notebook.get("blind", lambda: list(blind(data)))).T
    gain = (restored - shot).min()
    yield f"blind: {restored.mean():.2f} dB from {shot.mean():.2f}; least gain {gain:.2f} dB\n"
