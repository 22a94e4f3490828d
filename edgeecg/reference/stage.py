"""What the reference stages share: the history, beats and events, and running a network."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.reference.rounding import log2
from edgeecg.stage_table import STAGES, TAPS, stages_started_by
from edgeecg.thresholds import USUAL, Thresholds

Signal = NDArray[np.float64]
# Takes and gives values in int8 units, unrounded.
Network = Callable[..., Any]

TICK_MS = 1000 // C.RATE_HZ


def ticks(ms: int) -> int:
    return ms // TICK_MS


@dataclass(frozen=True)
class History:
    """The conditioned signal of one stretch between gaps, in microvolts."""

    microvolts: Signal
    start: int  # the tick of its first value

    def window(self, tick: int, first: int, stop: int) -> Signal:
        """From `first` to just before `stop` ticks after `tick`. Zero outside the stretch."""
        low, high = tick - self.start + first, tick - self.start + stop
        if low >= 0 and high <= len(self.microvolts):
            return self.microvolts[low:high]
        index = np.arange(low, high)
        inside = (index >= 0) & (index < len(self.microvolts))
        return np.where(inside, self.microvolts.take(index, mode="clip"), 0.0)


@dataclass
class Qrs:
    """edgeecg_qrs_t."""

    tick: int
    rr_ticks: int
    next_rr_ticks: int
    qr_uv: float
    rs_uv: float
    q_ticks: int
    s_ticks: int
    eighths: float
    certainty: float
    quality: int
    clearance: int = C.CLIPPED_FAR_FRAMES


@dataclass
class Feedback:
    """edgeecg_feedback_t: what the rhythm stages tell earlier ones."""

    period_ticks: int = 0
    grave: bool = False
    sustained: bool = False
    af_in_doubt: bool = False


@dataclass
class Beat:
    """A BEAT event. Q, S and the waves are input samples from `sample`, or None when absent."""

    sample: int
    rr_ms: float  # 0 when there is none
    label: int
    confidence: float = 0.0  # of 255
    waves: list[int | None] = field(default_factory=lambda: [None] * C.WAVE_COUNT)
    q: int | None = None
    s: int | None = None
    qr_uv: float = 0.0
    rs_uv: float = 0.0


@dataclass(frozen=True)
class Event:
    """`values` are named as the fields of `core.beats.EVENT`."""

    sample: int
    kind: int
    values: dict[str, Any]


class Step(NamedTuple):
    """One result of one stage."""

    tap: str | None  # None for an event
    result: Any
    taken: int  # input samples, when it came


@dataclass
class Context:
    """What edgeecg_config_t gives the stages: the rate, the networks, and where results go."""

    fs: float
    networks: dict[str, Network]
    gallery: Any = None
    events: list[Event] = field(default_factory=list)  # but for those of beats
    taps: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    chosen_stages: Sequence[str] | None = None
    every_beat: bool = True
    nanovolts_per_count: int = 1000
    steps: list[Step] = field(default_factory=list)  # all results, in the order of their making
    taken: int = 0
    thresholds: Thresholds = USUAL

    @property
    def stages(self) -> Sequence[str]:
        return self.chosen_stages or stages_started_by(self.networks)

    def tap(self, name: str, values: Any) -> None:
        """A row, or the next part of a signal."""
        is_signal = name in TAPS and not TAPS[name].in_rows
        self.taps[name].extend(values if is_signal else [values])
        self.steps.append(Step(name, values, self.taken))

    def emit(self, sample: int, kind: int, **values: Any) -> None:
        event = Event(sample, kind, values)
        if kind not in (C.EVENT_FOUND, C.EVENT_BEAT):
            self.events.append(event)
        self.steps.append(Step(None, event, self.taken))

    def emit_beat(self, kind: int, beat: Beat) -> None:
        q, s, *waves = (C.ABSENT if at is None else at for at in (beat.q, beat.s, *beat.waves))
        self.emit(kind=kind, **{**vars(beat), "q": q, "s": s, "waves": waves})

    def report_details(self, stage: str, beat: Beat, values: Sequence[float]) -> None:
        for first in range(0, len(values), C.DETAIL_VALUES):
            part = values[first : first + C.DETAIL_VALUES]
            self.emit(
                beat.sample,
                C.EVENT_DETAIL,
                detail_stage=STAGES[stage].number,
                detail_count=len(part),
                detail_first=first,
                detail_values=np.pad(part, (0, C.DETAIL_VALUES - len(part))),
            )

    def infer(self, slot: str, *inputs: Any) -> Signal:
        """Run a slot's network on one row, saturated as the C's int8 inputs are."""
        rows = [np.clip(np.ravel(values), -128, 127).astype(np.float64) for values in inputs]
        self.tap(f"{slot}_input", np.concatenate(rows))
        output = np.ravel(self.networks[slot](*(row[np.newaxis] for row in rows)))
        self.tap(f"{slot}_output", output)
        return output


def log2_q8(value: float) -> float:
    """256 log2, and 0 below 1."""
    return 256 * log2(max(value, 1.0))


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
