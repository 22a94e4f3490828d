"""Describes the cffi extension: the portable core plus the host glue beside this file.

Every header here is also the cffi declaration of what it exports, so it keeps to what cffi
can parse: preprocessor lines are dropped, and nothing may depend on them.
"""

import re
import sys
from pathlib import Path

from cffi import FFI

GLUE = Path("edgeecg/core/native")
CORE = Path("csrc")
MSVC_FLAGS = ["/O2", "/std:c11"]
GCC_FLAGS = ["-O3", "-g0", "-fvisibility=hidden"]  # hidden functions are called directly

headers = [CORE / "nn/layers.h", CORE / "own/network.h", *sorted(GLUE.glob("*.h"))]
builder = FFI()
builder.cdef("typedef ... edgeecg_model_t; typedef ... edgeecg_gallery_t;")
for header in headers:
    builder.cdef(re.sub(r"^\s*#.*$", "", header.read_text(), flags=re.MULTILINE))
builder.set_source(
    "edgeecg.core._native",
    "\n".join(f'#include "{header.name}"' for header in headers),
    sources=[str(path) for path in sorted([*CORE.rglob("*.c"), *GLUE.glob("*.c")])],
    depends=[str(path) for path in [*CORE.rglob("*.h"), *headers]],
    include_dirs=[str(CORE), str(CORE / "nn"), str(CORE / "own"), str(GLUE)],
    # One build has every stage, and each pipeline says which of them run.
    define_macros=[
        ("EDGEECG_STAGES", "0xffffffffu"),
        ("EDGEECG_TAPS", "1"),
        # Room for the longest window at the highest rate.
        ("EDGEECG_OWN_SAMPLES", "133120"),
        ("EDGEECG_OWN_BEATS", "512"),
        ("EDGEECG_RECORDER_BUFFER_BYTES", "8192"),  # two of the largest pages
    ],
    extra_compile_args=MSVC_FLAGS if sys.platform == "win32" else GCC_FLAGS,
)
