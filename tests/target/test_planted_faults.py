"""Faults that the host and the target share fail `verify` on a minute of record 100 or 119."""

import pytest

from edgeecg.sources import CSRC
from tools.mutants import Bench, Mutant, Outcome, random_mutants

REPEAT, CONFIRM = "classify/repeat.c", "detect/confirm.c"
EXPECTED = "limits->ms_q8[wave] = ms_q8 +"
FAULTS = {
    "prematurity is ignored": (REPEAT, "&& in_time &&", "&&"),
    "credit never runs out": (REPEAT, "credit->left && credit->left--", "credit->left"),
    "a wider repeated QRS": (REPEAT, EXPECTED, f"{EXPECTED} (wave == 4) * 20 * 256 +"),
    "a later repeated T": (REPEAT, EXPECTED, f"{EXPECTED} (wave == 7) * 25 * 256 +"),
    "a doubled height": ("announce.c", "= qrs->qr_uv;", "= (uint16_t)(2 * qrs->qr_uv);"),
    "Q at S": ("announce.c", "qrs->q_ticks * EDGEECG", "qrs->s_ticks * EDGEECG"),
    "lost beats": (
        "stream.c",
        "if (edgeecg_rhythms_a",
        "static int n; if (++n % 20 && edgeecg_rhythms_a",
    ),
    "lost events": (
        "complete.c",
        "config->on_event(",
        "static int n; if (++n % 20) config->on_event(",
    ),
    "blank features": (
        CONFIRM,
        "= edgeecg_to_int8(features[i])",
        "= i < 4 ? 0 : edgeecg_to_int8(features[i])",
    ),
    "a wrong tap": ("signal/condition.h", "LOWPASS_1 63", "LOWPASS_1 33"),
}


@pytest.fixture(scope="module")
def bench(data, program, tmp_path_factory):
    program("gcc")
    return Bench(tmp_path_factory.mktemp("bench"), [data / "mitdb/100", data / "mitdb/119"])


def mutant(path, old, new):
    return Mutant(path, (CSRC / path).read_text().index(old), old, new)


@pytest.mark.long
def test_each_is_caught(bench):
    outcomes = {
        name: bench.outcome(mutant(*fault), even_if_silent=name == "blank features")
        for name, fault in FAULTS.items()
    }
    assert outcomes == dict.fromkeys(FAULTS, Outcome.CAUGHT)
    assert bench.outcome(mutant(REPEAT, "spend(", "spend (")) is Outcome.SILENT
    assert bench.outcome(mutant(REPEAT, "spend(", "spend")) is Outcome.BROKEN


def test_mutants_change_code_and_leave_comments():
    text = (CSRC / REPEAT).read_text()
    mutants = random_mutants([REPEAT])
    assert len(mutants) > 100
    for path, at, old, new in mutants:
        assert (path, text[at : at + len(old)], old == new) == (REPEAT, old, False)
        assert text.rfind("/*", 0, at) <= text.rfind("*/", 0, at)
