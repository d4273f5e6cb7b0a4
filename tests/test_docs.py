"""The examples in the manual, run as they stand."""

import filecmp
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from scipy import ndimage

import redcli
from redcli.cli import red as commands
from tests.support import ROOT, load, psnr, scene

pytestmark = pytest.mark.skipif(not shutil.which("bash"), reason="the examples are for bash")
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES = ["README.md", "docs/scoring.md", "docs/library.md", "docs/denoisers.md"]


def blocks(language, pages=PAGES):
    texts = ((ROOT / page).read_text("utf-8") for page in pages)
    return [
        block for text in texts for block in re.findall(rf"```{language}\n(.*?)```", text, re.S)
    ]


def bash(script):
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_images", tmp_path / "sample_images")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    monkeypatch.delenv("RED_THREADS")  # These run on all cores, as a user's commands do.


def test_the_first_command_sharpens_the_sample_with_no_flags():
    steps = blocks("sh", ["README.md"])[0].split(" && ")
    assert "PSNR" in bash(" && ".join(s.removeprefix(".venv/bin/") for s in steps if "/red " in s))
    clean, blurred, sharp = (
        load(f"sample_images/{name}.png")
        for name in ("clean/astronaut", "degraded/astronaut", "degraded/astronaut.fixed")
    )
    assert psnr(clean, sharp) > psnr(clean, blurred) + 5


@pytest.mark.parametrize(
    "script", [b for b in blocks("sh") if "venv" not in b], ids=lambda b: b[:24]
)
def test_shell_examples(script):
    assert bash(script).strip()


def walk_through(reader):
    """Runs a page's commands, checks that they print what it shows, and returns each block's."""
    page = [f"docs/for-{reader}.md"]
    printed = [bash(script) for script in blocks("sh", page)]
    shown = [block for block in blocks("text", page) if not block.startswith("red ")]
    for line in "".join(shown).splitlines():
        # An estimated blur's length may differ by a pixel on another processor.
        pattern = re.sub(r"about\\ \d+", r"about \\d+", re.escape(line))
        assert re.search(pattern, "".join(printed)), line
    return printed


def test_the_photographers_walk_through():
    walk_through("photographers")
    astronaut, coffee = (load(f"sample_images/clean/{x}.png") for x in ("astronaut", "coffee"))
    for name, clean in (("astronaut.png", astronaut), ("noisy.png", coffee)):
        assert psnr(clean, load(f"fixed/{name}")) > psnr(clean, load(f"photos/{name}")) + 5
    assert (load("fixed/coffee.png") == coffee).all()
    for original in map(Path, ("degraded/astronaut.png", "clean/coffee.png")):
        assert filecmp.cmp("sample_images" / original, f"photos/{original.name}", shallow=False)
    assert Path("fixed.html").read_text("utf-8").count('class="divider"') >= 2

    part = np.s_[40:160, 60:180]
    noisy, usual = (load(f"{folder}/noisy.png")[part] for folder in ("photos", "fixed"))
    trial = load("trial.png")
    assert trial.shape == noisy.shape
    assert psnr(coffee[part], trial) > psnr(coffee[part], noisy) + 2
    assert psnr(noisy, trial) > psnr(noisy, usual) + 1  # It keeps some grain.

    camera, alone = load("sample_images/clean/camera.png"), redcli.fix(load("burst/1.png"))
    assert psnr(camera, load("merged.png")) > psnr(camera, alone) + 2


def test_the_scientists_walk_through():
    _, _, ranked, _ = walk_through("scientists")
    truth, hazy = (tifffile.imread(f"{name}.tif") for name in ("truth", "cell"))
    with tifffile.TiffFile("sharp.tif") as file:
        assert file.series[0].axes == "ZYX"
        sharp = 65535 * file.asarray()
    assert np.std(sharp - truth) < 0.7 * np.std(hazy - truth.astype(float))
    assert ranked.index("unet fp") < ranked.index(" rl ")

    frames = [fits.getdata(f"lights/{n}.fits").astype(float) for n in range(5)]
    stacked, header = fits.getdata("stacked.fits", header=True)
    assert header["BUNIT"] == "adu"
    assert stacked[:8].max() < 250 < frames[0][:8].max()
    assert stacked[-5:].std() < frames[0][-5:].std() / 5**0.5
    first, merged = (each[8:] - 200 for each in (frames[0], stacked))
    assert merged.sum() == pytest.approx(first.sum(), rel=0.02)
    assert ndimage.center_of_mass(merged) == pytest.approx(ndimage.center_of_mass(first), abs=0.3)


