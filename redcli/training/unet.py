"""Train the U-net, and its schedule, through a few unrolled steps of the solver."""

import copy
import io
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from redcli.errors import RedError
from redcli.files.atomic import write_atomically
from redcli.training import export, runs
from redcli.training.corpus import Corpus, read_pictures, split_folder
from redcli.training.examples import MIXES, Examples, Mix
from redcli.training.network import USUAL_WIDTHS, UNet, Widths, best_device, widths_of
from redcli.training.soap import Soap
from redcli.training.validation import Validation

CHECKPOINT_FORMAT = 1
_SECONDS_PER_CHECKPOINT = {"cpu": 300, "cuda": 25}


@dataclass(frozen=True)
class Training:
    pictures: Path
    output: Path
    channels: int
    minutes: float
    start: Path | None = None
    rate: float = 1.4e-3
    generated: bool = True
    job: str = "both"
    widths: Widths | None = None

    @property
    def checkpoint(self) -> Path:
        return self.output.with_suffix(".checkpoint")


@dataclass(frozen=True)
class Milestone:
    steps: int
    minutes: float
    scores: dict[str, float]


def _loss(estimate: Tensor, clean: Tensor, noise: Tensor) -> Tensor:
    """PSNR, but for a floor that keeps nearly flat crops from taking over."""
    return torch.log(
        (estimate - clean).square().mean((1, 2, 3)) * 255**2 + 1.5 + 1.5 * 255 * noise
    ).mean()


class _Objective:
    """It keeps restorations under way, so that the network meets its own iterates at every step."""

    def __init__(self, network: UNet, examples: Examples, mix: Mix, seed: int) -> None:
        self._network, self._examples, self._mix = network, examples, mix
        self._rng = np.random.default_rng(seed)
        self._runs: runs.Runs | None = None
        # So narrow a network spends a GPU's time on memory, which fused kernels spare.
        fused = network.schedule.is_cuda and find_spec("triton")
        self._forward: runs.Forward = torch.compile(network, dynamic=False) if fused else network

    def loss(self) -> Tensor:
        examples, losses = self._examples, []
        examples.restock()
        if examples.runs:
            losses.append(self._restoring_loss(examples.runs.draw()))
        if examples.shots:
            shots = examples.shots.draw()
            # A second shape would be compiled anew, which a few crops do not repay.
            calm = shots.denoised(self._network if examples.runs else self._forward)
            weight = 0.25 * self._mix.noisy if examples.runs else 1.0
            losses.append(weight * _loss(calm, shots.clean, shots.noise / 2))
        return torch.stack(losses).sum()

    def _restoring_loss(self, fresh: runs.Runs) -> Tensor:
        batch, border = self._runs.renewed(fresh) if self._runs else fresh, self._mix.border
        inside, losses = np.s_[..., border : -border or None, border : -border or None], []
        for dihedral in self._rng.integers(8, size=self._mix.unrolled).tolist():
            iterate = runs.data_step(batch, self._network.schedule)
            batch = batch.moved_to(runs.denoise(self._forward, *iterate, dihedral))
            losses.append(_loss(batch.estimate[inside], batch.clean[inside], batch.noise))
        self._runs = batch
        return losses[-1] + 0.2 * torch.stack(losses[:-1]).sum()


def _first_network(training: Training) -> UNet:
    if not training.start:
        return UNet(training.channels, training.widths or USUAL_WIDTHS)
    weights = export.read_weights(training.start)
    least = widths_of(weights)
    widths = training.widths or least
    if any(new < old for new, old in zip(widths, least, strict=True)):
        raise RedError(
            f"{training.start}: has widths {' '.join(map(str, least))}, which can only grow"
        )
    network = UNet(training.channels, widths)
    network.adopt(weights)
    return network


