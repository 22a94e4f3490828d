"""Holds the numerical libraries to one order of rounding.

Training magnifies the last bit of a sum into other weights. That bit depends on the number of
threads, and on the vector instructions that each library picks for the processor.
"""

import os
import platform
import sys

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"),
    "1",
)
NO_WIDER_THAN_AVX2 = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "OPENBLAS_CORETYPE": "Nehalem",  # it would not check that the processor has a later one
    "RUY_PATHS": "0x1",  # plain C++, for the quantiser's calibration
}


def pin_arithmetic() -> None:
    """The libraries read these as they load, so it is too late once NumPy has."""
    if "numpy" not in sys.modules:
        is_x86 = platform.machine() in ("x86_64", "AMD64")
        os.environ.update(ONE_THREAD | (NO_WIDER_THAN_AVX2 if is_x86 else {}))
