"""The core's constants, read from its headers so that each is defined once.

`C.RATE_HZ` is `EDGEECG_RATE_HZ`. Only plain integers are read, from defines and enumerators.
"""

import re

from edgeecg.sources import CSRC

_DEFINITION = re.compile(
    r"^\s*(?:#define\s+)?EDGEECG_(\w+)\s+(?:=\s*)?\(?(-?\d+)u?\)?\s*,?\s*(?:/\*.*)?$", re.MULTILINE
)


class _Constants:
    def __init__(self) -> None:
        headers = "\n".join(path.read_text() for path in sorted(CSRC.glob("*.h")))
        self._values = {name: int(value) for name, value in _DEFINITION.findall(headers)}

    def __getattr__(self, name: str) -> int:
        if name.startswith("_") or name not in self._values:
            raise AttributeError(f"no header defines EDGEECG_{name} as an integer")
        return self._values[name]

    def family(self, prefix: str) -> dict[str, int]:
        """The constants that start with `prefix`, in lower case without it, except COUNT."""
        return {
            name.removeprefix(prefix).lower(): value
            for name, value in self._values.items()
            if name.startswith(prefix) and name != f"{prefix}COUNT"
        }


C = _Constants()

LABELS = tuple(name.upper() for name in C.family("LABEL_"))
WAVES = tuple(C.family("WAVE_"))