def test_the_researchers_walk_through():
    _, checked, ranked, _, gated, _ = walk_through("researchers")
    for condition in ("denoises", "homogeneous", "passive"):
        assert re.search(rf"{condition} +yes", checked), checked

    clean = load("sample_images/clean/camera.png")
    scores = {path.stem: psnr(clean, load(path)) for path in Path("runs/camera").glob("*-fp.png")}
    assert scores["unet-fp"] > min(scores.values()) > psnr(clean, load("runs/camera/input.png"))
    assert ranked.index("unet fp") < min(map(ranked.index, ("mine.py:denoise fp", "wiener")))
    assert load("runs/camera/contact-sheet.png").std() > 0

    assert gated.endswith("exit code 1\n")
    (failed,) = ElementTree.parse("junit.xml").findall(".//testcase[failure]")
    assert failed.get("name").endswith("camera.png")
    assert "The changed pixels" in Path("changes.html").read_text("utf-8")

    bash("red degrade sample_images/clean/camera.png -o rendered/camera.png --psf gaussian:0.7")
    last_gate = blocks("sh", ["docs/for-researchers.md"])[-1].splitlines()[-1]
    assert bash(f"{last_gate} --quiet || echo $?") == "1\n"


def test_the_researchers_operator_beats_zero_filling(capsys):
    (source,), names = blocks("python", ["docs/for-researchers.md"]), {}
    exec(source, names)
    zero_filled, ours = map(float, capsys.readouterr().out.split())
    assert ours > zero_filled + 4
    assert names["seen"].mean() == pytest.approx(0.3, abs=0.05)


def test_the_actions_job(monkeypatch):
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", "summary.md")
    steps = re.findall(r"- run: (?!pip)(?:>\n)?(.*(?:\n {10}.*)*)", blocks("yaml")[0])
    bash("\n".join(" ".join(step.split()) for step in steps))
    assert "| camera.png |" in Path("summary.md").read_text("utf-8")
    assert 'failures="0" errors="0"' in Path("checks/junit.xml").read_text("utf-8")


@pytest.mark.parametrize("source", blocks("python"), ids=lambda b: b[:24])
def test_python_examples(source):
    names = {}
    exec(source, names)
    for name, function in names.items():
        if name.startswith("test_"):
            function()
    if "sharp.png" in source:
        clean, blurred = (
            load(f"sample_images/{kind}/camera.png") for kind in ("clean", "degraded")
        )
        assert psnr(clean, load("sharp.png")) > psnr(clean, blurred) + 5
    if "denoise" in names:
        assert redcli.check_denoiser(names["denoise"], scene(24, 24)).homogeneous


def flags_of(command):
    options = commands.get_command(None, command).params
    return [(*o.opts, *o.secondary_opts) for o in options if o.param_type_name == "option"]


def test_each_command_that_is_shown_takes_its_flags():
    text = "".join(page.read_text("utf-8") for page in MANUAL).replace("\\\n", "")
    for command, rest in re.findall(r"(?:^|`)red ([a-z][a-z-]+)([^`\n]*)", text, re.M):
        taken = {name for names in flags_of(command) for name in names}
        assert set(re.findall(r" (--?[a-z][a-z0-9-]*)", rest)) <= taken, command + rest


def test_every_flag_is_in_the_manual():
    shown = set(re.findall(r"--?[a-z][a-z0-9-]*", "".join(p.read_text("utf-8") for p in MANUAL)))
    flags = {names for command in commands.list_commands(None) for names in flags_of(command)}
    assert not [names for names in flags if shown.isdisjoint(names)]


def test_links_lead_somewhere():
    for page in MANUAL:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_links_to_headings_find_them():
    lost = []
    for page in MANUAL:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)", page.read_text("utf-8")):
            text = (page.parent / (target or page.name)).read_text("utf-8").lower()
            headings = (re.sub(r"[^\w -]", "", line) for line in re.findall("^#+ (.*)", text, re.M))
            if anchor not in [heading.replace(" ", "-") for heading in headings]:
                lost.append(f"{page.name}: {target}#{anchor}")
    assert not lost
