"""Train the `tnrd` engine on white noise of σ = 5: `python -m redcli.training.tnrd PICTURES`.

Each stage runs the engine's own compiled loops, with a gradient written by hand.
"""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
import torch
from scipy import fft
from torch import Tensor, nn

from redcli.arrays import Image
from redcli.compiled import compiled
from redcli.denoisers import tnrd
from redcli.denoisers.stored import save_weights
from redcli.denoisers.tnrd_loops import FILTERS, HALF, KNOTS, RADIUS, RUN, SIDE, fold, mix, unfold
from redcli.errors import RedError
from redcli.files.atomic import write_atomically
from redcli.threads import thread_count
from redcli.training.corpus import Corpus, read_rgb, split_folder
from redcli.training.engine_command import run_trainer
from redcli.training.soap import Soap

SIGMA = 5 / 255
STAGES = 5
CROPS_PER_STEP = 3
CROP_ROWS = 44
LEARNING_RATE = 1e-2
_WARM_UP_STEPS = 100
_STEPS_PER_CHECKPOINT = 500
_ERROR_FLOOR = 0.15  # In units of σ², so that flat crops do not rule the logarithmic loss.
_KNOTS = np.array(KNOTS, np.float32)


@compiled
def _through_influence(slopes: Image, responses: Image, pulls: Image, by_slopes: Image) -> None:
    """Turn z into φ(z) and its pull r into rφ′(z), and add to the slopes' gradient."""
    for index in range(FILTERS):
        row, pull, slope = responses[index * RUN :], pulls[index * RUN :], slopes[index]
        for knot in range(len(KNOTS)):
            total, limit = np.float32(0), _KNOTS[knot]
            for n in range(RUN):
                total += pull[n] * max(min(row[n], limit), -limit)
            by_slopes[index, knot] += total
        for n in range(RUN):
            size, value, steepness = abs(row[n]), np.float32(0), np.float32(0)
            for knot in range(len(KNOTS)):
                value += slope[knot] * min(size, _KNOTS[knot])
                steepness += slope[knot] * np.float32(size < _KNOTS[knot])
            row[n] = value if row[n] >= 0 else -value
            pull[n] *= steepness


@compiled
def _gradients(padded: Image, pull: Image, filters: Image, slopes: Image) -> tuple[Image, ...]:
    """The gradients of ⟨pull, diffusion(padded)⟩, for a crop that is one run wide."""
    by_image, by_filters = np.zeros_like(padded), np.zeros_like(filters)
    by_slopes = np.zeros_like(slopes)
    forward, backward = filters.ravel(), filters.transpose(0, 2, 1).copy().ravel()
    patches, pull_patches, responses, pulls = [np.zeros(FILTERS * RUN, np.float32) for _ in "1234"]
    for row in range(len(padded) - 2 * RADIUS):
        fold(padded, row, 0, RUN, patches)
        fold(pull, row, 0, RUN, pull_patches)
        mix(forward, patches, responses)
        mix(forward, pull_patches, pulls)
        _through_influence(slopes, responses, pulls, by_slopes)
        for left, right in ((responses, pull_patches), (pulls, patches)):
            for half in range(2):
                by_filters[half] += (
                    left.reshape(2, HALF, RUN)[half] @ right.reshape(2, HALF, RUN)[half].T
                )
        mix(backward, pulls, patches)
        unfold(patches, row, 0, RUN, by_image)
    return by_image, by_filters, by_slopes


class _Diffusion(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, *inputs: Tensor) -> Tensor:
        crops, filters, slopes = context.arrays = [tensor.detach().numpy() for tensor in inputs]
        return torch.from_numpy(np.stack([tnrd.diffusion(x, filters, slopes) for x in crops]))

    @staticmethod
    def backward(context: Any, pulls: Tensor) -> tuple[Tensor, ...]:
        crops, filters, slopes = context.arrays
        parts = [
            _gradients(tnrd.mirrored(crop), tnrd.mirrored(pull), filters, slopes)
            for crop, pull in zip(crops, pulls.contiguous().numpy(), strict=True)
        ]
        by_crops, by_filters, by_slopes = zip(*parts, strict=True)
        by_crop = np.array([tnrd.folded_back(padded) for padded in by_crops], order="C")
        return tuple(map(torch.from_numpy, (by_crop, sum(by_filters), sum(by_slopes))))


def _cosine_basis() -> Tensor:
    """The 24 even and 24 odd DCT atoms of mean zero, as their taps before the centre."""
    line = fft.dct(np.eye(SIDE), axis=0, norm="ortho")
    atoms = np.kron(line, line)[1:, :HALF]
    return torch.tensor(np.stack([atoms[1::2], atoms[::2]]), dtype=torch.float32)


