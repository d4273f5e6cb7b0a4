"""Train the `convex` engine on white noise: `python -m redcli.training.convex PICTURES`.

The engine itself denoises each crop twice, once with its input nudged along the error. Because its
Jacobian is symmetric, the penalty's difference between the two answers has the loss's gradient, so
nothing is differentiated through the iteration.
"""

import io
import math
from pathlib import Path

import numpy as np
import torch
from scipy import fft
from torch import Tensor, nn

from redcli.arrays import Image
from redcli.denoisers import convex
from redcli.denoisers.stored import save_weights
from redcli.denoisers.tnrd_loops import FILTERS, RADIUS, RUN, SIDE
from redcli.files.atomic import write_atomically
from redcli.threads import thread_count
from redcli.training.corpus import Corpus, read_rgb, split_folder
from redcli.training.engine_command import run_trainer
from redcli.training.soap import Soap

SIGMAS = (15 / 255, 35 / 255)
CROPS_PER_STEP = 2
CROP_ROWS = 24
LEARNING_RATE = 2e-2
_SOLVER_STEPS = 24  # Fewer than the engine's: near enough for a gradient.
_NUDGE = 0.03  # As a share of the error. Less is lost in rounding, and more is not linear.
_ERROR_FLOOR = 0.2  # In units of σ², so that flat crops do not rule the logarithmic loss.
_WARM_UP_STEPS = 30
_STEPS_PER_CHECKPOINT = 1000


def _flips_and_turns(filters: Tensor) -> Tensor:
    both = torch.cat([filters, filters.flip(2)])
    half = torch.cat([both, both.mT])
    return torch.cat([half, half.flip(1, 2)])


def _cosines(length: int) -> tuple[Tensor, Tensor, Tensor]:
    """The DCT's matrix, the same with mirrored margins, and a filter's waves at its frequencies."""
    basis = fft.dct(np.eye(length, dtype=np.float32), axis=0, norm="ortho")
    padded = np.pad(basis, ((0, 0), (RADIUS, RADIUS)), "symmetric")
    waves = torch.exp(1j * math.pi / length * torch.arange(length)[:, None] * torch.arange(SIDE))
    return torch.from_numpy(basis), torch.from_numpy(padded), waves


class Regulariser(nn.Module):
    """The engine's R. Filters start as noise under bells of several widths."""

    def __init__(self) -> None:
        super().__init__()
        count, squares = FILTERS // 8, (torch.arange(SIDE) - RADIUS) ** 2
        widths = torch.linspace(0.7, 1.75, count)[:, None]
        bells = torch.exp(-(squares[:, None] + squares).flatten() / (2 * widths**2))
        self.taps = nn.Parameter(2 * nn.functional.normalize(bells * torch.randn_like(bells)))
        self.log_limits = nn.Parameter(torch.zeros(count))
        self.log_gain = nn.Parameter(torch.zeros(1))

    def _parts(self) -> tuple[Tensor, Tensor]:
        taps = self.taps - self.taps.mean(1, keepdim=True)
        taps = taps * (2 * self.log_gain).exp() / (8 * taps.square().sum()).sqrt()
        limits = taps.norm(dim=1) * (3 * self.log_limits).exp() * 3 / convex.STIFFNESS
        return taps.reshape(-1, SIDE, SIDE), limits

    def forward(self, crops: Tensor) -> Tensor:
        """R of each crop in (count, rows, cols)."""
        filters, limits = self._parts()
        bank, limits = _flips_and_turns(filters), limits.repeat(8)[:, None]
        (down, tall, rows), (across, wide, cols) = map(_cosines, crops.shape[1:])
        power = torch.view_as_real(rows @ bank.cfloat() @ cols.T).square().sum((0, 3))
        padded = tall.T @ (down @ crops @ across.T * (1 + power**2) ** -0.25) @ wide
        responses = bank.flatten(1) @ nn.functional.unfold(padded[:, None], SIDE)
        # This is the highest of ψ's tangents, so no gradient need pass through the choice of it.
        with torch.no_grad():
            share = (responses / limits).clamp_(-1, 1)
            slope, drop = share - share**3 / 3, share**2 / 2 - share**4 / 4
        ridges = limits * (slope * responses - drop * limits) + convex.LEAK / 2 * responses.square()
        return convex.STIFFNESS * ridges.sum((1, 2))

    def ridges(self) -> convex.Ridges:
        return convex.Ridges(*(part.detach().numpy() for part in self._parts()))


def surrogate_loss(regulariser: Regulariser, clean: Image, noisy: Image, steps: int) -> Tensor:
    """Has the gradient of log(mean squared error + floor), for a crop in units of sigma."""
    ridges = regulariser.ridges()
    denoised = convex.proximal(noisy, ridges, steps)
    error = denoised - clean
    nudged = convex.proximal(noisy + _NUDGE * error, ridges, steps)
    before, after = regulariser(torch.from_numpy(np.stack([denoised, nudged])))
    return 2 * (before - after) / _NUDGE / float(np.sum(error**2) + _ERROR_FLOOR * error.size)


def _held_out_psnr(ridges: convex.Ridges, pictures: list[Image], sigma: float = 25 / 255) -> float:
    rng, errors = np.random.default_rng(0), []
    for picture in pictures:
        clean = picture[:RUN, :RUN].mean(-1) / sigma
        noisy = clean + rng.standard_normal(clean.shape, np.float32)
        denoised = convex.proximal(noisy, ridges, _SOLVER_STEPS)
        errors.append(np.mean((denoised - clean) ** 2) * sigma**2)
    return float(-10 * np.log10(errors).mean())


def train(folder: Path, steps: int, checkpoint: Path, output: Path) -> None:
    torch.set_num_threads(thread_count())
    torch.manual_seed(0)
    regulariser, done = Regulariser(), 0
    optimiser = Soap(regulariser.parameters(), LEARNING_RATE)
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        regulariser.load_state_dict(saved["regulariser"])
        optimiser.load_state_dict(saved["optimiser"])
        done = saved["step"]
    training, held_out = ([read_rgb(path) for path in paths] for paths in split_folder(folder))
    rng = np.random.default_rng(done)
    corpus, top = Corpus(training, rng, generated=False), (RUN - CROP_ROWS) // 2
    for step in range(done + 1, steps + 1):
        share = min(step / _WARM_UP_STEPS, 1 - (step - 1) / steps)
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * share
        optimiser.zero_grad()
        for _ in range(CROPS_PER_STEP):
            clean = corpus.crop(RUN, 1)[0, top : top + CROP_ROWS] / rng.uniform(*SIGMAS)
            noisy = clean + rng.standard_normal(clean.shape, np.float32)
            surrogate_loss(regulariser, clean, noisy, _SOLVER_STEPS).backward()
        optimiser.step()
        if step % _STEPS_PER_CHECKPOINT == 0 or step == steps:
            written = io.BytesIO()
            state = {"regulariser": regulariser.state_dict(), "optimiser": optimiser.state_dict()}
            torch.save({**state, "step": step}, written)
            write_atomically(checkpoint, written.getvalue())
            psnr = _held_out_psnr(regulariser.ridges(), held_out or training[:1])
            print(f"step {step}: {psnr:.3f} dB held out", flush=True)
    save_weights(output, **regulariser.ridges()._asdict())


if __name__ == "__main__":
    run_trainer(train, __doc__, 5000, convex.WEIGHTS)
