import base64
import io

import numpy as np
import pytest
from PIL import Image

from redcli.report.formats import html_report
from redcli.report.previews import budget_for, make_preview
from redcli.report.record import Entry
from tests.report.helpers import curve, noise, report_of, scored


def decoded(view):
    files = (base64.b64decode(url.partition(",")[2]) for url in (view.before, view.after))
    return [np.asarray(Image.open(io.BytesIO(data))) for data in files]


@pytest.mark.parametrize("shape", [(1, 1), (1, 900), (40, 50), (40, 50, 3)])
@pytest.mark.parametrize(("dtype", "peak"), [("u1", 255), (">u2", 65535), ("f4", 1), ("f2", 1)])
def test_a_small_picture_is_kept_whole_and_exact(shape, dtype, peak):
    pictures = [noise(*shape), noise(*shape, seed=1)]
    before, after = ((each * (peak / 255)).astype(dtype) for each in pictures)
    (view,) = make_preview(before, after, peak, budget_for(1)).views
    np.testing.assert_array_equal(decoded(view), pictures)


def test_a_smaller_picture_is_enlarged_and_cut_to_match():
    small, large = noise(11, 14), noise(31, 41, 3)
    preview = make_preview(small, large, 255, budget_for(1))
    before, after = decoded(preview.views[0])
    np.testing.assert_array_equal(before, small.repeat(3, 0).repeat(3, 1)[:31, :41])
    np.testing.assert_array_equal(after, large)
    assert "3×3" in preview.notes[0]
    cut = decoded(make_preview(large[:29, :40], large, 255, budget_for(1)).views[0])
    np.testing.assert_array_equal(cut, [large[:29, :40]] * 2)


@pytest.mark.parametrize(("dtype", "peak"), [("u2", 65535), ("f4", 1), ("i2", 32767)])
def test_dim_or_raw_counts_get_one_shared_stretch(dtype, peak):
    counts = noise(60, 60).astype(dtype) * 4
    if dtype == "f4":
        counts[0, :2] = np.nan, np.inf
    preview = make_preview(counts / 2, counts, peak, budget_for(1))
    before, after = decoded(preview.views[0])
    assert (before[1:].max(), after.max()) == (pytest.approx(128, abs=2), 255)
    assert "Stretched" in preview.notes[0]


def test_a_large_picture_gets_an_overview_and_real_pixels_where_the_detail_is():
    picture = np.zeros((2000, 3000), np.uint8)
    picture[700:1500, 1200:2800] = noise(800, 1600)
    overview, crop, *_ = make_preview(picture // 2, picture, 255, 400_000).views
    assert overview.shrink > 1
    assert overview.region.cols == 3000
    region = crop.region
    wanted = picture[region.top :, region.left :][: region.rows, : region.cols]
    assert wanted.std() > 70
    assert np.abs(decoded(crop)[1] - wanted.astype(int)).mean() < 4


@pytest.mark.parametrize("shape", [(600, 700, 3), (3, 20_000), (5000, 2, 3)])
@pytest.mark.parametrize("budget", [0, 3000, 20_000, 200_000])
def test_the_budget_holds_on_pure_noise(shape, budget):
    preview = make_preview(noise(*shape), noise(*shape, seed=1), 255, budget)
    assert preview.size <= budget
    assert budget < 20_000 or any(view.shrink == 1 for view in preview.views)


@pytest.mark.parametrize("count", [50, 500])
def test_the_page_stays_under_20_megabytes(count):
    photograph = noise(1500, 2000, 3)
    preview = make_preview(photograph, photograph[::-1], 255, budget_for(count))
    entry = Entry(scored(), curve(30, 1500), noise(51, 51) / 255, preview)
    assert preview.views[1].shrink == 1
    assert len(html_report.render(report_of(*[entry] * count)).encode()) < 20_000_000
