"""Unrelated channels, such as dyes, as one observation each, and their results as one again."""

from dataclasses import replace
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from redcli.estimation.channels import are_colours, is_opacity
from redcli.restore.observation import Observation
from redcli.restore.protection.verdict import Verdict
from redcli.restore.settings import Method

if TYPE_CHECKING:
    from redcli.restore.pipeline import Result


def unrelated_channels(seen: Observation, method: Method) -> list[Observation]:
    """Empty for a photograph. A lossy file's channels were mixed already, and share their flaws."""
    if not seen.colour or seen.lossy or method.luma_only or method.fixed_settings:
        return []
    planes, bare = list(np.moveaxis(seen.pixels, 2, 0)), seen
    if seen.alpha is not None and not (seen.premultiplied or is_opacity(seen.alpha)):
        planes, bare = [*planes, seen.alpha], replace(seen, alpha=None)
    if are_colours(seen.pixels, bare.valid):
        return []
    return [replace(bare, pixels=plane, known_noise=None) for plane in planes]


def _joined_verdict(verdicts: list[Verdict]) -> Verdict:
    """A channel that needed nothing does not make the others' restoration a partial one."""
    changed = [each for each in verdicts if each.outcome != "unchanged"] or verdicts
    worst = min(changed, key=lambda each: (each.outcome != "partly", each.trust or 0))
    reasons = tuple(dict.fromkeys(reason for each in verdicts for reason in each.reasons))
    return replace(worst, set_aside=fmean(each.set_aside for each in verdicts), reasons=reasons)


def joined(parts: "list[Result]") -> "Result":
    """It has the estimates of the first that was solved, and the first findings of a fault."""
    solved = next((part for part in parts if part.history), parts[0])
    findings = [part.estimates.findings for part in parts]
    found = next((each for each in findings if each.names), findings[0])
    return replace(
        solved,
        pixels=np.dstack([part.pixels for part in parts[:3]]),
        alpha=parts[3].pixels if len(parts) > 3 else solved.alpha,
        estimates=replace(solved.estimates, findings=found),
        verdict=_joined_verdict([part.verdict for part in parts]),
        seconds=sum(part.seconds for part in parts),
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
    )
