"""Noise levels as users write them."""

import math
from dataclasses import dataclass
from typing import Literal

from redcli.errors import RedError

_LARGEST = 1e15


@dataclass(frozen=True)
class NoiseLevel:
    """`amount` is a share of full scale, a deviation in the file's units, or a photon's worth."""

    kind: Literal["auto", "share", "dn", "poisson"] = "auto"
    amount: float | None = None

    def deviation(self, peak: float) -> float | None:
        """In the file's units, or None if it is not a given Gaussian level."""
        if self.amount is None or self.kind == "poisson":
            return None
        return self.amount * peak if self.kind == "share" else self.amount

    def __str__(self) -> str:
        if self.amount is None:
            return self.kind
        forms = {"share": f"{self.amount * 255:.10g}", "dn": f"{self.amount:.10g}dn"}
        return forms.get(self.kind, f"poisson:{self.amount:.10g}")


def parse_noise(level: str | float) -> NoiseLevel:
    text = str(level).strip().lower()
    if text == "auto":
        return NoiseLevel()
    if text == "poisson":
        return NoiseLevel("poisson")
    try:
        photons = text.startswith("poisson:")
        number = (
            text.removeprefix("poisson:")
            if photons
            else text.removesuffix("%" if "%" in text else "dn")
        )
        amount = float(number) + 0.0
    except ValueError:
        amount = math.nan
    if not 0 <= amount < _LARGEST or (photons and amount < 1 / _LARGEST):
        raise RedError(
            f"noise {level!r} is not auto, a level from 0 to 1e15 such as 2, 0.8% or 40dn, "
            "poisson, or poisson:GAIN with a gain above 0"
        )
    if photons:
        return NoiseLevel("poisson", amount)
    if text.endswith("dn"):
        return NoiseLevel("dn", amount)
    return NoiseLevel("share", amount / (100 if text.endswith("%") else 255))
