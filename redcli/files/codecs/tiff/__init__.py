"""TIFF, with its OME and ImageJ dialects."""

from redcli.files.codecs.tiff.decoding import decode
from redcli.files.codecs.tiff.encoding import encode

__all__ = ["decode", "encode"]
