# ruff: noqa: E402

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from redcli.denoisers import convex
from redcli.denoisers.stored import load_weights
from redcli.training.convex import Regulariser, surrogate_loss, train
from tests.support import save, scene


def test_the_surrogate_has_the_gradient_of_the_engines_error():
    torch.manual_seed(0)
    regulariser, clean = Regulariser(), scene()[20:44].astype(np.float32) / 25
    noisy = clean + np.random.default_rng(0).standard_normal(clean.shape, np.float32)
    surrogate_loss(regulariser, clean, noisy, 60).backward()
    for weight in regulariser.taps, regulariser.log_limits:
        start, losses = weight.data.clone(), []
        for step in 0.01, -0.01:
            weight.data = start + step * weight.grad / weight.grad.norm()
            error = convex.proximal(noisy, regulariser.ridges(), 60) - clean
            losses.append(np.log(np.mean(error**2) + 0.2))
        weight.data = start
        assert (losses[0] - losses[1]) / 0.02 == pytest.approx(float(weight.grad.norm()), rel=0.1)


def test_training_resumes_from_its_checkpoint(tmp_path):
    save(tmp_path / "pictures/a.png", scene(128, 128))
    filters = []
    for steps in 3, 3, 5:
        train(tmp_path / "pictures", steps, tmp_path / "checkpoint", tmp_path / "weights.npz")
        filters += load_weights(tmp_path / "weights.npz", "filters")
    np.testing.assert_array_equal(filters[0], filters[1])
    assert 0 < np.abs(filters[2] - filters[1]).max() < 0.01
