"""JPEG XL."""

from redcli.files.codecs.jxl.decoding import decode
from redcli.files.codecs.jxl.encoding import encode
from redcli.files.codecs.jxl.libjxl import library as require_library

__all__ = ["decode", "encode", "require_library"]
