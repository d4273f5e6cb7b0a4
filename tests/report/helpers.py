"""Results and reports as the commands fill them."""

import numpy as np

from redcli.report.record import CurvePoint, Entry, Report

CONVENTION = {"channel": "rgb", "shave": 0, "peak": 255, "window": "7x7 uniform"}
AWKWARD_NAMES = [
    "<img src=x onerror=alert(1)>&amp;.png",
    "[bold]a|b[/bold] `c` *d* _e_ \\| $f$.png",
    "=1+1.png",
    "[link](x) ~~g~~ #1 www.example.org.png",
    "icon@2x :smile:.png",
    "\x1b[31mred\x07\n\u202e\udcff.png",
    "写真 é.png",
]


def restored(name="a.png", **changes):
    return {
        "input": f"in/{name}",
        "name": name,
        "output": f"out/{name}",
        "status": "ok",
        "warnings": [],
        "denoiser": "unet",
        "solver": "fp",
        "preset": "default",
        "psf": "motion:15,30",
        "psf_size": [9, 15],
        "psf_trust": None,
        "scale": 1,
        "noise": 1.9,
        "iterations": 10,
        "denoiser_calls": 10,
        "seconds": 0.41,
        "residual_rms": 1.8,
        "recovered": False,
        "size": [48, 64],
        "resolved": {"lambda": [0.1, 0.2], "beta": 0.5},
        **changes,
    }


def scored(name="a.png", **changes):
    figures = {"psnr": 30.52, "psnr_input": 22.13, "ssim": 0.902, "ssim_input": 0.6}
    return restored(name, **{**figures, "identical": False, **CONVENTION, **changes})


def checked(name="a.png"):
    return {
        "input": name,
        "status": "failed",
        "message": "not passive",
        "denoiser": "median",
        "sigma_f": 5,
        "epsilon": 0.01,
        "tolerance": 1e-5,
        "homogeneity_std": 2e-4,
        "spectral_radius": 1.25,
        "printed_radius": 0.99,
        "power_iterations": 40,
        "converged": True,
        "asymmetry": 0.7,
        "homogeneous": True,
        "passive": False,
        "verdict": "It is homogeneous. It is not passive.",
    }


def report_of(*results, command="deblur", **extras):
    settings = {"psf": "motion:15,30", "noise": None, "shave": 0, "gates": {"min_psnr": 28.5}}
    entries = [result if isinstance(result, Entry) else Entry(result) for result in results]
    return Report(command, f"red {command} in -o out --psf motion:15,30", settings, entries, extras)


def curve(final, steps=10):
    return [
        CurvePoint(step, 0.04 * step, 8 / step**2, final and final - 6 / step)
        for step in range(1, steps + 1)
    ]


def comparison(names=("a.png", "b.png")):
    psnrs = {"input": 22.13, "median sd λ=0.02": 27.0, "unet fp": 30.52, "wiener": 26.0}
    entries = []
    for name in names:
        for label, psnr in psnrs.items():
            steps = curve(psnr, len(label)) if " " in label else []
            entries.append(Entry(scored(name, label=label, psnr=psnr), steps, np.eye(5) / 5))
        broken = {"input": f"in/{name}", "name": name, "label": "tv sd", "status": "error"}
        entries.append(Entry({**broken, "message": "the solver diverged"}))
    ranking = [
        {"label": label, "psnr": psnr, "gain": psnr - 22.13, "ssim": 0.9, "errors": 0}
        for label, psnr in sorted(psnrs.items(), key=lambda item: -item[1])
    ]
    ranking.append({"label": "tv sd", "psnr": None, "errors": len(names)})
    winner = "red deblur " + "long/" * 40 + "a.png --denoiser unet --solver fp"
    return report_of(*entries, command="compare", ranking=ranking, winner_command=winner)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).integers(0, 256, shape, dtype=np.uint8)
