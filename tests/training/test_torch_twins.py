"""Training has its own data step and its own network, which must match the ones that restore."""

# ruff: noqa: E402

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from redcli.denoisers import conditioning
from redcli.denoisers.adapters import ConditionedDenoiser
from redcli.denoisers.unet import Network
from redcli.errors import RedError
from redcli.fidelity.base import Measurement
from redcli.fidelity.convolutional import ConvolutionalL2
from redcli.operators.convolution import Convolution, ConvolutionModel
from redcli.operators.psf import from_spec, phase
from redcli.restore import schedules
from redcli.restore.settings import Method
from redcli.solvers.unrolled import unrolled_hqs
from redcli.training import export, runs, unet
from redcli.training.blurs import Damage
from redcli.training.network import UNet
from tests.support import save, scene

TINY = (8, 8, 8)


def random_network(channels):
    torch.manual_seed(channels)
    network = UNet(channels, TINY)
    for block in network.blocks:
        torch.nn.init.normal_(block.gain.weight, std=0.3)
    return network.requires_grad_(False)


def exported(network, folder):
    (folder / "network.onnx").write_bytes(export.to_onnx(network))
    return Network(folder / "network.onnx")


@pytest.mark.parametrize("dihedral", [0, 1, 2, 5, 6, 7])
@pytest.mark.parametrize("channels", [1, 3])
def test_the_export_computes_what_forward_does(channels, dihedral, tmp_path):
    network, rng = random_network(channels), np.random.default_rng(0)
    x, hints = rng.random((channels, 24, 40), np.float32), rng.normal(size=9).astype(np.float32)
    batch, sigma = torch.from_numpy(x[None]), torch.tensor(0.1)
    expected = runs.denoise(network, batch, sigma, torch.from_numpy(hints[None]), dihedral)[0]
    found = exported(network, tmp_path).run(x, 0.1, hints, dihedral)
    assert np.abs(found - x).max() > 1e-3
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_exported_weights_read_back_to_the_same_network(tmp_path):
    network, again = random_network(3), UNet(3, TINY).requires_grad_(False)
    exported(network, tmp_path)
    again.adopt(export.read_weights(tmp_path / "network.onnx"))
    x, hints = torch.rand(1, 3, 16, 16), torch.tensor([conditioning.WHITE_NOISE])
    np.testing.assert_allclose(again(x, hints), network(x, hints), atol=1e-6)
    np.testing.assert_array_equal(again.schedule, network.schedule)


@pytest.mark.parametrize(
    ("scale", "grid", "clipped"),
    [(1, "center", False), (2, "corner", True), (3, "corner", False), (4, "center", False)],
)
def test_unrolled_steps_match_the_real_solvers(scale, grid, clipped, tmp_path):
    """The data step, the schedule, the momentum and the hints all take part."""
    network, psf, noise = random_network(1), from_spec("motion:7,30"), 0.01
    clean = scene(72, 72)[None].astype(np.float32) / 255
    clean = np.clip(clean, 0.375, 0.625) if clipped else clean
    black, white = (0.375, 0.625) if clipped else (None, None)
    damage = Damage(psf, scale, noise, grid)
    twin = runs.start(clean, damage, np.random.default_rng(0), ideal=True, clipped=clipped)

    model = ConvolutionModel(psf, scale, grid, "periodic")
    first = phase(scale, grid)
    observed = twin.observed[0, :, first::scale, first::scale].numpy()
    data = Measurement(observed, noise, ceiling=white, floor=black)
    fidelity = ConvolutionalL2(data, Convolution(model, observed.shape[1:]))
    real = exported(network, tmp_path)
    schedule = schedules.learned(Method(iterations=3), real.schedule(1), model, noise, 1.0, 1)
    denoise = ConditionedDenoiser(real, model, noise)
    iterates = unrolled_hqs(fidelity, denoise, twin.estimate[0].numpy(), schedule)

    for dihedral, x in zip((0, 7, 3), iterates, strict=True):
        step = runs.data_step(twin, network.schedule)
        twin = twin.moved_to(runs.denoise(network, *step, dihedral))
        if clipped:
            np.clip(x, black, white, out=x)
        np.testing.assert_allclose(twin.estimate[0], x, atol=2e-4)


def test_training_resumes_where_it_stopped_and_refuses_a_strange_checkpoint(tmp_path):
    save(tmp_path / "pictures/one.png", scene(96, 96))

    def milestones(minutes):
        plan = unet.Training(
            tmp_path / "pictures", tmp_path / "mine.onnx", 1, minutes, generated=False, widths=TINY
        )
        return list(unet.train(plan))

    first = milestones(0.01)
    second = milestones(first[-1].minutes + 0.01)
    assert first[0].steps == 0 < first[-1].steps < second[-1].steps
    assert second[0] == first[-1]
    (tmp_path / "mine.checkpoint").write_bytes(b"not one")
    with pytest.raises(RedError, match="not a checkpoint"):
        milestones(1)
