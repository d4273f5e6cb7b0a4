"""Curves, contact sheets and difference pictures."""

import io

import numpy as np
import pytest
from PIL import Image

from redcli.report.contact_sheet import contact_sheet
from redcli.report.curves import chart_of
from redcli.report.difference import difference_picture
from redcli.report.page.svg_chart import chart_figure
from redcli.report.plots import curves_png
from redcli.report.record import CurvePoint, Entry
from redcli.report.scored import Scored
from tests.report.helpers import AWKWARD_NAMES, comparison, curve, noise, restored


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))


def difference(reference, image, peaks):
    return difference_picture(Scored([reference], peaks[0]), Scored([image], peaks[1]))


def count(picture, colour):
    return (picture == colour).all(-1).sum()


def test_curves_are_psnr_or_else_the_step_size():
    scored = chart_of([Entry(restored(), curve(30, 2))], "seconds")
    assert scored.curves[0].points == [(0.04, 24), (0.08, 27)]
    blind = chart_of([Entry(restored(), curve(None, 2))], "calls")
    assert blind.curves[0].points == [(1, 8), (2, 2)]
    assert "step size" in chart_figure(blind)


@pytest.mark.parametrize("point", [(0, 0, 1, 30), (1, 0, 1e300, None), (1, 1, np.nan, -3000)])
def test_a_lone_or_wild_point_is_drawn_inside_the_chart(point):
    figure = chart_figure(chart_of([Entry(restored(), [CurvePoint(*point)])], "calls"))
    x, y = map(float, figure.split('points="')[1].split('"')[0].split(","))
    assert 0 < x < 400
    assert 0 < y < 230


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("against", ["calls", "seconds"])
def test_each_method_has_a_line_whatever_its_name(against):
    entries = comparison([r"写 $\broken{$.png"]).entries
    entries[1].values["label"] = r"_$\broken{$"
    picture = pixels(curves_png(entries, against))
    assert min(count(picture, (0, 0x72, 0xB2)), count(picture, (0xD5, 0x5E, 0))) > 200


def test_every_panel_zooms_on_the_clean_pictures_detail():
    clean = np.zeros((200, 300, 3), np.uint8)
    clean[130:190, 210:290] = noise(60, 80, 3)
    marked = np.zeros_like(clean)
    marked[125:195, 205:295] = (255, 0, 0)
    panels = [("clean", clean), ("marked", marked), ("small", marked[::2, ::2] // 2)]
    sheet = pixels(contact_sheet(panels, 255))
    assert min(count(sheet, (255, 0, 0)), count(sheet, (127, 0, 0))) >= 320 * 240


@pytest.mark.parametrize("shape", [(1, 1), (2, 3000), (900, 5, 3)])
def test_a_sheet_takes_any_shape_and_shows_its_labels(shape):
    picture = noise(*shape) / 255
    labelled, blank = (
        contact_sheet([(label, picture) for label in labels], 1)
        for labels in (AWKWARD_NAMES, [""] * len(AWKWARD_NAMES))
    )
    ink = (0x1B, 0x1F, 0x24)
    assert count(pixels(labelled), ink) > count(pixels(blank), ink)


def test_a_difference_is_amplified_by_a_round_number():
    reference = np.full((4, 4), 100, np.uint8)
    image = (reference + np.array([0, 1, -2, 4])).astype(np.uint16) * 257
    picture, amplification = difference(reference, image, (255, 65535))
    assert (amplification, picture.dtype) == (50, np.uint8)
    assert picture[0].tolist() == [0, 50, 100, 200]


def test_only_equal_or_missing_pixels_are_black():
    reference, image = np.array([[0, np.nan, 0, 0]]), np.array([[0, 1, 1e-9, 7]])
    assert difference(reference, image, (1, 1))[0].tolist() == [[0, 0, 1, 255]]
    picture, amplification = difference(noise(5, 5, 3), noise(5, 5, 3), (255, 255))
    assert (picture.shape, picture.any(), amplification) == ((5, 5, 3), False, 1)
