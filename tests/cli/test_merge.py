from pathlib import Path

import numpy as np
import pytest
import tifffile

import redcli
from tests.bursts import hand_held, noisy
from tests.support import load, save, scene

FRAMES = noisy(hand_held(40 + 0.7 * scene(), 3), 8)


@pytest.fixture(autouse=True)
def burst(red):
    for at, frame in enumerate(FRAMES):
        save(f"burst/{at}.png", frame)
    save("other.png", scene(colour=True)[..., 1])


def test_a_folder_a_stack_and_the_library_agree_and_a_rerun_passes_over_its_output(red):
    tifffile.imwrite("stack.tif", np.stack(FRAMES), ome=True, metadata={"axes": "TYX"})
    red("merge stack.tif")
    red("merge burst -o burst/all.png")
    assert "3 frames merged" in red("merge burst -o burst/all.png").stdout
    assert np.array_equal(load("burst/all.png"), redcli.merge(FRAMES))
    assert np.array_equal(load("burst/all.png"), tifffile.imread("stack.merged.tif"))


def test_another_scene_is_named_and_left_out(red):
    result = red.result("merge burst other.png -o out.png")
    assert ["other.png" in warning for warning in result["warnings"]] == [True]
    assert [frame["weight"] > 0.25 for frame in result["merged"]] == [True, True, True, False]
    assert result["merged"][1]["shift"] == pytest.approx([-3.6, 2.3], abs=0.2)


@pytest.mark.parametrize(
    ("words", "saying"),
    [
        ("burst small.png", ["small.png", "48x48", "one size"]),
        ("clean.png other.png", ["clean.png", "no other frame"]),
        ("clean.png", ["clean.png", "only one frame"]),
        ("burst cut.png", ["cut.png"]),
    ],
)
def test_what_cannot_be_merged_is_refused(red, words, saying):
    save("small.png", scene(48, 48))
    Path("cut.png").write_bytes(Path("clean.png").read_bytes()[:500])
    red.refuses("merge", words, "-o out.png", saying=saying)
    assert not Path("out.png").exists()


def test_no_frame_is_replaced(red):
    red("merge burst/0.png burst/1.png -o burst/1.png --overwrite", code=2)
    red("merge burst -o burst/2.png", code=2)
    assert all(np.array_equal(load(f"burst/{at}.png"), FRAMES[at]) for at in range(3))
