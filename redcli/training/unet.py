"""Train the U-net, and its schedule, through a few unrolled steps of the solver."""

import copy
import io
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from redcli.arrays import Planes
from redcli.denoisers import conditioning
from redcli.errors import RedError
from redcli.files.atomic import write_atomically
from redcli.training import blurs, cameras, export, runs
from redcli.training.corpus import Corpus, read_pictures, split_folder
from redcli.training.network import USUAL_WIDTHS, UNet, Widths, widths_of
from redcli.training.soap import Soap
from redcli.training.validation import Validation

CHECKPOINT_FORMAT = 1
_SIDE = 72  # Divisible by every scale that is drawn, and by the network's stride.
_POOL = 32
_BATCHES = {"both": (8, 3), "restoring": (12, 0), "enlarging": (12, 0), "denoising": (0, 12)}
"""For each job: the network's calls on unfinished restorations, and on plain noise."""
_RUN_LENGTHS, _RUN_ODDS = (8, 16, 48), (0.88, 0.1, 0.02)
_SECONDS_PER_CHECKPOINT = 300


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

    def _crop(self) -> Planes:
        return cameras.through_some_lens(self._corpus.crop(_SIDE, self._channels), self._rng)

    def _fresh(self) -> tuple[runs.Runs, int]:
        clean, rng = self._crop(), self._rng
        damage = blurs.random_damage(rng, always_shrunk=self._job == "enlarging")
        return runs.start(clean, damage, rng), int(rng.choice(_RUN_LENGTHS, p=_RUN_ODDS))

    def _denoising_loss(self, network: UNet, count: int) -> Tensor:
        rng = self._rng
        clean = torch.from_numpy(np.stack([self._crop() for _ in range(count)]))
        levels = [
            rng.uniform(10, 55) if rng.random() < 0.5 else 1.5 * 30 ** rng.random() for _ in clean
        ]
        sigma = torch.tensor(levels, dtype=torch.float32)[:, None, None, None] / 255
        noise = np.stack(
            [cameras.random_noise(crop.shape, rng, rng.random() > 0.05) for crop in clean]
        )
        hints = torch.tensor([conditioning.WHITE_NOISE] * count)
        calm = runs.denoise(network, clean + sigma * torch.from_numpy(noise), sigma, hints, 0)
        return _loss(calm, clean, sigma.flatten())

    def loss(self, network: UNet, unrolled: int) -> Tensor:
        calls, noisy = _BATCHES[self._job]
        total = 0.7 * self._denoising_loss(network, noisy) if noisy else torch.zeros(())
        return total + self._restoring_loss(network, calls, unrolled) if calls else total

    def _restoring_loss(self, network: UNet, calls: int, unrolled: int) -> Tensor:
        """Advance a few runs, and put them back or replace them."""
        chosen = self._rng.choice(_POOL, calls // unrolled, replace=False)
        batch = runs.Runs.join([self._slots[slot][0] for slot in chosen])
        total = torch.zeros(())
        for step in range(1, unrolled + 1):
            turn = int(self._rng.integers(8))
            batch = batch.moved_to(
                runs.denoise(network, *runs.data_step(batch, network.schedule), turn)
            )
            total = total + (1 if step == unrolled else 0.1) * _loss(
                batch.estimate, batch.clean, batch.noise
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
    if weights["head.weight"].shape[1] > training.channels:
        raise RedError(f"{training.start}: is a colour network, so it cannot start a grey one")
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
        scheduled = self.training.job != "denoising"
        write_atomically(self.training.output, export.to_onnx(self.average, scheduled))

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
    corpus = Corpus(read_pictures(taught), rng, training.generated)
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
