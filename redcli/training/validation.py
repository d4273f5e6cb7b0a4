"""A quick score on held-out crops, to watch training and to tell better weights from worse."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from redcli.operators.psf import from_spec
from redcli.training import blurs, noises, runs
from redcli.training.corpus import Corpus
from redcli.training.network import UNet

_SIDE = 144
_CROPS, _GPU_CROPS = 8, 48
_STEPS = 4
_INSIDE = np.s_[..., 6:-6, 6:-6]  # At the rim the blur wraps round the crop.


def _psnr(image: Tensor, clean: Tensor) -> float:
    return float(-10 * torch.log10((image - clean).square().mean((1, 2, 3))).mean())


def _damages(job: str, rng: np.random.Generator) -> dict[str, blurs.Damage]:
    line = np.exp(-((np.arange(15) - 7) ** 2) / 4)
    bell = np.outer(line, line) / line.sum() ** 2
    box = blurs.Damage(np.full((7, 7), 1 / 49), 1, 2 / 255)
    shake = blurs.Damage(blurs.shake(rng, 21), 1, 2 / 255)
    x2, x4 = (blurs.Damage(from_spec("bicubic", scale), scale, 0.3 / 255) for scale in (2, 4))
    damages = {"box": box, "shake": shake, "grey-box": box, "grey-shake": shake}
    damages |= {"grey-x3": blurs.Damage(bell, 3, 4 / 255, "corner"), "x2": x2, "x4": x4}
    if job == "enlarging":
        damages |= {f"chain-x{x.scale}": replace(x, assumed="bicubic") for x in (x2, x4)}
    return {
        name: damage
        for name, damage in damages.items()
        if job not in ("denoising", "enlarging" if damage.scale == 1 else "deblurring")
    }


class Validation:
    def __init__(self, corpus: Corpus, channels: int, job: str, device: torch.device) -> None:
        def on_device(parts: list[runs.Batch]) -> runs.Batch:
            return runs.mapped(lambda values: values.to(device), runs.joined(parts))

        rng, count = np.random.default_rng(5), _CROPS if device.type == "cpu" else _GPU_CROPS
        crops = [corpus.crop(_SIDE, channels) for _ in range(count)]
        self._cases, self._shots = {}, {}
        for name, damage in _damages(job, rng).items():
            # A grey network's two cases are one, under the shorter name.
            grey, name = name.startswith("grey-"), name.removeprefix("grey-" * (channels == 1))
            shown = [crop.mean(0, keepdims=True) for crop in crops] if grey else crops
            started = [runs.start(crop, damage, rng, ideal=True).on(channels) for crop in shown]
            self._cases[name] = on_device(started)
        profiled = job == "denoising"
        kinds = [noises.white] if job in ("both", "deblurring", "denoising") else []
        for kind in kinds + ([noises.camera, noises.compression] if profiled else []):
            shots = [runs.Shots.of(kind(crop, rng), channels, profiled) for crop in crops]
            self._shots[kind.__name__] = on_device(shots)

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
            scores[name] = _psnr(shots.denoised(network), shots.clean)
        return scores
