import math
from pathlib import Path

import pytest

from redcli.errors import RedError
from redcli.report.gates import Baseline, Gates, parse_pixel_limit, read_baseline
from redcli.report.saving import save_report
from tests.report.helpers import report_of, restored, scored

FORMAT_1 = Path(__file__).with_name("format_1.json")
IDENTICAL = {"psnr": None, "identical": True}


def judged(values, *earlier, **limits):
    if earlier:
        limits = {"baseline": Baseline(Path("old.json"), earlier), "max_drop": 0.1, **limits}
    Gates(**limits).judge(values)
    return values["status"]


@pytest.mark.parametrize(
    ("values", "limits", "status"),
    [
        (restored(), {}, "ok"),
        (scored(), {"min_psnr": 30.52, "min_ssim": 0.902}, "ok"),
        (scored(), {"min_psnr": 30.53}, "failed"),
        (scored(), {"min_ssim": 0.91}, "failed"),
        (scored(psnr=-3), {"min_psnr": 0}, "failed"),
        (scored(**IDENTICAL, ssim=None), {"min_psnr": 999, "min_ssim": 1}, "ok"),
        (restored(), {"min_psnr": 0}, "error"),
        (scored(psnr=math.nan), {"min_psnr": 0}, "error"),
        (scored(ssim=None), {"min_ssim": 0}, "error"),
        ({"input": "a.png", "status": "skipped"}, {"min_psnr": 0}, "error"),
    ],
)
def test_limits(values, limits, status):
    assert judged(values, **limits) == status


def test_a_near_miss_shows_enough_decimals_and_an_error_keeps_its_cause():
    near, broken = scored(psnr=29.9996), {"status": "error", "message": "unreadable"}
    judged(near, min_psnr=30), judged(broken, min_psnr=30)
    assert near["message"] == "PSNR 29.9996 dB is below --min-psnr 30"
    assert broken["message"] == "unreadable"


@pytest.mark.parametrize(
    "limits", [{"min_psnr": math.nan}, {"min_ssim": -math.inf}, {"max_drop": 0.1}]
)
def test_limits_that_could_never_fail_are_refused(limits):
    with pytest.raises(RedError):
        Gates(**limits)


@pytest.mark.parametrize(
    ("now", "earlier", "status"),
    [
        (scored(psnr=30.42), [scored()], "ok"),
        (scored(psnr=30.41), [scored()], "failed"),
        (scored(**IDENTICAL), [scored()], "ok"),
        (scored(psnr=90), [scored(**IDENTICAL)], "failed"),
        (scored(input="moved/a.png"), [scored()], "ok"),
        (scored(), [{**scored(), "name": None}], "ok"),
        (scored(label="x"), [scored(label="y"), scored(label="x", psnr=31)], "failed"),
        (scored(), [scored(input="other/a.png", psnr=40), scored()], "ok"),
        (scored(input="third/a.png"), [scored(input="other/a.png", psnr=20), scored()], "error"),
        (scored(), [scored("b.png")], "error"),
        (scored(**IDENTICAL), [scored("b.png")], "error"),
        (scored(), [scored(label="unet fp")], "error"),
        (scored(), [restored()], "error"),
        (scored(), [scored(psnr="30")], "error"),
        (scored(), [scored(channel="y")], "error"),
        (scored(), [scored(shave=3)], "error"),
        (scored(), [scored(peak=1)], "error"),
        (scored(masked_pixels=9), [scored()], "error"),
    ],
)
def test_baselines(now, earlier, status):
    assert judged(now, *earlier) == status


def test_a_run_holds_against_its_own_rounded_report(tmp_path):
    values = scored("\udcff é.png", psnr=30.123456789, peak=1 / 3)
    save_report(report_of(values), tmp_path / "old.json")
    assert judged(values, baseline=read_baseline(tmp_path / "old.json"), max_drop=0) == "ok"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_format_1_report_opens_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "old.json"
    path.write_text(FORMAT_1.read_text(), encoding, newline="\r\n")
    baseline = read_baseline(path)
    assert baseline.psnr_of(scored("a.png")) == 30.52
    assert baseline.psnr_of(scored("same.png")) == math.inf


@pytest.mark.parametrize(
    "data",
    [
        None,
        b"",
        b"\x89PNG\xff",
        b"[]",
        b'{"results": [1]}',
        b'{"results": [], "format": 99}',
        b'{"results": [], "message": "the run was interrupted"}',
    ],
)
def test_other_files_are_refused_by_name(tmp_path, data):
    if data is not None:
        (tmp_path / "old.json").write_bytes(data)
    with pytest.raises(RedError, match=r"^.*old\.json: .+$"):
        read_baseline(tmp_path / "old.json")


@pytest.mark.parametrize(
    ("limit", "changed", "status"),
    [
        ("0", 0, "ok"),
        ("0", 1, "failed"),
        ("57", 57, "ok"),
        ("0.57%", 57, "ok"),
        (" .57 %", 58, "failed"),
        ("5", None, "error"),
    ],
)
def test_changed_pixels_are_gated_even_where_the_luma_is_identical(limit, changed, status):
    values = scored(**IDENTICAL, changed_pixels=changed, compared_pixels=10_000)
    assert judged(values, max_changed=parse_pixel_limit(limit)) == status


@pytest.mark.parametrize("typed", ["", "%", "-1", "0.5", "1,000", "nan%", "inf", "101%", "5px"])
def test_a_limit_on_pixels_is_a_count_or_a_percentage(typed):
    with pytest.raises(RedError, match="--max-changed"):
        parse_pixel_limit(typed)


@pytest.mark.parametrize(
    ("earlier", "limits", "status", "new"),
    [
        (scored("b.png"), {}, "ok", True),
        (restored(new=True), {}, "ok", True),
        (scored("b.png"), {"min_psnr": 40}, "failed", True),
        (scored(psnr=40, new=True), {}, "failed", None),
        (restored(status="error"), {}, "error", None),
    ],
)
def test_allow_new_excuses_only_what_the_baseline_lacks(earlier, limits, status, new):
    values = scored()
    assert (judged(values, earlier, allow_new=True, **limits), values.get("new")) == (status, new)
