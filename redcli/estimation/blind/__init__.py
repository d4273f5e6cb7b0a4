"""Estimating the blur of a picture from the picture alone: read, propose, and choose once."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from redcli.estimation.pyramid import Pyramid
from redcli.estimation.reading import Reading
from redcli.threads import in_order

if TYPE_CHECKING:
    from redcli.estimation.blind.hypothesis import Hypothesis

_WORTH_A_TRY = 0.15  # Of the blurred part: the share that a kind of blur needs for its proposers.


class Views(NamedTuple):
    """Of one picture's luma."""

    light: Pyramid
    """In the light that the blur probably came in, with black 0 and a contrast of about 1."""
    linear: Pyramid
    """In linear light. It is `light` itself if there is no doubt about that."""
    may_roll: bool = False
    shown: Pyramid | None = None
    """As sRGB from 0 to 1, if lamps may have left streaks."""


def _proposers(
    views: Views, reading: Reading, family: str
) -> list[Callable[[], list["Hypothesis"]]]:
    from redcli.estimation.blind.proposers import (
        free_form,
        parametric,
        straight,
        streaks,
        trajectory,
    )

    least, named = _WORTH_A_TRY * (1 - reading.sharp), family in parametric.FAMILIES
    lights = dict.fromkeys(views[:2])
    proposers: list[Callable[[], list[Hypothesis]]] = []
    if reading.moved > least and not named:
        # A camera's own tone curve is neither light, and a fit seldom goes astray in both.
        proposers += [partial(free_form.propose, each) for each in lights]
        proposers.append(partial(straight.propose, views.light, reading))
        if views.may_roll:
            proposers.append(partial(trajectory.propose, views.linear, reading))
        if views.shown:
            rolled = views.linear if views.may_roll else None
            proposers.append(partial(streaks.propose, views.shown, rolled))
    if named or reading.unfocused > least:
        shapes = (family,) if named else parametric.FAMILIES
        proposers += [
            partial(parametric.propose, pyramid, reading, shapes, pyramid is not views.light)
            for pyramid in lights
        ]
    return proposers


def estimate_blur(views: Views, reading: Reading, family: str) -> tuple["Hypothesis", float]:
    """The best hypothesis, and the share of the score that it saves.

    `family` is `gaussian` or `disk` for that shape alone.
    """
    from redcli.estimation.blind.select import choose

    proposed = in_order(lambda propose: propose(), _proposers(views, reading, family))
    return choose(
        views.light, views.linear, reading, [hypothesis for some in proposed for hypothesis in some]
    )
