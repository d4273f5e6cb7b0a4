"""What a FITS header gains and loses on the way to the output."""

import re
import textwrap
from typing import Any

from redcli.files.provenance import SEAL, History

_HISTORY_COLUMNS = 72
# The layout and compression; the values' units; world coordinates, distortions and plate solutions.
_READING_KEYWORDS = re.compile(
    r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT|EXT(NAME|VER|TYPE)|HDUCLAS.|TFIELDS|THEAP"
    r"|T(FORM|TYPE|DIM|UNIT|SCAL|ZERO|NULL)\d+|Z(IMAGE|CMPTYPE|BITPIX|NAXIS|TILE|NAME|VAL|QUANTIZ"
    r"|DITHER0|SCALE|ZERO|BLANK|SIMPLE|TENSION|[PG]COUNT|EXTEND)\d*"
    r"|BUNIT|BTYPE|BSCALE|BZERO|BLANK|BMAJ|BMIN|BPA|BAYERPAT|[XY]BAYROFF|ROWORDER|PHOT[A-Z]+|MAGZP"
    r"|(WCSAXES|WCSNAME|RADE?C?SYS|EQUINOX|L(ON|AT)POLE|REST(FRE?Q|WAV)|SPECSYS)[A-Z]?|EPOCH|VELREF"
    r"|(CTYPE|CUNIT|CRVAL|CRPIX|CDELT|CROTA|C[PQ]DIS|C[PQ]ERR)\d+[A-Z]?|(CD|PC|PV|PS)\d+_?\d+[A-Z]?"
    r"|[AB]P?_(ORDER|\d+_\d+)|D[PQ]\d[A-Z]?(\..*)?|D2IM.*|AXISCORR|LTV\d|LTM\d_\d|WAT\d_\d+"
    r"|AMD[XY]\d+|PPO\d|PLT(RA|DEC)[A-Z]+|CNPIX\d|[XY]PIX(EL)?SZ"
)


def strip(header: Any) -> None:
    for at in reversed(range(len(header))):
        if not _READING_KEYWORDS.fullmatch(header.cards[at].keyword):
            del header[at]


def add_history(header: Any, history: History, sealed: bool) -> None:
    for at in reversed(range(len(header))):
        if header.cards[at].keyword == "HISTORY" and SEAL.match(str(header[at]).encode()):
            del header[at]
    for line in (*history.lines, *[history.blank_seal] * sealed):
        for part in textwrap.wrap(line, _HISTORY_COLUMNS):
            header.add_history(part)
