"""Pictures and a way to run the command, for all tests."""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from skimage import data

ROOT = Path(__file__).parent.parent
RED = [sys.executable, "-m", "redcli"]


@cache
def _photographs():
    return data.camera()[60:380, 140:460], data.rocket()[100:420, 160:480]


def scene(rows=64, cols=64, colour=False):
    """Part of a photograph, halved so that it is sharp, as 8 bits."""
    part = _photographs()[colour][: 2 * rows, : 2 * cols]
    return np.rint(part.reshape(rows, 2, cols, 2, *part.shape[2:]).mean((1, 3))).astype(np.uint8)


def psnr(clean, image, peak=255):
    error = np.asarray(image, float)[: clean.shape[0], : clean.shape[1]] - clean
    return 10 * np.log10(peak**2 / np.mean(error**2))


def save(name, pixels):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    iio.imwrite(name, pixels)


load = iio.imread


class Command:
    def __call__(self, *words, code=0, **options):
        """A string is split at spaces; anything else is one argument."""
        arguments = [a for w in words for a in (w.split() if isinstance(w, str) else [str(w)])]
        options.setdefault("text", "input" not in options)
        done = subprocess.run([*RED, *arguments], capture_output=True, timeout=300, **options)
        assert done.returncode == code, done.stderr
        assert "Traceback" not in str(done.stderr)
        return done

    def json(self, *words, code=0):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self(*words, "--json", code=code).stdout, parse_constant=refuse)

    def result(self, *words, code=0):
        (only,) = self.json(*words, code=code)["results"]
        return only

    def refuses(self, *words, saying):
        """Exit code 2 and one line, which holds each of the fragments."""
        (line,) = self(*words, code=2).stderr.splitlines()
        assert all(fragment in line for fragment in saying), line
