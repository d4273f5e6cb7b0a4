"""The blur of a picture, or of a stack, as its own stars or beads show it."""

from redcli.errors import RedError
from redcli.estimation.star_psf import read_stars
from redcli.estimation.stars import WIDEST_SAMPLE, find_stars
from redcli.operators.convolution import ConvolutionModel
from redcli.restore.finding_blur import BlurEstimate
from redcli.restore.observation import Observation

NO_STARS = "has no whole, unsaturated star or bead for --psf stars; give another PSF"


def blur_of_stars(observation: Observation, family: str, boundary: str) -> BlurEstimate | None:
    """None if the blur is to be sought.

    The other proposers' score takes a scene to be made of edges. Among points it prefers no blur to
    the true one, so there the stars' agreement with each other is the evidence.
    """
    reading = observation.stars
    if family == "stars" and reading is None:
        stars = find_stars(observation.middle(WIDEST_SAMPLE))
        if stars is None or (reading := read_stars(stars, observation.ceiling)) is None:
            raise RedError(NO_STARS)
    wanted = reading and reading.fault and family in ("auto", "uniform", "depth")
    if reading is None or not (wanted or family == "stars"):
        return None
    return BlurEstimate(
        ConvolutionModel(reading.psf, boundary=boundary), "stars", 1.0, stars=reading
    )
