"""Train the U-net, and its schedule, through a few unrolled steps of the solver."""

import copy
import io
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from redcli.errors import RedError
from redcli.files.atomic import write_atomically
from redcli.training import blurs, cameras, export, noises, runs
from redcli.training.corpus import Corpus, read_pictures, split_folder
from redcli.training.network import USUAL_WIDTHS, UNet, Widths, widths_of
from redcli.training.soap import Soap
from redcli.training.validation import Validation

CHECKPOINT_FORMAT = 1
_DENOISING_SIDE = 80
_POOL = 32
_GREY_SHARE = 0.25  # Of a colour network's pictures, where it is to serve for grey ones too.
_RUN_LENGTHS, _RUN_ODDS = (4, 12, 48), (0.87, 0.12, 0.01)
_SECONDS_PER_CHECKPOINT = 300


@dataclass(frozen=True)
class _Diet:
    """A step's calls on unfinished restorations and on plain noise, and the share that enlarge."""

    restorations: int
    noisy: int
    shrunk_share: float = 0.28
    texture: float = 0.12
    """A denoiser that sees too little of it turns skin and foliage to wax."""
    side: int = 72
    """Of a crop to restore: divisible by every scale that is drawn, and by the network's stride."""
    border: int = 0
    """Pixels left out of the loss, where the blur wraps round the crop."""
    clipped_share: float = 0.0


_DIETS = {
    "both": _Diet(8, 3),
    "restoring": _Diet(12, 0),
    "deblurring": _Diet(12, 2, 0.0),
    "enlarging": _Diet(16, 0, 1.0, side=96, border=6, clipped_share=0.25),
    "denoising": _Diet(0, 10, texture=0.6),
}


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


class _Pool:
    """Restorations under way, so that the network is shown its own iterates at every stage."""

    def __init__(self, corpus: Corpus, channels: int, job: str, rng: np.random.Generator) -> None:
        self._corpus, self._channels, self._job, self._rng = corpus, channels, job, rng
        self._slots = [self._fresh() for _ in range(_POOL)]

    def _fresh(self) -> tuple[runs.Runs, int]:
        rng, grey = self._rng, self._job == "enlarging" and self._rng.random() < _GREY_SHARE
        diet = _DIETS[self._job]
        crop = self._corpus.crop(diet.side, 1 if grey else self._channels)
        damage = blurs.random_damage(rng, diet.shrunk_share)
        crop, clipped = cameras.through_some_lens(crop, rng), rng.random() < diet.clipped_share
        if clipped:
            crop = cameras.with_clipped_tones(crop, rng)
        run = runs.start(crop, damage, rng, clipped=clipped)
        length = int(rng.choice(_RUN_LENGTHS, p=_RUN_ODDS))
        return run.as_colour() if len(crop) < self._channels else run, length

    def _noisy(self) -> noises.Noisy:
        """Only a network for denoising alone has room to learn real noise."""
        crop, rng = partial(self._corpus.crop, _DENOISING_SIDE), self._rng
        if self._job == "denoising":
            return noises.random_noisy(crop, rng, noises.FOR_DENOISING, self._channels == 3)
        return noises.white(crop(1 if rng.random() < 2 * _GREY_SHARE else self._channels), rng)

    def _denoising_loss(self, network: UNet, count: int) -> Tensor:
        shots = [self._noisy() for _ in range(count)]
        told = [replace(s, profile=noises.as_estimated(s.profile, self._rng)) for s in shots]
        calm, clean = runs.denoise_shots(network, told, self._job == "denoising")
        return _loss(calm, clean, torch.tensor([shot.profile.sigma / 2 for shot in told]))

    def loss(self, network: UNet, unrolled: int) -> Tensor:
        calls, noisy = _DIETS[self._job].restorations, _DIETS[self._job].noisy
        weight = 0.25 * noisy if calls else 1.0
        total = weight * self._denoising_loss(network, noisy) if noisy else torch.zeros(())
        return total + self._restoring_loss(network, calls, unrolled) if calls else total

    def _restoring_loss(self, network: UNet, calls: int, unrolled: int) -> Tensor:
        """Advance a few runs, and put them back or replace them."""
        chosen = self._rng.choice(_POOL, calls // unrolled, replace=False)
        batch = runs.Runs.join([self._slots[slot][0] for slot in chosen])
        total, border = torch.zeros(()), _DIETS[self._job].border
        inside = np.s_[..., border : -border or None, border : -border or None]
        for step in range(1, unrolled + 1):
            dihedral = int(self._rng.integers(8))
            batch = batch.moved_to(
                runs.denoise(network, *runs.data_step(batch, network.schedule), dihedral)
            )
            total = total + (1 if step == unrolled else 0.2) * _loss(
                batch.estimate[inside], batch.clean[inside], batch.noise
            )
        for index, slot in enumerate(chosen):
            run, length = batch.pick(index), self._slots[slot][1]
            going = run.step < length and (run.estimate - run.clean).square().mean() < 0.1
            self._slots[slot] = (run, length) if going else self._fresh()
        return total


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

    def __init__(self, training: Training) -> None:
        torch.manual_seed(0)
        self.training, self.steps, self.seconds = training, 0, 0.0
        if training.checkpoint.exists():
            self._resume(training.checkpoint)
        else:
            self._build(_first_network(training))

    def _build(self, network: UNet) -> None:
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
            saved = torch.load(path, weights_only=True)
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
        rate = self.training.rate * min((self.steps + 1) / 50, 1, max(left, 0) / 0.85 + 0.01)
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
    learner = _Learner(training)
    rng = np.random.default_rng(learner.steps)
    taught, held_out = split_folder(training.pictures)
    corpus = Corpus(read_pictures(taught), rng, training.generated, _DIETS[training.job].texture)
    pool = _Pool(corpus, training.channels, training.job, rng)
    unseen = Corpus(read_pictures(held_out or taught), np.random.default_rng(1), generated=False)
    validation = Validation(unseen, training.channels, training.job)
    while True:
        learner.save()
        yield Milestone(learner.steps, learner.seconds / 60, validation.scores(learner.average))
        stop = min(learner.seconds + _SECONDS_PER_CHECKPOINT, 60 * training.minutes)
        if learner.seconds >= stop:
            return
        began = time.monotonic() - learner.seconds
        while learner.seconds < stop:
            # Many short runs teach faster at first; longer ones then teach the steps to cooperate.
            unrolled = 2 if learner.seconds < 30 * training.minutes else 4
            learner.learn(pool.loss(learner.network, unrolled))
            learner.seconds = time.monotonic() - began
