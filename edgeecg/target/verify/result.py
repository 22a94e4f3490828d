"""What `verify` found."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.models import Profile
from edgeecg.target.processors import PROCESSORS


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str
    checked: bool = True  # False when it had nothing to compare


def not_checked(name: str, why: str) -> Check:
    return Check(name, True, f"not checked: {why}", checked=False)


@dataclass(frozen=True)
class Tally:
    """How far two whole runs agree in one thing."""

    name: str
    differing: int
    total: int
    meaning: str  # of "agree"
    excused: int = 0

    def __str__(self) -> str:
        return f"{self.total - self.differing:,} of {self.total:,} {self.name} {self.meaning}"

    @property
    def check(self) -> Check:
        """For programs that judge whole runs, which `verify` does not."""
        return Check(self.name, self.differing <= self.excused + 3 + self.total // 10, str(self))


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

    @property
    def headroom_percent(self) -> int:
        """Rounded down, so that it promises no room that is not there."""
        return math.floor(100 * self.headroom)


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
    tolerance: float = math.inf  # none is set, since each step must be equal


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
    whole_runs: Sequence[Tally] = ()
    library: str | None = None  # the user's folder, where that was proved
    elf: str | None = None  # or the firmware that was linked from it

    @property
    def build(self) -> str:
        """Where the code came from, in words."""
        if self.elf:
            return f"{self.elf}, linked from {self.library}"
        built = f"built by {self.toolchain} for {self.optimize}, with {shlex.join(self.flags)}"
        return f"{self.library}, {built}" if self.library else built

    @property
    def cycles_note(self) -> str:
        return PROCESSORS[self.target].cycles_note

    @property
    def whole_runs_text(self) -> str:
        tallies = ", ".join(map(str, self.whole_runs))
        return tallies and f"A whole run with no rounding at all has {tallies}."

    @property
    def not_checked(self) -> list[str]:
        return [check.name for check in self.checks if not check.checked]

    @property
    def is_proof(self) -> bool:
        """Whether all is well, on a recording that gave the core something to decide."""
        decided = ("host = float: beats", "host = float: answers")
        has_any = any(check.checked for check in self.checks if check.name in decided)
        return self.ok and (has_any or not self.not_checked)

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
        more = ("chosen_stages", "gain", "library", "elf", "not_checked", "cycles_note")
        return {
            **{name: getattr(self, name) for name in (*facts, *settings, *more)},
            **dict.fromkeys(("instructions_per_second", "flash_bytes", "ram_bytes")),
            **{figure.key: figure.value for figure in self.measured},
            "checks": [asdict(check) for check in self.checks],
            "whole_runs": {t.name: [t.total - t.differing, t.total] for t in self.whole_runs},
            "budgets": [{**asdict(budget), "ok": budget.ok} for budget in self.budgets],
            "stages": [asdict(stage) for stage in self.stages],
        }


def format_number(value: float) -> str:
    """Whole numbers in full, and others to three figures or more."""
    return f"{value:,.0f}" if value == round(value) or abs(value) >= 100 else f"{value:.3g}"
