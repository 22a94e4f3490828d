"""The core's constants, read from its headers so that each is defined once.

`C.RATE_HZ` is `EDGEECG_RATE_HZ`. Only plain integers are read, from defines and enumerators.
"""

import re

from edgeecg.sources import CSRC
from edgeecg.stage_table import TAPS

_DEFINE = re.compile(r"^#define\s+EDGEECG_(\w+)\s+\(?(-?\d+)u?\)?\s*(?:/\*.*)?$", re.MULTILINE)
_ENUMERATOR = re.compile(r"^\s+EDGEECG_(\w+) = (-?\d+)\b", re.MULTILINE)


class _Constants:
    def __init__(self) -> None:
        headers = "\n".join(
            path.read_text() for path in sorted(CSRC.rglob("*.h")) if path.parent.name != "nn"
        )
        self._enumerators = {name: int(value) for name, value in _ENUMERATOR.findall(headers)}
        self._enumerators |= {f"TAP_{tap.name.upper()}": tap.number for tap in TAPS.values()}
        self._enumerators["TAP_COUNT"] = len(TAPS)
        vars(self).update({name: int(value) for name, value in _DEFINE.findall(headers)})
        vars(self).update(self._enumerators)

    def __getattr__(self, name: str) -> int:
        raise AttributeError(f"no header defines EDGEECG_{name} as an integer")

    def family(self, prefix: str) -> dict[str, int]:
        """The enumerators that start with `prefix`, in lower case without it, except COUNT."""
        return {
            name.removeprefix(prefix).lower(): value
            for name, value in self._enumerators.items()
            if name.startswith(prefix) and name != f"{prefix}COUNT"
        }


C = _Constants()

LABELS = tuple(name.upper() for name in C.family("LABEL_"))
WAVES = tuple(C.family("WAVE_"))
