"""What the reference stages share: the history, beats and events, and running a network."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.stage_table import STAGES, stages_started_by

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
    """edgeecg_feedback_t: what the ventricular stage tells earlier ones."""

    period_ticks: int = 0
    grave: bool = False
    sustained: bool = False


@dataclass
class Margins:
    """How far each decision about a beat was from going the other way. The C has no such record."""

    r_lead: float = math.inf  # of R over the largest deflection the other way, as a share
    rival_sample: int = 0  # of that deflection
    quality_db: float = math.inf  # from the nearest threshold between two states
    labels: dict[int, float] = field(default_factory=dict)  # output steps behind the winner
    p_steps: float = math.inf  # from the output at which the wave counts as present
    t_steps: float = math.inf
    plain: float = math.inf  # of its certainty, shape and width from a plain beat's limits
    sustained: bool = False  # in such a rhythm it is V, unless it is slow and plain
    clipped: bool = False  # these two overrule the network
    in_af: bool = False


@dataclass
class Beat:
    """A BEAT event. Waves are input samples from `sample`, or None when absent."""

    sample: int
    rr_ms: float  # 0 when there is none
    label: int
    confidence: float = 0.0  # of 255
    waves: list[int | None] = field(default_factory=lambda: [None] * C.WAVE_COUNT)
    margins: Margins = field(default_factory=Margins)


@dataclass(frozen=True)
class Event:
    """Any other event. `values` are named as the fields of `core.beats.EVENT`."""

    sample: int
    kind: int
    values: dict[str, float]
    # For a field that holds a decision: how far each of its values was behind the chosen one.
    margins: dict[str, list[float]] = field(default_factory=dict)


@dataclass
class Inference:
    """One run of a rhythm network. The C has no such record."""

    sample: int
    # Output steps from deciding otherwise: by ventricular output, or by limit of AF's evidence.
    margins: dict[int, float] = field(default_factory=dict)
    held: set[int] = field(default_factory=set)  # outputs for which hysteresis holds either answer


@dataclass
class Context:
    """What edgeecg_config_t gives the stages: the rate, the networks, and where results go."""

    fs: float
    networks: dict[str, Network]
    gallery: Any = None
    events: list[Event] = field(default_factory=list)
    taps: dict[str, list[Any]] = field(default_factory=lambda: defaultdict(list))
    inferences: dict[str, list[Inference]] = field(default_factory=lambda: defaultdict(list))
    clipping_margins_uv: dict[int, float] = field(default_factory=dict)
    chosen_stages: Sequence[str] | None = None

    @property
    def stages(self) -> Sequence[str]:
        return self.chosen_stages or stages_started_by(self.networks)

    def emit(self, sample: int, kind: int, **values: float) -> None:
        self.events.append(Event(sample, kind, values))

    def report_details(self, stage: str, beat: Beat, values: Sequence[float]) -> None:
        """Here each value is an event of its own."""
        number = STAGES[stage].number
        for at, value in enumerate(values):
            self.emit(
                beat.sample,
                C.EVENT_DETAIL,
                detail_stage=number,
                detail_first=at,
                detail_value=value,
            )

    def infer(self, slot: str, *inputs: Any) -> Signal:
        """Run a slot's network on one row, saturated as the C's int8 inputs are."""
        rows = [np.clip(np.ravel(values), -128, 127).astype(np.float64) for values in inputs]
        output = np.ravel(self.networks[slot](*(row[np.newaxis] for row in rows)))
        self.taps[f"{slot}_input"].append(np.concatenate(rows))
        self.taps[f"{slot}_output"].append(output)
        return output


def log2_q8(value: float) -> float:
    """256 log2, and 0 below 1."""
    return 256 * math.log2(max(value, 1.0))


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
