"""How far the C may be from the float reference.

An allowance is about twice the largest difference on DS1 and svdb, or more where a retrained model
needs room. `python -m tools.results agreement` sets each beside its measurement.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

_FEWEST_FOR_BIAS = 5
USUAL_HEIGHT_UV = 1000


@dataclass(frozen=True)
class Gauge:
    """One measured difference, and what it may be."""

    name: str
    value: float
    allowed: float
    unit: str = ""

    @property
    def ok(self) -> bool:
        return self.value <= self.allowed

    @property
    def used(self) -> float:
        """The share of the allowance."""
        if not self.allowed:
            return math.inf if self.value else 0.0
        return self.value / self.allowed

    @property
    def text(self) -> str:
        value, allowed = (f"{round(x, 2):,g}{self.unit}" for x in (self.value, self.allowed))
        return f"{self.name}: {value}, limit {allowed}"


@dataclass(frozen=True)
class Count:
    """How many decisions may differ for no known reason: a few, and a share of those made."""

    few: int
    share: float

    def gauge(self, name: str, differing: NDArray[np.bool_] | int, total: int) -> Gauge:
        return Gauge(name, int(np.sum(differing)), self.few + int(self.share * total))


@dataclass(frozen=True)
class Bias:
    """How large a mean difference may be. That of few values is uncertain, and gets more."""

    steady: float
    scatter: float  # of one difference; larger ones are cut to it, and left to the counts
    unit: str

    def gauge(self, name: str, differences: NDArray[np.float64], step: float = 0) -> Gauge:
        """`step` is the resolution of the values."""
        if len(differences) < _FEWEST_FOR_BIAS:
            return Gauge(name, 0, self.steady + self.scatter, self.unit)
        scatter = max(self.scatter, 1.5 * step)
        mean = float(np.clip(differences, -scatter, scatter).mean())
        return Gauge(name, abs(mean), self.steady + scatter / len(differences) ** 0.5, self.unit)


def faintness(height_uv: ArrayLike) -> NDArray[np.float64]:
    """Network inputs are scaled to the beats' height, so rounding grows this much for low ones."""
    return np.asarray(USUAL_HEIGHT_UV / np.clip(height_uv, 1, USUAL_HEIGHT_UV), np.float64)


NONE = Count(0, 0)

# A decision hung in the balance when the reference was this near to the other answer.
CLOSE_R_LEAD = 0.01
CLOSE_QUALITY_DB = 1.0
CLOSE_LABEL_STEPS = 64
CLOSE_PRESENCE_STEPS = 12
CLOSE_VENTRICULAR_STEPS = 40
CLOSE_CLIPPING_UV = 1.0  # the core has whole microvolts
CLOSE_AF_STEPS = 40
CLOSE_PLAIN = 0.05
CLOSE_SCORE = 0.05

# Seconds before and after a tipped decision in which later stages may differ because of it. A beat
# is judged with its successor, and against running means of the last few.
BEAT_REACH_S = (2.0, 6.0)
QUALITY_REACH_S = (2.0, 12.0)
DIRECTION_REACH_S = 12.0
# An episode is dated back from the look that finds it, and a beat stays in the window for a while.
INFERENCE_REACH_S = (5.0, 3.0)
RUN_REACH_S = (5.0, 6.0)

BEATS_IN_GOOD_SIGNAL = Count(3, 0.005)
BEATS_IN_NOISE = Count(6, 0.25)
R_BIAS = Bias(1.0, 7.5, " ms")
INTERVAL_MS = 10
INTERVALS = Count(2, 0.005)
INTERVAL_BIAS = Bias(0.5, 5.0, " ms")

QUALITY_SECONDS = Count(3, 0.01)

# Of each class: labels that both networks stand by, because they remember different templates.
REMEMBERED_LABELS = Count(5, 0.12)

WAVE_MS = 10
WAVE_ENDS = Count(3, 0.05)
# The highest point of a flat or two-humped wave jumps at a change of one microvolt.
WAVE_PEAKS = Count(5, 0.25)
WAVE_BIAS = Bias(5.0, 15.0, " ms")

# A run with repeated beats, against one that measures them all. Where a P or T wave is faint, the
# measurements themselves jump from beat to beat.
REPEATED_BEATS = Count(3, 0.02)
REPEATED_LABELS = Count(3, 0.04)
REPEATED_WAVE_MS = 40
REPEATED_LIMITS = Count(8, 0.7)
REPEATED_BIAS = Bias(30.0, 60.0, " ms")
REPEATED_QRS_BIAS = Bias(13.0, 25.0, " ms")
MEASURED_BIAS = Bias(7.5, 15.0, " ms")

EPISODE_STEP_S = 0.1
BRIEF_S = 8.0  # differing beats explain no difference in a grave rhythm that lasts so long
EPISODE_SECONDS = (0.5, 0.02)  # of each kind: so many, and a share of the time that it covers
INFERENCES = Count(8, 0.25)

IDENTITY_REACH_S = 10
IDENTITIES = Count(2, 0.05)
SCORE_BIAS = Bias(0.03, 0.05, "")

# In int8 steps: the RMS of a network's input, and any one of its input or output values.
INPUT_STEPS, ONE_INPUT_STEPS, OUTPUT_STEPS = 1.5, 4.0, 5.0
FEATURE_STEPS, JUMPY_FEATURE_STEPS = 8.0, 24.0  # of a rhythm network

# A user's own network. A sample may be off by a few microvolts and a share of its window's range.
OWN_SAMPLE_UV = (4.0, 0.002)
OWN_INPUT_STEPS, OWN_OUTPUT_STEPS = 1.0, 16.0
OWN_CONFIDENCE = 1.5  # of 255
