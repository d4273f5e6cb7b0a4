"""A check's pictures: the paper's scatter plot, the power method's curve and the eigenvector."""

from io import BytesIO
from typing import TYPE_CHECKING

import numpy as np

from redcli.arrays import Image
from redcli.checks.verdict import DenoiserCheck

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 70_000
_MOST_CELLS = 256
_CLOSE_REACH = 12


def _draw_scatter(figure: "Figure", result: DenoiserCheck) -> None:
    after, before = result.scaling.scaled_after.ravel(), result.scaling.scaled_before.ravel()
    every = -(-after.size // _MOST_POINTS)
    after, before = after[::every], before[::every]
    scatter, detail = figure.subplots(1, 2)
    scatter.axline((after[0], after[0]), slope=1, color="0.6", linewidth=0.8, zorder=0)
    scatter.plot(after, before, ".", markersize=2)
    scatter.set(xlabel="(1 + ε) f(x)", ylabel="f((1 + ε) x)", title="Each pixel, at full scale 1")
    detail.axhline(0, color="0.6", linewidth=0.8)
    detail.plot(after, before - after, ".", markersize=1.5, alpha=0.4)
    detail.set(xlabel="(1 + ε) f(x)", title="The difference")
    figure.suptitle(
        f"Homogeneity at ε = {result.epsilon:g}: deviation {result.homogeneity_std:.2e}, "
        f"limit {result.max_homogeneity:g}"
    )


def _draw_curve(figure: "Figure", result: DenoiserCheck) -> None:
    power, axes = result.power, figure.subplots()
    steps = np.arange(1, power.steps + 1)
    warm_up = power.steps - len(power.cosines)
    axes.plot(steps, power.history, label=f"spectral radius: {power.radius:.3f}")
    cosine = f"the paper's printed formula, a cosine: {power.paper_cosine:.3f}"
    axes.plot(steps[warm_up:], power.cosines, "--", label=cosine)
    axes.axhline(
        result.max_radius, color="C3", linewidth=0.8, label=f"limit: {result.max_radius:g}"
    )
    axes.axvspan(0, warm_up + 0.5, color="0.93", label="Arnoldi steps that choose the start")
    axes.set(xlabel="step", ylabel="growth of a small change", xlim=(0, power.steps + 1))
    axes.legend()
    figure.suptitle(f"The power method {'converged' if power.converged else 'did not converge'}")


def _strongest_in_blocks(plane: Image) -> Image:
    """Shrink for display without averaging away a pattern that covers a few pixels."""
    block = -(-max(plane.shape) // _MOST_CELLS)
    padded = np.pad(plane, [(0, -length % block) for length in plane.shape])
    blocks = padded.reshape(len(padded) // block, block, -1, block)
    high, low = blocks.max((1, 3)), blocks.min((1, 3))
    return np.where(high >= -low, high, low)


def _draw_eigenvector(figure: "Figure", result: DenoiserCheck) -> None:
    rows, cols = result.image.shape[:2]
    channels = result.power.eigenvector.reshape(rows, cols, -1)
    strongest = int(np.square(channels).sum((0, 1)).argmax())
    vector = channels[..., strongest]
    row, col = np.unravel_index(np.abs(vector).argmax(), vector.shape)
    picture, pattern, close = figure.subplots(1, 3)
    colour = result.channels == 3
    picture.imshow(result.image.clip(0, 1) if colour else result.image, cmap="gray")
    picture.plot(
        col, row, "o", markersize=22, fillstyle="none", color="red", scalex=False, scaley=False
    )
    picture.set_title(f"Strongest at row {row}, column {col}")
    shown = pattern.imshow(
        _strongest_in_blocks(vector / vector[row, col]),
        cmap="RdBu_r",
        clim=(-1, 1),
        extent=(-0.5, cols - 0.5, rows - 0.5, -0.5),
        interpolation="nearest",
    )
    pattern.set_title("The leading eigenvector" + f", in {'RGB'[strongest]}" * colour)
    top, left = max(int(row) - _CLOSE_REACH, 0), max(int(col) - _CLOSE_REACH, 0)
    near = vector[top : row + _CLOSE_REACH + 1, left : col + _CLOSE_REACH + 1] / vector[row, col]
    extent = (left - 0.5, left + near.shape[1] - 0.5, top + len(near) - 0.5, top - 0.5)
    close.imshow(near, cmap="RdBu_r", clim=(-1, 1), extent=extent, interpolation="nearest")
    close.locator_params(integer=True)
    close.set_title("Close up")
    figure.colorbar(shown, ax=close, shrink=0.6)
    figure.suptitle(f"The change that grows most: ×{result.spectral_radius:.3f} with each call")


def figures(result: DenoiserCheck) -> dict[str, bytes]:
    """PNG files by name."""
    from matplotlib.figure import Figure

    drawings = {
        "homogeneity.png": _draw_scatter,
        "power-method.png": _draw_curve,
        "eigenvector.png": _draw_eigenvector,
    }
    files = {}
    for name, draw in drawings.items():
        figure, file = Figure(figsize=(10, 4.8), dpi=110, layout="constrained"), BytesIO()
        draw(figure, result)
        figure.savefig(file, format="png", metadata={"Software": None})
        files[name] = file.getvalue()
    return files
