"""One random number for each shot of a batch."""

import math

import torch
from torch import Tensor


def uniform(count: int, low: float, high: float) -> Tensor:
    return low + (high - low) * torch.rand(count)


def log_uniform(count: int, low: float, high: float) -> Tensor:
    return uniform(count, math.log(low), math.log(high)).exp()


def chance(count: int, share: float) -> Tensor:
    return torch.rand(count) < share


def each(values: Tensor) -> Tensor:
    """Shaped to multiply a batch of pictures."""
    return values[:, None, None, None]
