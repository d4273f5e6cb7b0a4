"""Values that stand for missing data, though the file does not say so."""

import numpy as np
import pytest

import redcli
from redcli.estimation.fill_values import find_fill_values
from tests.support import scene

SHOT = redcli.degrade(scene(48, 48) / np.float32(255), "box:3", noise=5)
HEIGHTS = np.int16(6000 * SHOT)


@pytest.mark.parametrize("value", [-9999, -3.4028235e38, 9.96921e36])
@pytest.mark.parametrize(
    "restore", [redcli.denoise, lambda x, **more: redcli.deblur(x, "box:3", **more)]
)
def test_a_fill_value_is_as_harmless_as_nan_and_comes_back(restore, value):
    hole = np.zeros(SHOT.shape, bool)
    hole[10:14, 10:14] = True
    marked, undefined = (
        restore(np.where(hole, np.float32(x), SHOT), preset="fast", full_output=True)
        for x in (value, np.nan)
    )
    np.testing.assert_array_equal(marked.image[~hole], undefined.image[~hole])
    assert (marked.image[hole] == np.float32(value)).all()
    assert marked.warnings == (f"16 missing pixels (marked by {value:g}) left out of the fit",)


def test_several_kinds_a_wide_border_and_integers():
    heights = HEIGHTS.copy()
    heights[:40], heights[44, 0], heights[45, 0] = -32768, -9999, -8888
    assert find_fill_values(heights) == (-32768, -9999, -8888)


@pytest.mark.parametrize(
    "picture",
    [
        HEIGHTS - 7000,
        np.random.default_rng(0).laplace(0, 300, (64, 64)),
        np.where(SHOT > 0.8, 20_000, SHOT),
        np.where(SHOT > 0.5, 0.0, -1000),
        np.where(SHOT > 0.8, -150, HEIGHTS),
        1e33 * SHOT.astype(float),
    ],
    ids=["depths", "long tails", "a sun", "two levels", "a cold pixel", "large units"],
)
def test_what_is_only_large_is_data(picture):
    assert find_fill_values(picture) == ()
