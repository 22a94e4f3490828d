"""Each network's features by name, read from the C headers. csrc/feature.h explains the rows."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from math import log2
from typing import Any

import numpy as np

from edgeecg.constants import C
from edgeecg.reference.stage import Signal
from edgeecg.sources import CSRC

Values = Mapping[str, float | None]  # in each feature's unit; None where it is unknown

_ROW = re.compile(r'^\s+X\((\w+), "([^"]+)", (\d+), (-?\d+)\)', re.MULTILINE)


@dataclass(frozen=True)
class Feature:
    """The network sees `steps_per_unit * (value - origin)`, and 0 for an unknown value."""

    name: str
    unit: str
    steps_per_unit: float
    origin: float = 0.0


def _rows(header: str, table: str = "") -> tuple[Feature, ...]:
    text = (CSRC / header).read_text().partition(f"{table}_ROWS(X)")[2]
    rows = _ROW.findall(text.partition("clang-format on")[0])
    return tuple(Feature(name, unit, int(steps), int(q8) / 256) for name, unit, steps, q8 in rows)


def _with_carried(features: tuple[Feature, ...]) -> tuple[Feature, ...]:
    carried = features[: C.CLASSIFY_CARRIED]
    return features + tuple(replace(f, name=f"last_{f.name}") for f in carried)


def _of_recent(*statistics: str) -> tuple[Feature, ...]:
    return _rows(_RECENT, "INTERVAL") + tuple(
        replace(measure, name=f"{statistic}_{measure.name}")
        for statistic in statistics
        for measure in MEASURES
    )


_CLASSIFY = "classify/classify_features.h"
_RECENT = "rhythm/recent_features.h"
MEASURES = _rows(_RECENT, "MEASURE")
_NOT_ALONE = re.findall(r"(?:INTERVAL|MEASURE)\((\w+)\)", (CSRC / _RECENT).read_text())
_HEIGHT = ("log2 of microvolts", C.PVC_HEIGHT_PER_OCTAVE, log2(C.PVC_HEIGHT_ORIGIN_UV))
FEATURES = {
    "confirm": _rows("detect/confirm_features.h"),
    "classify": _with_carried(_rows(_CLASSIFY)) + _rows(_CLASSIFY, "LATER"),
    "delineate": _rows("waves/delineate_features.h"),
    "ventricular": _rows("rhythm/window_features.h"),
    "af": _of_recent("mean"),
    "af-alone": tuple(
        f for f in _of_recent("mean") if f.name.removeprefix("mean_") not in _NOT_ALONE
    ),
    "verdict": _of_recent("mean", "lowest", "highest") + _rows(_RECENT, "SIGNAL"),
    "pvc": (
        Feature("rr", "log2 of ms", C.PVC_RR_PER_OCTAVE, log2(C.PVC_RR_ORIGIN_MS)),
        Feature("qs", "ms", C.PVC_QS_PER_TICK * C.RATE_HZ / 1000, C.PVC_QS_ORIGIN_MS),
        Feature("qr", *_HEIGHT),
        Feature("rs", *_HEIGHT),
    ),
}


def layout_of(slot: str, inputs: int) -> str:
    """The key in FEATURES of a slot's network that has so many inputs."""
    return "af-alone" if slot == "af" and inputs == C.AF_ALONE_FEATURES else slot


def to_steps(slot: str, values: Values) -> Signal:
    """The features of a slot's network, in its order and in int8 steps, not yet rounded."""
    return np.array(
        [
            0.0 if (value := values[f.name]) is None else f.steps_per_unit * (value - f.origin)
            for f in FEATURES[slot]
        ]
    )


def from_steps(slot: str, steps: Iterable[float]) -> dict[str, float]:
    """The values that a slot's network saw: saturated, and at their origins where unknown."""
    return {
        f.name: min(max(step, -128), 127) / f.steps_per_unit + f.origin
        for f, step in zip(FEATURES[slot], steps, strict=True)
    }


def for_card(slot: str) -> list[dict[str, Any]]:
    return [asdict(feature) for feature in FEATURES[slot]]
