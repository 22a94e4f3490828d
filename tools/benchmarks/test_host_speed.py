"""Each benchmark goes once through all of MIT-BIH, which is already in memory."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import neurokit2
import numpy as np
import pytest
import sleepecg

import edgeecg
from edgeecg.io.database import list_records

FS = 360
ROUNDS = 3


def neurokit_peaks(signal: np.ndarray, fs: int) -> Any:
    return neurokit2.ecg_findpeaks(neurokit2.ecg_clean(signal, fs), fs)


CONTENDERS: dict[str, Callable[[np.ndarray, int], Any]] = {
    "edgeecg.detect": edgeecg.detect,
    "sleepecg": sleepecg.detect_heartbeats,
    "edgeecg.analyze": edgeecg.analyze,
    "NeuroKit2": neurokit_peaks,
}


@pytest.fixture(scope="module")
def signals() -> list[np.ndarray]:
    if "EDGEECG_DATA" not in os.environ:
        pytest.skip("set EDGEECG_DATA to the folder that holds mitdb")
    records = list_records(Path(os.environ["EDGEECG_DATA"], "mitdb"))
    return [edgeecg.read(record, quiet=True).signal for record in records]


@pytest.mark.parametrize("name", CONTENDERS)
def test_speed(benchmark: Any, signals: list[np.ndarray], name: str) -> None:
    benchmark.extra_info["samples"] = sum(map(len, signals))
    contender = CONTENDERS[name]
    contender(signals[0], FS)
    results = benchmark.pedantic(lambda: [contender(s, FS) for s in signals], rounds=ROUNDS)
    assert len(results) == len(signals)
