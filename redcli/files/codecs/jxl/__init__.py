"""JPEG XL, through imagecodecs. pylibjxl unpacks a colour profile, which that cannot do."""

from redcli.files.codecs.jxl.decoding import decode
from redcli.files.codecs.jxl.encoding import encode

__all__ = ["decode", "encode"]
