"""verify's check of repeated beats, and the faults that it must catch."""

import numpy as np
import pytest

from edgeecg.constants import C
from edgeecg.core.pipeline import join_events, run
from edgeecg.models import select_models
from edgeecg.target.verify.repeats import compare_repeats
from tests.signals import synthesize

FS = 250
SIGNAL = synthesize(60, FS, rhythm="N" * 17 + "V").signal


@pytest.fixture(scope="module")
def check():
    events, taps = run(SIGNAL, FS, select_models(), ["qrs", "repeat"])
    measured, _ = run(SIGNAL, FS, select_models(), every_beat=True)
    beats = np.flatnonzero(events["kind"] == C.EVENT_BEAT)

    def with_fault(field, change, took=True):
        faulty, rows = join_events([events]), beats[taps["repeat"][:, 2] == took]
        faulty[field][rows] += change
        return compare_repeats(faulty, taps["qrs"], taps["repeat"], measured, FS).check

    return with_fault


def shift(limit, ms):
    return (np.arange(C.WAVE_COUNT) == limit).astype(np.int16) * (ms * FS // 1000)


def test_the_shipped_core_passes(check):
    assert check("label", 0).ok


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (("label", C.LABEL_V), "other labels"),
        (("sample", 3), "beats in one run only"),
        (("waves", shift(C.WAVE_T_OFFSET, 48)), "T offset"),
        (("waves", shift(C.WAVE_QRS_ONSET, -24)), "QRS onset bias"),
        (("waves", shift(C.WAVE_P_ONSET, 16), False), "P onset bias when measured"),
    ],
)
def test_a_planted_fault_fails(check, fault, words):
    found = check(*fault)
    assert not found.ok
    assert words in found.detail
