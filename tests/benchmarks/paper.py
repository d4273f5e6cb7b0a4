"""The paper's tables, and its figures on convergence and robustness."""

from functools import partial

import numpy as np

from redcli.errors import RedError
from redcli.restore.blurs import blur_from
from redcli.restore.noise_level import parse_noise
from redcli.restore.observation import Observation
from redcli.restore.pipeline import Execution, restore
from redcli.restore.settings import Degradation, Method
from tests.benchmarks.notebook import table
from tests.benchmarks.pictures import PAPER_CASES, as_floats, psnr
from tests.benchmarks.printed import PRINTED

ROWS = {
    "fp": {"solver": "fp"},
    "admm": {"solver": "admm"},
    "pnp": {"solver": "pnp"},
    "median": {"solver": "sd", "denoiser": "median"},
    "sd": {"solver": "sd"},
}
SLOW_ROW_PICTURES = {"uniform": "butterfly", "gaussian": "starfish", "x3": "hat"}
CURVE_STEPS = 300
CURVES = {
    "RED: one answer, whatever the solver or β": {
        "fp": {"solver": "fp"},
        "admm, β = 0.001": {"solver": "admm"},
        "admm, β = 0.005": {"solver": "admm", "beta": 0.005},
        "sd": {"solver": "sd"},
    },
    "P³: the answer depends on α, β₀ and when it stops": {
        "α = 1.02, β₀ = 0.001": {"solver": "pnp"},
        "α = 1.005, β₀ = 0.001": {"solver": "pnp", "alpha": 1.005},
        "α = 1.1, β₀ = 0.001": {"solver": "pnp", "alpha": 1.1},
        "α = 1.02, β₀ = 0.0002": {"solver": "pnp", "beta": 0.0002},
    },
}


def _curve(data, case, name, settings):
    """PSNR after each step, ending where the solver diverges if it does."""
    clean, degraded = case.pair(data, name)
    degradation = Degradation(blur_from(case.spec), noise=parse_noise(case.noise), **case.geometry)
    scores = []
    execution = Execution(watch=lambda x: scores.append(round(psnr(clean, 255 * x), 3)))
    try:
        restore(
            Observation(as_floats(degraded), 1.0),
            degradation,
            Method(preset="paper", **settings),
            execution,
        )
    except RedError:
        scores.append(None)
    return scores


def _final(*run):
    return _curve(*run)[-1]


def _draw(data, notebook, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, (title, runs) in zip(figure.subplots(1, 2, sharey=True), CURVES.items(), strict=True):
        for label, settings in runs.items():
            run = partial(
                _curve,
                data,
                PAPER_CASES["x3"],
                "butterfly",
                {**settings, "iterations": CURVE_STEPS},
            )
            scores = notebook.get(f"curve {label}", run)
            axes.plot(np.arange(len(scores)) + 1, np.array(scores, float), label=label)
        axes.set(title=title, xlabel="step", ylabel="PSNR, dB (Butterfly, ×3)", ylim=(24.4, 28))
        axes.grid(alpha=0.3)
        axes.legend(loc="lower center", ncols=2)
    figure.savefig(path, dpi=90)


def run(data, notebook, folder):
    def score(case, row, name):
        if row == "sd" and name != SLOW_ROW_PICTURES[case]:
            return None
        return notebook.get(
            f"{case} {row} {name}", partial(_final, data, PAPER_CASES[case], name, ROWS[row])
        )

    # Row by row across the cases, so that a stopped run has finished the rows that matter most.
    for row in ROWS:
        for case, setup in PAPER_CASES.items():
            for name in setup.names.split():
                score(case, row, name)
    _draw(data, notebook, folder / "paper-convergence.png")
    for case, setup in PAPER_CASES.items():
        names, lines = setup.names.split(), []
        for row in ROWS:
            ours = [score(case, row, name) for name in names]
            both = [pair for pair in zip(ours, PRINTED[case][row], strict=True) if pair[0]]
            means = np.mean(both, 0).tolist() if both else [None, None]
            lines += [[f"`{row}`", *ours, means[0]], ["printed", *PRINTED[case][row], means[1]]]
        yield f"### {case}\n\n" + table(["", *names, "mean"], lines)
