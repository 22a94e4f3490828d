"""What `verify` found."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.models import Profile


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str


@dataclass(frozen=True)
class Budget:
    name: str
    measured: float
    limit: float
    unit: str

    @property
    def ok(self) -> bool:
        return self.measured <= self.limit

    @property
    def headroom(self) -> float:
        """The share of the limit that is left; negative when it is exceeded."""
        return 1 - self.measured / self.limit


@dataclass(frozen=True)
class StageCost:
    name: str
    instructions_per_second: int  # with those of the shared code that it calls
    flash_bytes: int


@dataclass(frozen=True, eq=False)
class Trace:
    """The start of one stage's output, in the C's units."""

    name: str
    rate_hz: float
    fixed: NDArray[np.float64]
    reference: NDArray[np.float64]
    error: float  # over the whole recording, as a share of the stage's RMS
    tolerance: float


@dataclass(frozen=True)
class Figure:
    """A measured value. `key` names it in JSON."""

    key: str
    label: str
    value: float | None
    unit: str = ""

    @property
    def text(self) -> str:
        return "none" if self.value is None else f"{format_number(self.value)} {self.unit}".strip()


@dataclass(frozen=True, eq=False)
class Verification:
    record: str
    fs: float
    seconds: float
    target: str
    toolchain: str
    profile: str
    optimize: str
    clock_hz: float
    block: int
    beats: int
    bit_exact: bool
    checks: Sequence[Check]
    measured: Sequence[Figure] = ()
    budgets: Sequence[Budget] = ()
    stages: Sequence[StageCost] = ()
    traces: Sequence[Trace] = ()
    models: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each slot's model
    flags: Sequence[str] = ()  # all that the compiler was given
    every_beat: bool = False
    chosen_stages: tuple[str, ...] = ()
    gain: float = 1000  # counts a millivolt

    @property
    def contents(self) -> str:
        """What was built, in words."""
        return str(Profile(self.chosen_stages)) if self.chosen_stages else f"{self.profile} profile"

    @property
    def ok(self) -> bool:
        return self.bit_exact and not self.failures

    @property
    def failures(self) -> list[str]:
        """The names of the checks that failed and the budgets that are exceeded."""
        items: list[Check | Budget] = [*self.checks, *self.budgets]
        return [item.name for item in items if not item.ok]

    def figures(self) -> list[tuple[str, str]]:
        return [(figure.label, figure.text) for figure in self.measured]

    def as_dict(self) -> dict[str, Any]:
        """The result as JSON. The costs are null where a fault kept them from being measured."""
        facts = ("ok", "bit_exact", "record", "fs", "seconds", "beats", "target", "toolchain")
        settings = ("profile", "optimize", "clock_hz", "block", "models", "flags", "every_beat")
        return {
            **{name: getattr(self, name) for name in (*facts, *settings, "chosen_stages", "gain")},
            **dict.fromkeys(("instructions_per_second", "flash_bytes", "ram_bytes")),
            **{figure.key: figure.value for figure in self.measured},
            "checks": [asdict(check) for check in self.checks],
            "budgets": [{**asdict(budget), "ok": budget.ok} for budget in self.budgets],
            "stages": [asdict(stage) for stage in self.stages],
        }


def format_number(value: float) -> str:
    """Whole numbers in full, and others to three figures or more."""
    return f"{value:,.0f}" if value == round(value) or abs(value) >= 100 else f"{value:.3g}"
