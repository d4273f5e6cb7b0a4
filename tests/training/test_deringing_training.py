import numpy as np
import pytest
from skimage import data

from redcli.denoisers.unet import Network
from redcli.training.corpus import Corpus
from redcli.training.deringing_cases import lesson

torch = pytest.importorskip("torch")


def test_a_lesson_is_learned_and_the_file_computes_what_was_trained(tmp_path):
    from redcli.training import deringing
    from redcli.training.export import to_onnx

    rng = np.random.default_rng(0)
    corpus = Corpus([np.float32(data.astronaut() / 255)], rng, generated=False)
    _, arrays = next(filter(None, (lesson(corpus, rng) for _ in range(20))))
    planes, hints = arrays["planes"][:, :112, :112].astype(np.float32), arrays["hints"]
    lessons, network = [(torch.tensor(planes), torch.tensor(hints))], deringing._first_network(None)
    optimiser, losses = torch.optim.Adam(network.parameters(), 1e-4), []
    for _ in range(4):
        optimiser.zero_grad()
        losses.append(deringing._loss(network, lessons, np.random.default_rng(0)))
        losses[-1].backward()
        optimiser.step()
    assert losses[-1] < losses[0]

    (path := tmp_path / "network.onnx").write_bytes(to_onnx(network, denoising=True))
    with torch.no_grad():
        left = deringing._left_over(network, *(x[None] for x in lessons[0]))[0].numpy()
    truth = planes[:3] - planes[6:]
    np.testing.assert_allclose(
        Network(path).run(planes[:6], 1.0, hints)[:3] - truth, left, atol=0.01
    )
