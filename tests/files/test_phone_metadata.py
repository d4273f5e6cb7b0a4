"""What phones and cameras put in a JPEG beside its picture."""

import io
import re
import struct
from xml.dom import minidom

import numpy as np
import pytest
from PIL import Image

from redcli.files import icc
from redcli.files.reading import read_picture
from tests.files.helpers import animated, noise, pillow_bytes, pixels_of, rewritten

PIXELS = noise((16, 32, 3))
NAMESPACES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/",
    "Camera": "http://ns.google.com/photos/1.0/camera/",
    "Container": "http://ns.google.com/photos/1.0/container/",
    "note": "http://ns.adobe.com/xmp/note/",
    "rs": "http://www.metadataworkinggroup.com/schemas/regions/",
    "area": "http://ns.adobe.com/xmp/sType/Area#",
    "dim": "http://ns.adobe.com/xap/1.0/sType/Dimensions#",
    "MP": "http://ns.microsoft.com/photo/1.2/",
}


def packet(attributes="", elements=""):
    used = f"rdf: xmp: {attributes} {elements}"
    declared = " ".join(f'xmlns:{k}="{v}"' for k, v in NAMESPACES.items() if f"{k}:" in used)
    description = f'<rdf:Description xmp:Rating="5" {attributes}>{elements}</rdf:Description>'
    return f"<rdf:RDF {declared}>{description}</rdf:RDF>".encode()


def xmp_of(data):
    return Image.open(io.BytesIO(data)).info["xmp"].decode()


GAIN_MAP = pillow_bytes(PIXELS[::2, ::2, 0], "JPEG", xmp=packet('hdrgm:Gamma="1"'))
VIDEO = b"\0\0\0\x18ftypmp42" + bytes(99)
EXTENSION = b"\xff\xe1\0\x26http://ns.adobe.com/xmp/extension/\0A"


@pytest.mark.parametrize(
    ("attributes", "segment", "trailer", "names"),
    [
        ('hdrgm:Version="1.0"', b"", GAIN_MAP, "the HDR gain map"),
        ("", b"", GAIN_MAP, "the HDR gain map"),
        ('Camera:MotionPhoto="1"', b"", VIDEO, "the video"),
        ('Camera:MicroVideoOffset="9"', b"", GAIN_MAP + VIDEO, "the HDR gain map, the video"),
        ('note:HasExtendedXMP="AB"', EXTENSION, b"", "the extended XMP"),
    ],
    ids=["Ultra HDR", "Apple", "motion", "both", "extended"],
)
def test_what_is_left_behind_is_named_and_not_pointed_at(attributes, segment, trailer, names):
    xmp = packet(attributes, "<Container:Directory><rdf:Seq/></Container:Directory>")
    still = pillow_bytes(PIXELS, "JPEG", xmp=xmp, extra=segment)
    np.testing.assert_array_equal(pixels_of(still + trailer), pixels_of(still))
    data, warnings = rewritten(still + trailer)
    assert warnings == [f"not carried over to JPEG: {names}"]
    assert not re.search("hdr|Camera|Container|Extended", xmp_of(data))
    assert minidom.parseString(xmp_of(data)).firstChild.firstChild.getAttribute("xmp:Rating") == "5"


def test_the_second_view_of_a_stereo_pair_is_named_but_padding_is_not():
    assert "other pictures" in rewritten(animated([PIXELS, PIXELS], "MPO"))[1][0]
    assert rewritten(pillow_bytes(PIXELS, "JPEG") + bytes(4000))[1] == []


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_face_and_the_subject_stay_where_they_are(orientation):
    pixels, tags = np.zeros((16, 32), np.uint8), Image.Exif()
    pixels[3:6, 4:9] = 255
    tags.update({274: orientation, 0x8769: {37396: (6, 4, 5, 3)}})
    area = f'area:x="{6.5 / 32}" area:y="{4.5 / 16}" area:w="{5 / 32}"'
    regions = (
        '<rs:Regions><rs:AppliedToDimensions dim:w="32" dim:h="16"/>'
        f"<rs:Area {area}><area:h>{3 / 16}</area:h></rs:Area></rs:Regions>"
    )
    data = pillow_bytes(pixels, "WEBP", lossless=True, exif=tags, xmp=packet(elements=regions))
    data, warnings = rewritten(data, "png", scale=3)
    rows, cols = np.nonzero(pixels_of(data)[..., 0])
    face = np.array([cols.mean(), rows.mean(), np.ptp(cols) + 1, np.ptp(rows) + 1])
    said = {key: float(v) for key, v in re.findall(r'(\w+:\w)(?:="|>)([\d.]+)', xmp_of(data))}
    shares = np.array([said[f"area:{letter}"] for letter in "xywh"])
    size = [said["dim:w"], said["dim:h"]] * 2
    np.testing.assert_allclose(shares * size - [0.5, 0.5, 0, 0], face, atol=0.01)
    assert Image.open(io.BytesIO(data)).getexif().get_ifd(0x8769)[37396] == tuple(face)
    assert warnings == []


def test_regions_that_cannot_follow_a_turn_are_dropped_with_a_warning():
    tags = Image.Exif()
    tags[274] = 6
    xmp = packet(elements="<MP:RegionInfo>0.1, 0.1, 0.2, 0.2</MP:RegionInfo>")
    data, (warning,) = rewritten(pillow_bytes(PIXELS, "JPEG", exif=tags, xmp=xmp))
    assert "regions" in warning and "Region" not in xmp_of(data)


@pytest.mark.parametrize("maker", [b"", b"Nikon\0\2"])
def test_a_tiff_is_still_adobe_rgb_and_has_no_broken_makers_notes(maker):
    notes, tags = maker + struct.pack("<HHHIII", 1, 6, 2, 22, 284, 0), Image.Exif()
    tags[0x8769] = {37500: notes, 40961: 65535, 40965: {1: "R03"}}
    data, warnings = rewritten(pillow_bytes(PIXELS, "JPEG", exif=tags), "tiff")
    kept = Image.open(io.BytesIO(data)).getexif().get_ifd(0x8769).get(37500)
    assert kept == (notes if maker else None)
    assert ["maker's notes" in each for each in warnings] == ([] if maker else [True])
    assert read_picture(data).metadata.profile == icc.adobe_rgb()
