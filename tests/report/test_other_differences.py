"""`--max-changed` sees what differs beside the colours of the pixels."""

import io
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from PIL import ImageCms

from redcli.files import icc
from redcli.files.planning import Task
from redcli.jobs.pictures import IoOptions
from redcli.jobs.scoring import Scoring
from redcli.report.gates import Gates, parse_pixel_limit
from redcli.report.scored import Convention
from redcli.restore.pipeline import Execution
from tests.files.helpers import animated, exr_bytes, noise, pillow_bytes

FRAMES, PLANE = noise((2, 8, 8, 3)), np.full((8, 8), 0.5, "f4")
DEPTH = np.float32(np.where(np.eye(8), np.inf, np.where(np.eye(8, k=1), np.nan, 5)))
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def film(format="PNG", duration=(40, 80), loop=0):
    return animated(FRAMES, format, duration=list(duration), loop=loop, lossless=True)


def still(profile):
    return pillow_bytes(FRAMES[0], "PNG", icc_profile=profile)


def sky(error):
    units = [fits.PrimaryHDU(PLANE), fits.ImageHDU(error * PLANE, name="ERR")]
    fits.HDUList(units).writeto(stream := io.BytesIO())
    return stream.getvalue()


def render(**channels):
    return exr_bytes({"Y": PLANE, **channels})


PAIRS = {
    "the timing changed": (film(), film(duration=(80, 40))),
    "the number of plays changed": (film(), film(loop=2)),
    "the colour space changed": (still(None), still(icc.adobe_rgb())),
    "extension 1 ERR changed": (sky(1), sky(2)),
    "Z changed": (render(Z=DEPTH), render()),
    "49 pixels changed": (render(Z=DEPTH), render(Z=DEPTH + 1)),
    "15 pixels changed": (render(Z=DEPTH), render(Z=10 * PLANE)),
    "64 pixels changed": (render(A=0 * PLANE), render(A=0 * PLANE, Y=2 * PLANE)),
}


@pytest.fixture
def judged(tmp_path):
    def judge(*files):
        paths = [tmp_path / "reference", tmp_path / "image"]
        for path, data in zip(paths, files, strict=True):
            path.write_bytes(data)
        task = Task(paths[1], "image", Path("image"), None, None, paths[0])
        (entry,) = Scoring(IoOptions(), Convention())(task, Execution()).entries
        Gates(max_changed=parse_pixel_limit("0")).judge(entry.values)
        return entry.values

    return judge


@pytest.mark.parametrize("message", PAIRS)
def test_a_difference_fails_the_gate(judged, message):
    reference, image = PAIRS[message]
    values = judged(reference, image)
    assert values["status"] == "failed" and values["message"].startswith(message)
    assert judged(reference, reference)["status"] == "ok"


@pytest.mark.parametrize(
    "pair", [(film(), film("WEBP")), (still(None), still(SRGB))], ids=["timing", "sRGB"]
)
def test_the_same_thing_said_another_way_passes(judged, pair):
    assert judged(*pair)["status"] == "ok"
