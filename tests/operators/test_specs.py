from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from redcli import RedError
from redcli.operators.psf import from_spec, normalised
from redcli.restore.noise_level import parse_noise

NUMBERS = st.one_of(st.floats(), st.floats(-1, 30), st.integers(-3, 40), st.text(max_size=3))
SPECS = st.builds(
    lambda name, first, joint, second: f"{name}:{first}{joint and f'{joint}{second}'}",
    st.sampled_from(["gaussian", "box", "disk", "motion", "none", "GAUSSIAN "]),
    NUMBERS,
    st.sampled_from(["", ",", ",size=", ",angle=", ",,", "="]),
    NUMBERS,
)


def test_known_kernels():
    np.testing.assert_allclose(from_spec("box:3"), np.full((3, 3), 1 / 9))
    np.testing.assert_allclose(from_spec("motion:5,0"), np.full((1, 5), 1 / 5))
    np.testing.assert_allclose(from_spec("motion:5,90"), np.full((5, 1), 1 / 5))
    assert from_spec("disk:3.5")[3, 3] == pytest.approx(1 / (np.pi * 3.5**2), rel=1e-3)
    bell = from_spec("gaussian:1.6,size=25")
    assert bell.shape == (25, 25)
    assert bell.sum(0) @ (np.arange(25) - 12) ** 2 == pytest.approx(1.6**2)


def test_motion_turns_anticlockwise_as_the_picture_is_shown():
    kernel = from_spec("motion:9,45")
    row, col = (side // 2 for side in kernel.shape)
    assert kernel[row - 2, col + 2] > 0.05
    assert kernel[row + 2, col + 2] == 0


@pytest.mark.parametrize(
    "spec",
    [
        "gaussian",
        "gaussian:1,6",
        "box:2.5",
        "box:0",
        "disk:-1",
        "motion:nan",
        "box:99999",
        "blob:3",
    ],
)
def test_a_bad_spec_is_named(spec):
    with pytest.raises(RedError, match=spec):
        from_spec(spec)


@pytest.mark.parametrize(
    "kernel",
    [np.array([[1.0, -1.0]]), np.zeros((3, 3)), np.ones((2, 2, 2, 2)), np.full((1, 1), np.nan)],
)
def test_a_bad_kernel_is_refused(kernel):
    with pytest.raises(RedError, match="mine"):
        normalised(kernel, "mine")


@given(SPECS | st.text())
def test_any_spec_gives_a_kernel_or_our_error(spec):
    with suppress(RedError):
        assert from_spec(spec).sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("text", "counts"), [("2", 514), ("10%", 6553.5), (" 40 DN", 40), ("0", 0), ("auto", None)]
)
def test_noise_units(text, counts):
    assert parse_noise(text).deviation(65535) == pytest.approx(counts)


@given(
    st.builds(
        "{}{}{}".format,
        st.sampled_from(["", "poisson:"]),
        NUMBERS,
        st.sampled_from(["", "%", "dn"]),
    )
    | st.text()
)
def test_any_noise_level_is_refused_or_survives_being_written_down(text):
    with suppress(RedError):
        level = parse_noise(text)
        assert level.amount is None or 0 <= level.amount < np.inf
        assert parse_noise(str(level)).amount == pytest.approx(level.amount)
