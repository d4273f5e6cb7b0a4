"""What the blur reader is trained for. It runs as in use: at half size, then twice at full size."""

from collections import defaultdict
from functools import cache

import torch
from torch import Tensor
from torch.nn import functional

from redcli.estimation.blind.network import CELL, GUIDES, KINDS, SHARP_SPREAD
from redcli.training import reader_guides as guides
from redcli.training.network import UNet
from redcli.training.reader_network import Reader
from redcli.training.shots import CANVAS, MOTION, SHARP, SOFT, Shots, inner, simulate, spectra
from redcli.training.shots.draws import chance, each, uniform

# By the guide that a pair of shots first gets at full size: how many pairs in sixteen, the odds of
# sharp, soft, defocus, motion and zoom, and the odds of two layers.
_MIX = {
    "none": (6, (0.17, 0.12, 0.26, 0.38, 0.07), 0.35),
    "coarser": (4, (0.05, 0.06, 0.64, 0.17, 0.08), 0.55),
    "wiener": (6, (0.0, 0.06, 0.12, 0.82, 0.0), 0.15),
}
_FLOOR = (2 / 255) ** 2  # A smaller squared error hardly counts.
_CELL_WEIGHT, _PSF_WEIGHT = 0.15, 0.35


@cache
def _mix(pairs: int, device: torch.device) -> tuple[Tensor, Tensor, Tensor]:
    rows = [(GUIDES.index(name), *rest) for name, (n, *rest) in _MIX.items() for _ in range(n)]
    roles, odds, layered = zip(*(rows[n * len(rows) // pairs] for n in range(pairs)), strict=True)
    return torch.tensor(roles).repeat_interleave(2), torch.tensor(odds), torch.tensor(layered)


def _cell_errors(picture: Tensor, truth: Tensor) -> Tensor:
    squares = functional.avg_pool2d(spectra.luma(picture - truth) ** 2, CELL)
    return (functional.avg_pool2d(squares, 3, 1, 1, count_include_pad=False) + _FLOOR).log()[:, 0]


class Rollout:
    """One batch through the network. `loss` adds up, and `figures` are for the log."""

    def __init__(self, network: Reader, prior: UNet, atlas: Tensor, pairs: int) -> None:
        self._network, self.loss = network, torch.zeros(())
        self.figures: dict[str, list[tuple[Tensor, Tensor]]] = defaultdict(list)
        roles, *mix = _mix(pairs, atlas.device)
        with torch.no_grad():
            self._shots = shots = simulate(atlas, *mix)
        shot, truth = inner(shots.shot), inner(shots.truth)

        small = guides.halved(shot)
        picture, otf = self._pass(small, small, 0 * roles, guides.halved(truth), 2)
        coarser = shot + functional.interpolate(picture - small, scale_factor=2, mode="bicubic")
        otf = guides.aligned(guides.doubled_otf(otf), shots.otf)
        guide = torch.where(each(roles == GUIDES.index("coarser")), coarser, shot)
        guide = torch.where(
            each(roles == GUIDES.index("wiener")), guides.wiener(shot, otf, shots.noise), guide
        )
        _, otf = self._pass(shot, guide, roles, truth, 1)

        # A few are given another shot's PSF, which must do no harm.
        otf = torch.where(each(chance(len(otf), 0.04)), otf.roll(2, 0), otf)
        otf, solving = guides.aligned(otf, shots.otf), torch.arange(len(otf)) % 4 < 2
        with torch.no_grad():
            chosen = (_every_other_pair(x) for x in (shots.shot, otf, shots.noise, shots.linear))
            solved = inner(guides.solved(prior, *chosen)).unflatten(0, (-1, 1, 2))
        solved = solved.expand(-1, 2, -1, -1, -1, -1).flatten(0, 2)
        guide = torch.where(each(solving), solved, guides.wiener(shot, otf, shots.noise))
        roles = torch.where(solving, GUIDES.index("solver"), GUIDES.index("wiener"))
        self._pass(shot, guide, roles, truth, 1)

    def _note(self, name: str, values: Tensor, weights: Tensor) -> None:
        self.figures[name].append(((values.detach() * weights).sum(), weights.sum()))

    def _pass(
        self, shot: Tensor, guide: Tensor, roles: Tensor, truth: Tensor, scale: int
    ) -> tuple[Tensor, Tensor]:
        """The picture, and the spectrum of a PSF for the next guide."""
        role = (roles[:, None] == torch.arange(len(GUIDES))).float()
        picture, edges, cells = self._network(shot, guide, role)
        before, guided, after = (
            ((x - truth).square().mean((1, 2, 3)) + _FLOOR).log() for x in (shot, guide, picture)
        )
        # The absolute error makes a faint ripple on a plain ground count.
        absolute = ((picture - truth).square() + _FLOOR / 8).sqrt().mean((1, 2, 3)).log()
        loss = after / 2 + absolute + _CELL_WEIGHT * self._cell_loss(cells, scale, role)
        expected = torch.stack([_cell_errors(x, truth) for x in (picture.detach(), shot)], 1)
        loss = loss + _CELL_WEIGHT * (cells[:, -2:] - 6 - expected).abs().mean((1, 2, 3))
        psf_loss, otf = self._psf_loss(edges, scale, role)
        self.loss = self.loss + (loss.mean() + _PSF_WEIGHT * psf_loss) / scale
        for index, name in enumerate(GUIDES):
            self._note(f"{name} dB", 4.343 * (before - after), role[:, index])
        self._note("over solver dB", 4.343 * (guided - after), role[:, -1])
        return picture.detach(), otf

    def _cell_loss(self, cells: Tensor, scale: int, role: Tensor) -> Tensor:
        shots: Shots = self._shots
        down, across, mixed = (shots.moments[..., ::scale, ::scale] / scale**2).unbind(1)
        mean, skew = (down + across) / 2, torch.stack([(across - down) / 2, mixed], 1)
        spread = (mean + skew.norm(dim=1)).sqrt()
        kind = shots.kind[:, ::scale, ::scale]
        kind = torch.where(spread < SHARP_SPREAD, SHARP, torch.where(kind == SHARP, SOFT, kind))
        logits, (size, doubt), way, linear = (
            cells[:, : len(KINDS)],
            cells[:, 4:6].unbind(1),
            cells[:, 6:8],
            cells[:, 8],
        )
        miss, doubt = (size - (spread + 0.5).log()).abs(), doubt.clamp(-3, 3) - 1
        loss = functional.cross_entropy(logits, kind, reduction="none")
        loss = loss + 0.7 * ((miss + 0.02) / doubt.exp() + doubt)
        loss = loss + (way - skew / (mean[:, None] + 0.3)).abs().sum(1)
        light = shots.linear[:, None, None].expand_as(linear)
        loss = loss + functional.binary_cross_entropy_with_logits(linear, light, reduction="none")
        right = (logits.argmax(1) == kind).float().mean((1, 2))
        self._note("kind", right, role[:, 0])
        self._note("size", miss.mean((1, 2)), role[:, 0])
        self._note("light", ((linear.mean((1, 2)) > 0) == (shots.linear > 0)).float(), role[:, 2])
        return loss.mean((1, 2))

    def _psf_loss(self, edges: Tensor, scale: int, role: Tensor) -> tuple[Tensor, Tensor]:
        shots, side = self._shots, CANVAS // scale
        true = shots.otf[::2] if scale == 1 else guides.halved_otf(shots.otf[::2])
        offsets, shape = spectra.offsets(CANVAS).abs(), torch.fft.irfft2(shots.otf[::2])
        held = shape > 0.01 * shape.amax((2, 3), keepdim=True)
        reach = (held * torch.maximum(offsets[:, None], offsets)).amax((1, 2, 3)) / scale
        reach = (reach * uniform(len(reach), 1, 1.6) + 3).clamp(max=side // 8)
        free, psf = guides.fitted_psf(edges, reach, side)
        otf = torch.fft.rfft2(psf)
        true = guides.aligned(true, otf.detach())
        soften = spectra.gaussian(0.6 * torch.ones(1), side)
        wanted = torch.fft.irfft2(true * soften)
        energy = wanted.square().sum((1, 2, 3))
        free, psf = (spectra.filtered(x, soften) - wanted for x in (free, psf))
        rough, fine = (x.square().sum((1, 2, 3)) / energy for x in (free, psf))
        loss = 0.25 * (rough + 0.1).log() + 0.5 * (fine + 0.01).log() + psf.abs().sum((1, 2, 3))
        fits = shots.fits.unflatten(0, (-1, 2)).amax(1)
        shaken = fits * (shots.kind[::2, 0, 0] == MOTION)
        self._note(f"PSF error, {scale}", fine.sqrt(), shaken * role[::2, 0])
        self._note("PSF error, guided", fine.sqrt(), shaken * role[::2, 2])
        # More levels and more tiles bring an estimate nearer to the truth than one pass does.
        nearer = each(chance(len(otf), 0.7) * torch.rand(len(otf)))
        otf = otf.detach() + nearer * (true - otf.detach())
        otf = otf / otf[..., :1, :1].real.clamp(min=1e-3)
        return (fits * loss).mean(), otf.repeat_interleave(2, 0)


def _every_other_pair(values: Tensor) -> Tensor:
    return values.unflatten(0, (-1, 2, 2))[:, 0].flatten(0, 1)