class Network(nn.Module):
    """Filters are unit vectors in the DCT basis; influence functions, their values at the knots."""

    def __init__(self) -> None:
        super().__init__()
        knots = torch.tensor(KNOTS)
        self._basis, self._gaps = _cosine_basis(), knots.diff(prepend=torch.zeros(1))
        self._unit = knots.sqrt() / SIDE**2
        start = torch.eye(HALF) + 0.05 * torch.randn(STAGES, 2, HALF, HALF)
        self.filters = nn.ParameterList(half.clone() for half in start.flatten(0, 1))
        shrinkage = 0.3 * knots.sqrt() / (1 + (knots / 2) ** 2)
        self.values = nn.ParameterList(shrinkage.repeat(FILTERS, 1) for _ in range(STAGES))
        self.reactions = nn.Parameter(torch.full((STAGES,), 0.1))

    def stages(self) -> tuple[Tensor, Tensor, Tensor]:
        directions = nn.functional.normalize(torch.stack(list(self.filters)), dim=-1)
        filters = directions.reshape(STAGES, 2, HALF, HALF) @ self._basis
        zero = torch.zeros(STAGES, FILTERS, 1)
        steepness = (torch.stack(list(self.values)) * self._unit).diff(prepend=zero) / self._gaps
        return filters, -steepness.diff(append=zero), self.reactions

    def forward(self, noisy: Tensor) -> Tensor:
        x = noisy
        for filters, slopes, reaction in zip(*self.stages(), strict=True):
            x = x - _Diffusion.apply(x, filters, slopes) - reaction * (x - noisy)
        return x

    def arrays(self) -> dict[str, Image]:
        arrays = (tensor.detach().numpy() for tensor in self.stages())
        return dict(zip(tnrd.Stage._fields, arrays, strict=True))


def _held_out_psnr(network: Network, pictures: list[Image]) -> float:
    stages = [tnrd.Stage(*parts) for parts in zip(*network.arrays().values(), strict=True)]
    rng, errors = np.random.default_rng(0), []
    for picture in pictures:
        clean = picture.mean(-1) / SIGMA
        noisy = clean + rng.standard_normal(clean.shape, np.float32)
        errors.append(np.mean((tnrd.diffuse(noisy, stages) - clean) ** 2) * SIGMA**2)
    return float(-10 * np.log10(errors).mean())


def _loss(network: Network, corpus: Corpus) -> Tensor:
    crops = [corpus.crop(RUN, 1)[0, (RUN - CROP_ROWS) // 2 :] for _ in range(CROPS_PER_STEP)]
    clean = torch.from_numpy(np.stack(crops)[:, :CROP_ROWS] / SIGMA)
    errors = (network(clean + torch.randn_like(clean)) - clean).square().mean((1, 2))
    return (errors + _ERROR_FLOOR).log().mean()


def train(folder: Path, steps: int, checkpoint: Path, output: Path) -> None:
    torch.set_num_threads(thread_count())
    torch.manual_seed(0)
    network, done = Network(), 0
    optimiser = Soap(network.parameters(), LEARNING_RATE)
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        optimiser.load_state_dict(saved["optimiser"])
        done = saved["step"]
    torch.manual_seed(done + 1)
    training, held_out = ([read_rgb(path) for path in paths] for paths in split_folder(folder))
    if min(min(picture.shape[:2]) for picture in training) < RUN:
        raise RedError(f"{folder}: every picture must be at least {RUN}×{RUN}")
    corpus = Corpus(training, np.random.default_rng(done))
    for step in range(done + 1, steps + 1):
        share = min(step / _WARM_UP_STEPS, (1 + math.cos(math.pi * step / steps)) / 2)
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * share
        optimiser.zero_grad()
        _loss(network, corpus).backward()
        optimiser.step()
        if step % _STEPS_PER_CHECKPOINT == 0 or step == steps:
            state = {"network": network.state_dict(), "optimiser": optimiser.state_dict()}
            written = io.BytesIO()
            torch.save({**state, "step": step}, written)
            write_atomically(checkpoint, written.getvalue())
            psnr = _held_out_psnr(network, held_out or training[:1])
            print(f"step {step}: {psnr:.3f} dB held out", flush=True)
    save_weights(output, **network.arrays())


if __name__ == "__main__":
    run_trainer(train, __doc__, 8000, tnrd.WEIGHTS)
