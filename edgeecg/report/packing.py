"""A compact text form for long series of whole numbers. assets/packing.js reads it."""

import base64
import zlib

import numpy as np
from numpy.typing import ArrayLike


def pack(series: ArrayLike) -> str:
    """Round `series`, and encode it without further loss. NaN is kept.

    Each value becomes its change from the last known one, with the sign in the lowest bit, plus
    one, since zero stands for NaN. The codes are stored a byte plane at a time, after a byte that
    counts the planes, and deflated.
    """
    values = np.asarray(series, np.float64)
    known = ~np.isnan(values)
    changes = np.diff(np.rint(values[known]), prepend=0).astype(np.int64)
    codes = np.zeros(len(values), "<u8")
    codes[known] = ((changes << 1) ^ (changes >> 63)) + 1
    planes = codes.view(np.uint8).reshape(-1, 8).T
    count = max(1, (int(codes.max(initial=0)).bit_length() + 7) // 8)
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [deflater.compress(bytes([count]))]
    for plane in planes[:count]:
        parts += [deflater.compress(plane.tobytes()), deflater.flush(zlib.Z_BLOCK)]
    return base64.b64encode(b"".join([*parts, deflater.flush()])).decode()
