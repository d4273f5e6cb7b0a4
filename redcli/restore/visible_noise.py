"""Whether a picture's noise and compression can be seen. Every photograph has some of both."""

import math

from redcli.restore.assumed_noise import table_noise
from redcli.restore.observation import Observation

# Shares of the contrast.
_WHITE = 2.5 / 255
_GRAIN = 3.5 / 255  # The meter reads up to 3 in a good photograph that was saved with loss.
_CODING = 7 / 255  # Compression errs most in busy parts, which hide it.
_TABLE = 4 / 255  # Of full scale: a JPEG's rounding at a quality of about 78.


def visible_noise(observation: Observation) -> tuple[tuple[str, ...], float]:
    """Which of `noise` and `compression` show, and their level as a share of the contrast."""
    noise, contrast = observation.noise, observation.levels.contrast
    structured = noise.profile if noise.profile and noise.profile.is_structured else None
    coded = structured.compression if structured else 0.0
    level = noise.level / contrast
    stripes = math.hypot(*noise.stripes.deviations) / contrast if noise.stripes else 0.0
    grain = level * (1 - coded) ** 0.5 * (_WHITE / _GRAIN if structured else 1)
    # Smooth parts break into blocks under a coarse table, though the error is small.
    coarse = (table := table_noise(observation)) > _TABLE * observation.peak
    earlier = level * coded**0.5 - table / contrast  # What the last saving does not explain.
    shows = {
        "noise": math.hypot(grain, stripes) >= _WHITE,
        "compression": coded > 0.5 and (coarse or earlier >= _CODING),
    }
    names = tuple(name for name in shows if shows[name])
    return names, math.hypot(level, stripes) if names else 0.0
