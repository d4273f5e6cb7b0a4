"""A quick score on held-out crops, to watch training and to tell better weights from worse."""

import numpy as np
import torch
from torch import Tensor

from redcli.operators.psf import from_spec
from redcli.training import blurs, noises, runs
from redcli.training.corpus import Corpus
from redcli.training.network import UNet

_SIDE = 144
_CROPS = 8
_STEPS = 4
_INSIDE = np.s_[..., 6:-6, 6:-6]  # At the rim the blur wraps round the crop.


def _psnr(image: Tensor, clean: Tensor) -> float:
    return float(-10 * torch.log10((image - clean).square().mean((1, 2, 3))).mean())


class Validation:
    def __init__(self, corpus: Corpus, channels: int, job: str) -> None:
        rng = np.random.default_rng(5)
        crops = [corpus.crop(_SIDE, channels) for _ in range(_CROPS)]
        line = np.exp(-((np.arange(15) - 7) ** 2) / 4)
        bell = np.outer(line, line) / line.sum() ** 2
        damages = {
            "box": blurs.Damage(np.full((7, 7), 1 / 49), 1, 2 / 255),
            "shake": blurs.Damage(blurs.shake(rng, 21), 1, 2 / 255),
            "x3": blurs.Damage(bell, 3, 4 / 255, "corner"),
            "x2": blurs.Damage(from_spec("bicubic", 2), 2, 0.4 / 255),
            "x4": blurs.Damage(from_spec("bicubic", 4), 4, 0.4 / 255),
        }
        self._cases = {
            name: runs.Runs.join([runs.start(crop, damage, rng, ideal=True) for crop in crops])
            for name, damage in damages.items()
            if job not in ("denoising", "enlarging" if damage.scale == 1 else "deblurring")
        }
        self._profiled = job == "denoising"
        kinds = [noises.white] if job in ("both", "deblurring", "denoising") else []
        kinds += [noises.camera, noises.compression] if self._profiled else []
        self._shots = {kind.__name__: [kind(crop, rng) for crop in crops] for kind in kinds}

    @torch.no_grad()
    def scores(self, network: UNet) -> dict[str, float]:
        """Mean PSNR for each kind of damage that the job covers."""
        scores = {}
        for name, case in self._cases.items():
            for step in range(_STEPS):
                case = case.moved_to(
                    runs.denoise(network, *runs.data_step(case, network.schedule), step)
                )
            scores[name] = _psnr(case.estimate[_INSIDE], case.clean[_INSIDE])
        for name, shots in self._shots.items():
            scores[name] = _psnr(*runs.denoise_shots(network, shots, self._profiled))
        return scores
