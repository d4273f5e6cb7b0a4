"""Training for a given time on lessons that are kept as files, with a checkpoint every minute."""

import argparse
import io
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import torch
from torch import Tensor, nn

from redcli.files.atomic import write_atomically
from redcli.training.corpus import HELD_OUT_EVERY
from redcli.training.soap import Soap

_SECONDS_PER_CHECKPOINT = 60

Lesson = TypeVar("Lesson")


def lesson_options(about: str | None, output: str, gather: int, minutes: int) -> argparse.Namespace:
    """The command line, which has these defaults."""
    parser = argparse.ArgumentParser(description=about)
    parser.add_argument("pictures", type=Path, help="the folder of sharp pictures")
    parser.add_argument("lessons", type=Path, help="where the pipeline's results are kept")
    parser.add_argument("-o", "--output", type=Path, default=Path(output))
    parser.add_argument("--gather", type=float, default=gather, help="minutes of adding lessons")
    parser.add_argument("--minutes", type=float, default=minutes, help="minutes of training in all")
    parser.add_argument("--start", type=Path, help="a network to go on from")
    return parser.parse_args()


def split_lessons(
    folder: Path, read: Callable[[Path], Lesson]
) -> tuple[list[Lesson], dict[Path, Lesson]]:
    """Those to train on, and those that are held out. A lesson's name settles which it is."""
    lessons = {path: read(path) for path in sorted(folder.glob("*.npz"))}
    held_out = {p: x for p, x in lessons.items() if int(p.stem[-4:], 16) % HELD_OUT_EVERY == 0}
    return [x for path, x in lessons.items() if path not in held_out], held_out


def _recorded(backward: Callable[[], Tensor]) -> Callable[[], Tensor]:
    """As a CUDA graph, which runs thousands of small kernels without Python between them."""
    stream, graph = torch.cuda.Stream(), torch.cuda.CUDAGraph()  # type: ignore[no-untyped-call]
    stream.wait_stream(torch.cuda.current_stream())
    with torch.cuda.stream(stream):
        for _ in range(3):
            backward()
    torch.cuda.synchronize()
    with torch.cuda.graph(graph, stream=stream):
        value = backward()

    def replay() -> Tensor:
        graph.replay()
        return value

    return replay


def fit(
    network: nn.Module,
    loss: Callable[[], Tensor],
    exported: Callable[[], bytes],
    rate: float,
    minutes: float,
    output: Path,
    record: bool = False,
) -> Iterator[float]:
    """Resumes from the checkpoint beside `output`. Yields the mean loss after each new one.

    `record` is for a loss that runs on a GPU alone, with the same shapes every time.
    """
    torch.set_flush_denormal(True)
    weights = [weight for weight in network.parameters() if weight.requires_grad]
    optimiser, seconds = Soap(weights, rate, weight_decay=0.05), 0.0
    checkpoint = output.with_suffix(".checkpoint")
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights[0].device, weights_only=True)
        network.load_state_dict(saved["network"])
        optimiser.load_state_dict(saved["optimiser"])
        seconds = saved["seconds"]

    def backward() -> Tensor:
        optimiser.zero_grad()
        (value := loss()).backward()
        for gradient in (weight.grad for weight in weights if weight.grad is not None):
            gradient.nan_to_num_(0, 0, 0)
        torch.nn.utils.clip_grad_norm_(weights, 1.0)
        return value.detach()

    step = _recorded(backward) if record else backward
    while seconds < 60 * minutes:
        began, losses = time.monotonic() - seconds, []
        stop = min(seconds + _SECONDS_PER_CHECKPOINT, 60 * minutes)
        while seconds < stop:
            share = min(seconds / 10 + 0.05, 1, 1.5 * (1 - seconds / 60 / minutes))
            optimiser.param_groups[0]["lr"] = rate * share
            losses.append(step().clone())
            optimiser.step()
            seconds = time.monotonic() - began
        state = {"network": network.state_dict(), "optimiser": optimiser.state_dict()}
        torch.save({**state, "seconds": seconds}, written := io.BytesIO())
        write_atomically(checkpoint, written.getvalue())
        write_atomically(output, exported())
        yield float(torch.stack(losses).nanmean())
