"""Among the inputs, red replaces only its own earlier output from the same input."""

import hashlib
import io
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import OpenEXR
import pytest
from astropy.io import fits
from PIL import Image

from redcli import __version__, cli
from redcli.files import formats
from redcli.files.reading import read_picture
from tests.files.helpers import noise, pillow_bytes
from tests.support import save, scene

QUICK = "--denoiser median --noise 20 --jobs 1 -q"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command in this process, with p/a.png and p/a.jpg at hand. It gives the exit code."""
    monkeypatch.chdir(tmp_path)
    save("p/a.png", scene(24, 24))
    save("p/a.jpg", scene(24, 24).T)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["red", *line.split()])
        invocation = cli._invocation()
        return cli._run(lambda: invocation)

    return run


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("line", "original"),
    [
        (f"denoise p -o p --include *.jpg --format tiff {QUICK}", "p/a.tif"),
        (f"denoise p/a.jpg -o p/ --format bmp {QUICK}", "p/a.bmp"),
        (f"denoise p -o p/old {QUICK}", "p/old/a.png"),
        (f"denoise p -o p --suffix _v2 --exclude *_v2.* {QUICK}", "p/a_v2.png"),
        (f"denoise p/a.png -o p/b.png --suffix 2 {QUICK}", "p/b2.png"),
        (f"denoise p/a.png {QUICK}", "p/a.denoised.png"),
        ("degrade p --include *.png -o p/out --psf box:3 --save-psf p/ --jobs 1", "p/a.txt"),
        ("degrade p/a.png -o b.png --psf box:3 --save-psf p/k.npy --jobs 1", "p/k.npy"),
        ("score p/a.png p/a.jpg --report p/notes.md", "p/notes.md"),
        ("score p/a.png p/a.jpg -o p/", "p/a.difference.png"),
        (f"compare p --include *.png -o p/c {QUICK}", "p/c/a/input.png"),
    ],
)
def test_an_original_is_replaced_only_on_request(run, capsys, line, original):
    if line.endswith("-o p/"):  # A difference's name is the command's own choice.
        before = contents()
        assert run(line) == 0
        (original,) = (str(p) for p in contents().keys() - before if not p.name.startswith("."))
    Path(original).parent.mkdir(parents=True, exist_ok=True)
    Path(original).write_text("my only copy")
    before = contents()
    assert run(line) == 2
    assert contents() == before
    assert original in capsys.readouterr().err
    assert run(f"{line} --overwrite") == 0
    assert Path(original).read_bytes() != b"my only copy"
    assert run(line) == 0


@pytest.mark.parametrize("flags", [*(f"--format {name}" for name in formats.FORMATS), "--strip"])
def test_an_output_gives_way_to_its_own_input_until_it_is_edited(run, flags):
    assert run(f"denoise p/a.png {QUICK} {flags}") == 0
    first = contents()
    assert run(f"denoise p/a.png {QUICK} {flags}") == 0
    assert contents() == first
    assert run(f"denoise p/a.jpg {QUICK} {flags}") == 2
    assert run(f"denoise p/a.png {QUICK} {flags} --strength 2") == 0
    (output,) = Path("p").glob("a.denoised.*")
    output.write_bytes(output.read_bytes() + b"edited")
    assert run(f"denoise p/a.png {QUICK} {flags}") == 2


@pytest.mark.parametrize(
    "line",
    [
        f"denoise p -o p --suffix _v2 {QUICK}",
        f"denoise p -o p --include *.jpg --format tiff {QUICK}",
        f"denoise p/a.png -o p/a.jpg {QUICK}",
        *(f"score p p --report p/r.{kind}" for kind in ("json", "csv", "md", "xml", "html")),
    ],
)
def test_the_same_command_runs_twice(run, line):
    assert run(line) == 0
    names = contents().keys()
    assert run(line) == 0
    assert contents().keys() == names


def test_an_input_is_never_replaced(run):
    before = contents()
    assert run(f"denoise p -o p --overwrite {QUICK}") == 2
    assert run("score p/a.png p/a.png --report json:p/a.jpg --overwrite") == 2
    assert contents() == before


@pytest.mark.parametrize("format", ["png", "tiff", "jpeg", "webp", "avif", "jxl", "fits", "exr"])
def test_an_output_says_what_was_done_to_it(run, format):
    np.save("p/secret.npy", np.ones((3, 3)))
    line = f"deblur p/a.png --psf p/secret.npy --iterations 1 {QUICK} --format {format}"
    assert run(f"{line} --report r.json") == 0
    (data,) = (path.read_bytes() for path in Path("p").glob("a.deblurred.*"))
    if format == "fits":
        said = " ".join(fits.getheader(io.BytesIO(data))["HISTORY"])
    elif format == "exr":
        said = OpenEXR.File(io.BytesIO(data)).header()["red:History"]
    else:
        said = " ".join(ElementTree.fromstring(read_picture(data).metadata.xmp).itertext())
    digest = hashlib.sha256(Path("p/a.png").read_bytes()).hexdigest()
    assert f"red {__version__} deblur denoiser=median iterations=1 noise=20 psf=file" in said
    assert digest in said and digest in Path("r.json").read_text()
    assert b"secret" not in data and b"a.png" not in data
    assert not list(Path("p").glob(".*"))


def test_history_grows_beside_the_inputs_own_xmp(run):
    rdf = b'<rdf:RDF xmlns:rdf="rdf"><rdf:Description Rating="5"/></rdf:RDF>'
    Path("b.jpg").write_bytes(pillow_bytes(noise((16, 16)), "JPEG", xmp=rdf))
    assert run("degrade b.jpg -o c.png --noise 5 --jobs 1") == 0
    assert run(f"denoise c.png -o d.png {QUICK}") == 0
    packet = Image.open("d.png").info["xmp"]
    steps = [each.text.split()[2:3] for each in ElementTree.fromstring(packet).iter("{rdf}li")]
    assert steps == [["degrade"], ["denoise"], []] and b'Rating="5"' in packet
