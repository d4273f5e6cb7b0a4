"""Whole processes: their wall time and peak memory, and a photograph of any size to give them."""

import json
import os
import subprocess
import sys
import time

import numpy as np
from PIL import Image
from skimage import data as skimage_data

from redcli.fidelity import srgb
from tests.benchmarks import pictures as p

RED = [sys.executable, "-m", "redcli"]

# Started from this small process, the command's peak is its own and not a forked copy of ours.
_METER = """
import json, resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
seconds = time.perf_counter() - began
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([seconds, used.ru_utime + used.ru_stime, used.ru_maxrss]))
"""


def measured(*command, cpu=False):
    """Seconds, on the clock or else of CPU time, and gigabytes."""
    done = subprocess.run(
        [sys.executable, "-c", _METER, *map(os.fspath, command)], check=True, stdout=subprocess.PIPE
    )
    seconds, cpu_seconds, peak = json.loads(done.stdout)
    return cpu_seconds if cpu else seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def timed(function):
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def shaken_photograph(data, folder, rows, cols, camera=False):
    """The file of a colour picture with a 19×19 shake and noise 2, the PSF's, and the truth.

    A `camera` blurs in linear light and saves a JPEG that names it.
    """
    psf = np.loadtxt(data / "shake" / "scene1-shake1-psf.txt")
    strip = np.hstack([skimage_data.astronaut()[:400], skimage_data.coffee()])
    spare = [
        (0, max(0, want + side - 1 - have))
        for want, side, have in zip((rows, cols), psf.shape, strip.shape, strict=False)
    ]
    scene = np.pad(strip, [*spare, (0, 0)], "symmetric")[
        : rows + len(psf) - 1, : cols + len(psf) - 1
    ]
    decode, encode = (srgb.to_linear, srgb.to_coded) if camera else (np.asarray, np.asarray)
    light = p.through_a_lens(decode(scene / np.float32(255)), psf.astype(np.float32))
    blurred, clean = (255 * encode(x) for x in light)
    picture, exif = Image.fromarray(p.eight_bit(p.with_noise(blurred, 2))), Image.Exif()
    exif.update({271: "Acme", 272: "One"})
    path = folder / ("shaken.jpg" if camera else "shaken.png")
    picture.save(path, **({"quality": 95, "exif": exif} if camera else {"compress_level": 1}))
    np.savetxt(folder / "psf.txt", psf)
    return path, folder / "psf.txt", clean
