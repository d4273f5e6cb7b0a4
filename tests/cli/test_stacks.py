"""Stacks in 3-D, through files and the command."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

import redcli
from redcli.files.reading import read_picture
from redcli.files.volumes import volumes_of, voxel_of
from redcli.operators.psf import from_spec
from tests.specimens import shot

BELL = "gaussian:1.2,z=1"
STACK, TRUTH = shot("tissue", (6, 20, 20), from_spec(BELL), 400, offset=100, seed=11)
OPTICS = "widefield:na=0.9,nm={},n=1"
IMAGEJ = {"imagej": True, "resolution": (5, 5)}


def picture(path, shape, **options):
    tifffile.imwrite(
        path / "a.tif", np.zeros(shape, np.uint16), photometric="minisblack", **options
    )
    return read_picture(path / "a.tif")


def test_volumes_are_found_along_z_for_each_time_and_channel(tmp_path):
    volumes = volumes_of(
        picture(tmp_path, (2, 3, 2, 5, 5), imagej=True, metadata={"axes": "TZCYX"})
    )
    assert [(v.pages, v.channel) for v in volumes] == [
        ((0, 2, 4), 0), ((1, 3, 5), 1), ((6, 8, 10), 0), ((7, 9, 11), 1)
    ]  # fmt: skip
    assert [v.pages for v in volumes_of(picture(tmp_path, (2, 5, 5), metadata=None))] == [(0, 1)]
    unnamed = picture(tmp_path, (2, 2, 5, 5))
    assert [v.pages for v in volumes_of(unnamed, "ZTYX")] == [(0, 2), (1, 3)]
    with pytest.raises(redcli.RedError, match="--axes TZYX"):
        volumes_of(unnamed)
    with pytest.raises(redcli.RedError, match="does not fit its 2×2 pages"):
        volumes_of(unnamed, "ZYX")


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        (IMAGEJ | {"metadata": {"unit": "micron", "spacing": 0.5}}, (200, 500)),
        (IMAGEJ | {"metadata": {"unit": "\\u00B5m"}}, (200, 1000)),
        (IMAGEJ | {"metadata": {"unit": "pixel", "spacing": 2}}, (None, None)),
        (
            {
                "ome": True,
                "metadata": {"PhysicalSizeX": 0.2, "PhysicalSizeZ": 500, "PhysicalSizeZUnit": "nm"},
            },
            (200, 500),
        ),
        ({"ome": True, "metadata": {"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.3}}, (None, None)),
        ({"resolution": (72, 72)}, (None, None)),
    ],
)
def test_the_voxel_is_the_files(tmp_path, options, wanted):
    assert voxel_of(picture(tmp_path, (2, 5, 5), **options)) == pytest.approx(wanted)


def test_each_channel_gets_its_own_wavelength_and_the_file_keeps_its_form(red):
    notes = {"axes": "ZCYX", "unit": "um", "spacing": 1.5}
    tifffile.imwrite("a.tif", np.stack([STACK, STACK], 1), metadata=notes, **IMAGEJ)
    psf = OPTICS.format("450,650")
    found = red.result(f"deblur a.tif -o b.tif --psf {psf} --save-psf psf.tif --preset fast")
    with tifffile.TiffFile("b.tif") as tiff:
        assert (tiff.series[0].axes, tiff.imagej_metadata["spacing"]) == ("ZCYX", 1.5)
        restored = tiff.asarray()
    assert found["psf_size"] == list(tifffile.imread("psf.tif").shape) and found["frames"] == 12
    for channel, psf in enumerate([Path("psf.tif"), OPTICS.format(650)]):
        alone = redcli.deblur(STACK, psf, voxel=(200, 1500), preset="fast")
        np.testing.assert_allclose(restored[:, channel], alone, atol=1)


def test_simulating_is_degrading_and_then_restoring(red):
    np.save("clean.npy", TRUTH.astype(np.uint16))
    damage, quick = f"--psf {BELL} --noise poisson:1", "--denoiser tv"
    red("degrade clean.npy -o shot.npy", damage)
    found = red.result("deblur clean.npy -o whole.npy --simulate --report a.html", damage, quick)
    apart = redcli.deblur(np.load("shot.npy"), BELL, noise="poisson:1", denoiser="tv")
    np.testing.assert_array_equal(np.load("whole.npy"), apart)
    assert found["psnr"] > found["psnr_input"] + 2
    assert "in xy and xz" in Path("a.html").read_text("utf-8")


def test_compare_ranks_red_above_the_baselines_in_3d(red):
    np.save("clean.npy", TRUTH.astype(np.uint16))
    report = red.json(f"compare clean.npy --psf {BELL} --noise poisson --solver fp,rl,wiener,input")
    labels = [row["label"] for row in report["ranking"]]
    assert (labels[0], labels[-1]) == ("unet fp", "input")


def test_a_widefield_psf_on_a_flat_picture_is_the_plane_in_focus():
    result = redcli.deblur(STACK[0], OPTICS.format(500), voxel=150, denoiser="tv", full_output=True)
    assert result.psf.ndim == 2 and result.image.shape == STACK[0].shape


def test_messages_say_what_to_give(red):
    tifffile.imwrite("film.tif", STACK, imagej=True, metadata={"axes": "TYX"})
    np.save("a.npy", STACK)
    red.refuses(f"deblur film.tif --psf {BELL}", saying=["film.tif", "no z axis", "--axes ZYX"])
    red.refuses(f"deblur a.npy --psf {BELL} --save-psf a.txt", saying=["a.txt", "3-D", ".tif"])
    with pytest.raises(redcli.RedError, match=r"flat picture.*2-D PSF"):
        redcli.deblur(STACK[0], BELL)
    for keywords, saying in [
        ({"psf": OPTICS.format(500)}, "--voxel XY,Z"),
        ({"psf": OPTICS.format("450,650"), "voxel": "100,250"}, "one for each channel"),
        ({"psf": OPTICS.format(500), "voxel": "0.1,0.25"}, "nanometres"),
        ({"psf": BELL, "axes": "XYZ"}, "such as TZYX"),
        ({"psf": BELL, "linear": True}, "linear"),
    ]:
        with pytest.raises(redcli.RedError, match=saying):
            redcli.deblur(STACK, **keywords)
    with pytest.raises(redcli.RedError, match="2-D PSF"):
        redcli.superres(STACK, 2, BELL)
