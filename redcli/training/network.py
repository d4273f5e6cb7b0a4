"""The U-net, which predicts the noise in x/σ_f."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from redcli.denoisers.conditioning import WHITE_NOISE, schedule_for

LEAK = 0.1
"""Plain rectifiers die at the coarse levels, whose gradients are mostly noise at first."""

Widths = tuple[int, ...]
USUAL_WIDTHS = (32, 64, 96)

_EMBEDDING = 32
_NEW_CHROMA = 0.25  # Stronger new filters learn chroma sooner, and upset the luma path more.
_FIRST_PRIOR_STDS = (40, 18, 16, 13, 13, 12, 12, 10, 10)


def best_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def has_bfloat16(device: torch.device) -> bool:
    return device.type == "cuda" or bool(torch.cpu.get_capabilities().get("avx512_bf16"))


def widths_of(weights: dict[str, Tensor]) -> Widths:
    return tuple(
        len(weights[f"{layer}.weight"]) for layer in ("head", "down_middle", "down_coarse")
    )


def _widened(learned: Tensor, fresh: Tensor) -> Tensor:
    """New channels start at random and the old ones ignore them, so the result is as it was."""
    wider = fresh.clone()
    wider[: len(learned)] = 0
    wider[tuple(slice(length) for length in learned.shape)] = learned
    return wider


class Block(nn.Module):
    """A residual block whose inner channels are scaled by the job's hints."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.first = nn.Conv2d(width, width, 3, padding=1, bias=False)
        self.second = nn.Conv2d(width, width, 3, padding=1, bias=False)
        self.gain = nn.Linear(_EMBEDDING, width)
        self.first.weight.data *= 2
        self.second.weight.data *= 0.5
        nn.init.zeros_(self.gain.weight)
        self.gain.bias.data.zero_()

    def forward(self, features: Tensor, job: Tensor) -> Tensor:
        gain = 1 + self.gain(job)[:, :, None, None]
        result: Tensor = features + self.second(
            functional.leaky_relu(self.first(features), LEAK) * gain
        )
        return result


class UNet(nn.Module):
    """Three levels, at a half, a quarter and an eighth of the picture's size."""

    def __init__(self, channels: int, widths: Widths = USUAL_WIDTHS) -> None:
        super().__init__()
        fine, middle, coarse = widths
        self.channels = channels
        self.job = nn.Sequential(
            nn.Linear(len(WHITE_NOISE), _EMBEDDING),
            nn.SiLU(),
            nn.Linear(_EMBEDDING, _EMBEDDING),
            nn.SiLU(),
        )
        self.head = nn.Conv2d(channels, fine, 6, stride=2, bias=False)
        self.level = nn.Linear(_EMBEDDING, fine)
        self.blocks = nn.ModuleList(
            Block(w) for w in (fine, fine, middle, coarse, coarse, middle, fine, fine)
        )
        self.down_middle = nn.Conv2d(fine, middle, 2, stride=2, bias=False)
        self.down_coarse = nn.Conv2d(middle, coarse, 2, stride=2, bias=False)
        self.up_middle = nn.Conv2d(coarse, 4 * middle, 1, bias=False)
        self.up_fine = nn.Conv2d(middle, 4 * fine, 1, bias=False)
        self.tail = nn.Conv2d(fine, 4 * channels, 3, padding=1, bias=False)
        self.tail.weight.data *= 0.1
        self.down_middle.weight.data *= 1.7
        self.down_coarse.weight.data *= 1.7
        # One row a step: four coefficients of log τ (see `conditioning.traits`), then the momentum.
        self.schedule = nn.Parameter(
            torch.tensor(
                [[math.log(tau / 255), 0.38, 0.15, -0.8, 0.2] for tau in _FIRST_PRIOR_STDS]
            )
        )

    def forward(self, image: Tensor, hints: Tensor) -> Tensor:
        job = self.job(hints)
        # Filters that sum to zero make the result independent of the picture's brightness.
        filters = self.head.weight - self.head.weight.mean((2, 3), keepdim=True)
        # A matrix product, whose gradient is much faster than that of so thin a convolution.
        cells = functional.pixel_unshuffle(functional.pad(image, (2, 2, 2, 2), "replicate"), 2)
        filters = functional.pixel_unshuffle(filters, 2)
        cells = cells.permute(0, 2, 3, 1)
        rows, cols = cells.shape[1] - 2, cells.shape[2] - 2
        patches = torch.cat(
            [cells[:, r : r + rows, c : c + cols] for r in range(3) for c in range(3)], 3
        )
        fine = (patches @ filters.permute(0, 2, 3, 1).flatten(1).T).permute(0, 3, 1, 2)
        # The only bias: it gives the blocks the scale of the noise to measure features against.
        fine = fine + self.level(job)[:, :, None, None]
        # The head and the tail stay in float32, since edges dwarf the noise there.
        quick = fine.requires_grad and has_bfloat16(fine.device)
        with torch.autocast(fine.device.type, torch.bfloat16, enabled=quick):
            fine = self._body(fine.bfloat16() if quick else fine, job)
        return functional.pixel_shuffle(self.tail(fine.float()), 2)

    def _body(self, fine: Tensor, job: Tensor) -> Tensor:
        blocks = self.blocks
        fine = blocks[1](blocks[0](fine, job), job)
        middle = blocks[2](self.down_middle(fine), job)
        coarse = blocks[4](blocks[3](self.down_coarse(middle), job), job)
        middle = blocks[5](middle + functional.pixel_shuffle(self.up_middle(coarse), 2), job)
        fine = fine + functional.pixel_shuffle(self.up_fine(middle), 2)
        result: Tensor = blocks[7](blocks[6](fine, job), job)
        return result

    def adopt(self, weights: dict[str, Tensor]) -> None:
        """Take another network's weights. A grey network's are a colour one's luma path."""
        theirs, share = weights["head.weight"].shape[1], 3**-0.5
        if "schedule" in weights:
            moved = schedule_for(weights["schedule"].numpy(), self.channels, theirs)
            weights = {**weights, "schedule": torch.from_numpy(moved)}
        fresh = UNet(theirs, widths_of(self.state_dict())).state_dict()
        weights = {name: _widened(weights.get(name, w), w) for name, w in fresh.items()}
        if theirs > self.channels:
            weights["head.weight"] = share * weights["head.weight"].sum(1, keepdim=True)
            weights["tail.weight"] = share * weights["tail.weight"].unflatten(0, (-1, 4)).sum(0)
        elif theirs < self.channels:
            head, tail = self.head.weight.detach(), self.tail.weight.detach().unflatten(0, (-1, 4))
            chroma_head = _NEW_CHROMA * (head - head.mean(1, keepdim=True))
            chroma_tail = (tail - tail.mean(0, keepdim=True)).flatten(0, 1)
            weights["head.weight"] = share * weights["head.weight"] + chroma_head
            weights["tail.weight"] = (
                share * weights["tail.weight"].repeat(self.channels, 1, 1, 1) + chroma_tail
            )
        self.load_state_dict(weights)
