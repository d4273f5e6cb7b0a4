"""A fixed point for long runs. The network is not passive, and left free it would drift."""

from dataclasses import replace

from redcli.solvers.loop import Schedule

_WEIGHT = 0.15  # More is steadier, but leaves a long run less to gain over a short one.


def anchored(schedule: Schedule) -> Schedule:
    """After the learned steps, each one begins part of the way back to where those ended."""
    held = replace(schedule.opening[-1], anchor_weight=_WEIGHT)
    return replace(schedule, opening=[*schedule.opening, held])