class _Learner:
    """The network, its running average and its optimisers: all that a checkpoint holds."""

    def __init__(self, training: Training, device: torch.device) -> None:
        torch.manual_seed(0)
        self._device = device
        self.training, self.steps, self.seconds = training, 0, 0.0
        if training.checkpoint.exists():
            self._resume(training.checkpoint)
        else:
            self._build(_first_network(training))

    def _build(self, network: UNet) -> None:
        network.to(self._device)
        self.average, self.network = copy.deepcopy(network), network
        self.network.to(memory_format=torch.channels_last)
        self._filters = [w for name, w in self.network.named_parameters() if name != "schedule"]
        self._soap = Soap(self._filters, self.training.rate, weight_decay=0.05)
        self._adam = torch.optim.Adam([self.network.schedule], betas=(0.9, 0.995))
        self._parts = {
            "network": self.network,
            "average": self.average,
            "soap": self._soap,
            "adam": self._adam,
        }

    def _resume(self, path: Path) -> None:
        try:
            saved = torch.load(path, map_location="cpu", weights_only=True)
            if saved["format"] > CHECKPOINT_FORMAT:
                raise ValueError("written by a later version")
            self._build(UNet(self.training.channels, widths_of(saved["network"])))
            for name, part in self._parts.items():
                part.load_state_dict(saved[name])
            self.steps, self.seconds = saved["steps"], saved["seconds"]
        except Exception as error:
            raise RedError(
                f"{path}: not a checkpoint of this training; move it away to start anew"
            ) from error

    def save(self) -> None:
        saved, state = io.BytesIO(), {name: part.state_dict() for name, part in self._parts.items()}
        torch.save(
            {"format": CHECKPOINT_FORMAT, "steps": self.steps, "seconds": self.seconds, **state},
            saved,
        )
        write_atomically(self.training.checkpoint, saved.getvalue())
        denoising = self.training.job == "denoising"
        write_atomically(self.training.output, export.to_onnx(self.average, denoising))

    def learn(self, loss: Tensor) -> None:
        left = 1 - self.seconds / (60 * self.training.minutes)
        rate = self.training.rate * min((self.steps + 1) / 100, 1, max(left, 0) / 0.85 + 0.01)
        self._soap.param_groups[0]["lr"] = self._adam.param_groups[0]["lr"] = rate
        self.network.zero_grad()
        loss.backward()
        if torch.nn.utils.clip_grad_norm_(self._filters, 1.0).isfinite():
            torch.nn.utils.clip_grad_norm_([self.network.schedule], 0.3)
            self._soap.step()
            self._adam.step()
        self.steps += 1
        share = max(0.003, 10 / (self.steps + 10))
        for mean, weight in zip(self.average.parameters(), self.network.parameters(), strict=True):
            mean.data.lerp_(weight.data, share)


def train(training: Training) -> Iterator[Milestone]:
    """Train until the time is used, from the checkpoint if there is one, saving as it goes."""
    torch.set_flush_denormal(True)
    torch.backends.cudnn.benchmark = True
    device, mix = best_device(), MIXES[training.job]
    learner = _Learner(training, device)
    rng = np.random.default_rng(learner.steps)
    taught, held_out = split_folder(training.pictures)
    corpus = Corpus(read_pictures(taught), rng, training.generated, mix.texture)
    unseen = Corpus(read_pictures(held_out or taught), np.random.default_rng(1), generated=False)
    validation = Validation(unseen, training.channels, training.job, device)

    def milestone() -> Milestone:
        learner.save()
        return Milestone(learner.steps, learner.seconds / 60, validation.scores(learner.average))

    with closing(Examples(corpus, rng, training.channels, training.job, device)) as examples:
        objective = _Objective(learner.network, examples, mix, learner.steps)
        yield milestone()
        began = time.monotonic() - learner.seconds
        while learner.seconds < 60 * training.minutes:
            stop = learner.seconds + _SECONDS_PER_CHECKPOINT[device.type]
            while learner.seconds < min(stop, 60 * training.minutes):
                learner.learn(objective.loss())
                learner.seconds = time.monotonic() - began
            yield milestone()
