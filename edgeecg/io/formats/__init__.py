"""A file for each format, and the table that chooses among them by a file's first bytes.

WFDB records are several files, so `edgeecg.io.locate` finds those by name.
"""

import re
from collections.abc import Callable

from edgeecg.errors import EdgeEcgError
from edgeecg.io.channel import Channel, Opener, Request
from edgeecg.io.formats import atc, ecglog, ishne, refused
from edgeecg.io.formats.dicom import is_dicom, open_dicom
from edgeecg.io.formats.edf import is_edf, open_edf
from edgeecg.io.formats.hdf5 import is_hdf5, open_hdf5
from edgeecg.io.formats.matlab import open_matlab
from edgeecg.io.formats.npy import open_numpy
from edgeecg.io.formats.parquet import open_parquet
from edgeecg.io.formats.spreadsheet import open_spreadsheet
from edgeecg.io.formats.table import open_table, text

Reader = Callable[[Opener, Request], Channel]


def _starts(signature: bytes) -> Callable[[bytes], object]:
    return re.compile(signature, re.DOTALL).match


# The first test that passes decides.
_FORMATS: list[tuple[Callable[[bytes], object], Reader]] = [
    (ecglog.is_log, ecglog.open_log),
    (is_edf, open_edf),
    (is_dicom, open_dicom),
    (is_hdf5, open_hdf5),
    (_starts(atc.SIGNATURE), atc.open_atc),
    (_starts(re.escape(ishne.SIGNATURE)), ishne.open_ishne),
    (_starts(rb"PAR1[\0-\x1f]"), open_parquet),
    (_starts(rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{1,80}\.npy"), open_numpy),
    (_starts(rb"MATLAB \d\.\d MAT"), open_matlab),
    (_starts(rb"PK\x03\x04|\xd0\xcf\x11\xe0"), open_spreadsheet),
]


def reader_for(start: bytes, suffix: str = "") -> Reader:
    if not start:
        raise EdgeEcgError("is empty.")
    if reader := next((reader for fits, reader in _FORMATS if fits(start)), None):
        return reader
    if suffix == ecglog.SUFFIX:  # its first pages may be erased or damaged
        return ecglog.open_log
    if refusal := refused.by_signature(text.as_utf8(start)):
        raise EdgeEcgError(refusal)
    if text.is_text(start):
        return open_table
    if suffix == ".mat":  # version 4 has no signature
        return open_matlab
    raise EdgeEcgError(refused.by_suffix(suffix))
