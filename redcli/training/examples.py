"""What each job learns from, simulated ahead of the training and kept on its device."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic

import numpy as np
import torch
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

from redcli.threads import limit_to, thread_count
from redcli.training import blurs, cameras, noises, runs
from redcli.training.corpus import Corpus

_DENOISING_SIDE = 80
_GPU_BATCH = 48  # Times a CPU's.
_GPU_DELIVERY = 12  # Likewise. Simulating is the slower there, so an example serves a few times.
_DELIVERIES_KEPT = 64
_MOST_WORKERS = 8


@dataclass(frozen=True)
class Mix:
    """The restorations and the noisy crops in a CPU's batch, and what they are like."""

    restorations: int
    noisy: int
    shrunk_share: float = 0.28
    grey_share: float = 0.25
    """Of a colour network's restorations, since it serves for grey pictures too."""
    texture: float = 0.12
    """A denoiser that sees too little of it turns skin and foliage to wax."""
    side: int = 72
    """Of a crop to restore: divisible by every scale that is drawn, and by the network's stride."""
    border: int = 0
    """Pixels left out of the loss, where the blur wraps round the crop."""
    clipped_share: float = 0.0
    chained_share: float = 0.0
    """Of the small pictures, those that went through a chain of damage."""
    unrolled: int = 4
    """The solver's steps that a gradient passes through."""
    lengths: tuple[float, ...] = (0.68, 0.2, 0.11, 0.01)
    """The chances that a run lasts 1, 2, 3 or 12 times that."""


MIXES = {
    "both": Mix(2, 3),
    "restoring": Mix(3, 0),
    "deblurring": Mix(4, 2, shrunk_share=0.0, grey_share=0.55, texture=0.2),
    "enlarging": Mix(
        3,
        0,
        shrunk_share=1.0,
        texture=0.25,
        side=120,
        border=8,
        clipped_share=0.25,
        chained_share=0.5,
        unrolled=3,
        lengths=(0.1, 0.78, 0.1, 0.02),
    ),
    "denoising": Mix(0, 10, texture=0.6),
}

Delivery = tuple[runs.Runs | None, runs.Shots | None]


class _Simulator(IterableDataset[Delivery]):
    """`rng` is the corpus's own, and a delivery holds `size` of a CPU's batches."""

    def __init__(
        self, corpus: Corpus, rng: np.random.Generator, channels: int, job: str, size: int
    ) -> None:
        self._corpus, self._rng, self._channels, self._size = corpus, rng, channels, size
        self._mix, self._profiled = MIXES[job], job == "denoising"

    def _run(self) -> runs.Runs:
        rng, mix = self._rng, self._mix
        crop = self._corpus.crop(mix.side, 1 if rng.random() < mix.grey_share else self._channels)
        damage = blurs.random_damage(rng, mix.shrunk_share, mix.chained_share)
        crop, clipped = cameras.through_some_lens(crop, rng), rng.random() < mix.clipped_share
        if clipped:
            crop = cameras.with_clipped_tones(crop, rng)
        length = mix.unrolled * int(rng.choice((1, 2, 3, 12), p=mix.lengths))
        return runs.start(crop, damage, rng, clipped=clipped, length=length).on(self._channels)

    def _shot(self) -> runs.Shots:
        """Only a network for denoising alone has room to learn real noise."""
        crop, rng = partial(self._corpus.crop, _DENOISING_SIDE), self._rng
        if self._profiled:
            shot = noises.random_noisy(crop, rng, noises.FOR_DENOISING, self._channels == 3)
        else:
            shot = noises.white(crop(1 if rng.random() < 0.5 else self._channels), rng)
        told = replace(shot, profile=noises.as_estimated(shot.profile, rng))
        return runs.Shots.of(told, self._channels, self._profiled)

    def __iter__(self) -> Iterator[Delivery]:
        if worker := get_worker_info():  # Each starts with a copy of the same generator.
            self._rng.bit_generator.state = self._rng.spawn(worker.id + 1)[-1].bit_generator.state
            limit_to(1)  # The threads of a network that was opened before the fork are gone.
        while True:
            started = [self._run() for _ in range(self._size * self._mix.restorations)]
            shots = [self._shot() for _ in range(self._size * self._mix.noisy)]
            yield runs.joined(started) if started else None, runs.joined(shots) if shots else None


class Stock(Generic[runs.Batch]):
    """The latest deliveries of one kind of example."""

    def __init__(self, first: runs.Batch, batch: int, device: torch.device) -> None:
        self._batch, self._size, self._deliveries = batch, len(first.clean), 0
        capacity = _DELIVERIES_KEPT * self._size
        self._kept: runs.Batch = runs.mapped(
            lambda x: x.new_zeros((capacity, *x.shape[1:]), device=device), first
        )
        self.add(first)

    def add(self, fresh: runs.Batch) -> None:
        start = self._deliveries % _DELIVERIES_KEPT * self._size
        for kept, values in zip(self._kept, fresh, strict=True):
            kept[start : start + self._size].copy_(values, non_blocking=True)
        self._deliveries += 1

    def draw(self) -> runs.Batch:
        count = min(self._deliveries, _DELIVERIES_KEPT) * self._size
        chosen = torch.randint(count, (self._batch,), device=self._kept.clean.device)
        return runs.mapped(lambda kept: kept[chosen], self._kept)


class Examples:
    """A GPU's are simulated by worker processes, and it never waits for them."""

    def __init__(
        self,
        corpus: Corpus,
        rng: np.random.Generator,
        channels: int,
        job: str,
        device: torch.device,
    ) -> None:
        self._gpu, mix = device.type != "cpu", MIXES[job]
        size, batch = (_GPU_DELIVERY, _GPU_BATCH) if self._gpu else (1, 1)
        loader = DataLoader(
            _Simulator(corpus, rng, channels, job, size),
            batch_size=None,
            num_workers=min(thread_count() - 1, _MOST_WORKERS) if self._gpu else 0,
            pin_memory=device.type == "cuda",
        )
        self._deliveries, self._thread = iter(loader), ThreadPoolExecutor(1)
        started, shots = next(self._deliveries)
        self.runs = Stock(started, batch * mix.restorations, device) if started else None
        self.shots = Stock(shots, batch * mix.noisy, device) if shots else None
        self._coming = self._thread.submit(next, self._deliveries)

    def restock(self) -> None:
        if self._gpu and not self._coming.done():
            return
        started, shots = self._coming.result()
        if self.runs and started:
            self.runs.add(started)
        if self.shots and shots:
            self.shots.add(shots)
        self._coming = self._thread.submit(next, self._deliveries)

    def close(self) -> None:
        self._thread.shutdown()
