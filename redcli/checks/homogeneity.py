"""Local homogeneity: whether f((1 + ε)x) = (1 + ε)f(x)."""

from dataclasses import dataclass

import numpy as np

from redcli.arrays import Image
from redcli.checks.jacobian import Step, evaluate


@dataclass(frozen=True, eq=False)
class Homogeneity:
    std: float
    """The deviation of the difference, at full scale 1: the paper's figure."""
    bias: float
    """The mean of the difference, which the deviation hides: f(x) = x + 1 has std 0."""
    scaled_before: Image
    """f((1 + ε)x)"""
    scaled_after: Image
    """(1 + ε)f(x)"""


def homogeneity(step: Step, point: Image, epsilon: float = 0.01) -> Homogeneity:
    point = np.asarray(point, np.float64)
    before = evaluate(step, (1 + epsilon) * point)
    after = (1 + epsilon) * evaluate(step, point)
    difference = before - after
    return Homogeneity(float(difference.std()), float(difference.mean()), before, after)
