import numpy as np
import pytest
from skimage import data

torch = pytest.importorskip("torch")


def test_the_shipped_reader_is_the_network_that_is_trained():
    from redcli.denoisers.stored import FOLDER
    from redcli.estimation import reader
    from redcli.training.reader_network import Reader

    (network := Reader()).adopt(FOLDER / reader.WEIGHTS)
    shot = np.float32(data.astronaut()[:64, 200:280].transpose(2, 0, 1) / 255)
    planes = torch.tensor(shot)[None]
    picture, cells = network(planes, planes, torch.eye(3)[:1])
    answer = reader.run(shot, shot, "none")
    np.testing.assert_allclose(picture[0].detach(), answer.picture, atol=1e-4)
    np.testing.assert_allclose(cells[0].detach(), answer.cells, atol=1e-3)


def test_a_turned_example_keeps_its_labels_true():
    from redcli.training.reader_examples import Examples

    rows, cols = torch.meshgrid(torch.arange(16.0), torch.arange(16.0), indexing="ij")
    planes = (2 * rows + cols).expand(24, 9, -1, -1)
    labels = torch.tensor([3.0, 4, 1, 2])[:, None, None].expand(24, -1, 2, 2)
    torch.manual_seed(0)
    planes, labels = Examples(planes, labels).turned()
    down, across = planes.diff(dim=2)[:, 0, 0, 0], planes.diff(dim=3)[:, 0, 0, 0]
    expected = torch.stack([3 + 0 * down, down**2, across**2, down * across], 1)
    assert torch.equal(labels[..., 0, 0], expected)
    assert len(expected.unique(dim=0)) == 4
