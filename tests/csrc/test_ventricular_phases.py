"""The ventricular stage's state machine, with a script in place of its network."""

import subprocess
from itertools import groupby
from pathlib import Path

import pytest

from edgeecg.constants import C
from edgeecg.core.rhythm import EPISODE_KINDS
from edgeecg.sources import CSRC

PHASES = {number: name for name, number in C.family("PHASE_").items()}
SOURCES = ("stage.c", "rhythm/ventricular.c", "rhythm/window.c", "rhythm/finding.c")


def seconds(count, flat=False, **probabilities):
    values = [probabilities.pop(name, 0) for name in C.family("PROBABILITY_")]
    assert not probabilities
    return [f"s {int(flat)} {' '.join(map(str, values))}"] * count


def beats(count, label="N", rr_ms=900, confidence=255):
    return [f"b {rr_ms} {getattr(C, f'LABEL_{label}')} {confidence}"] * count


SINUS = (beats(1) + seconds(1)) * 4
VT = {"sustained": 255, "no_recovery": 255}
ARTEFACT = {"no_recovery": 255}
BRIEF_VT = SINUS + beats(1, "V", 400) + seconds(5, **VT)
LONG_VT = BRIEF_VT + seconds(C.ESTABLISHED_SECONDS, **VT)
BEGUN, ESTABLISHED = "quiet +vt sustained", "quiet +vt sustained established"

# What happens in turn: each new phase, and each episode's beginning (+) and end (-).
SCRIPTS = {
    "sinus rhythm": (SINUS * 3, "quiet"),
    "one second is too little": (SINUS + seconds(1, **VT) + seconds(3), "quiet"),
    "VT that stops": (BRIEF_VT + seconds(4), f"{BEGUN} quiet -vt"),
    "VT that turns to VF": (
        BRIEF_VT + seconds(5, **VT, fibrillation=255),
        f"{BEGUN} -vt +vf",
    ),
    "hysteresis": (BRIEF_VT + seconds(8, sustained=170), BEGUN),
    "an artefact ends brief VT": (BRIEF_VT + seconds(4, **ARTEFACT), f"{BEGUN} quiet -vt"),
    "but not VT that has lasted": (LONG_VT + seconds(50, **ARTEFACT), ESTABLISHED),
    "unless for a minute": (LONG_VT + seconds(64, **ARTEFACT), f"{ESTABLISHED} quiet -vt"),
    "recovery ends it": (LONG_VT + seconds(6), f"{ESTABLISHED} quiet -vt"),
    "so do slow beats": (
        LONG_VT + (beats(1) + seconds(1, **VT)) * 6,
        f"{ESTABLISHED} quiet -vt",
    ),
    "VF is not VT again for a few answers": (
        BRIEF_VT + (seconds(4, **VT, fibrillation=255) + seconds(4, **VT)) * 3,
        f"{BEGUN} -vt +vf established",
    ),
    "without a heart the network must be sure for long": (seconds(9, **VT) + seconds(4), "quiet"),
    "and then it is believed": (seconds(14, **VT), BEGUN),
    "it outlasts a brief gap": ([*BRIEF_VT, "g 1", *seconds(2, **VT)], BEGUN),
    "but not a long one": ([*BRIEF_VT, "g 0", *seconds(2)], f"{BEGUN} -vt quiet"),
    "its window is not reported again": (
        BRIEF_VT + beats(3, "V", 700) + (beats(1, "V") + seconds(1, run=255)) * 5 + seconds(1),
        f"{BEGUN} aftermath -vt quiet",
    ),
    "sure labels prove a run": (
        SINUS + beats(3, "V", 400) + seconds(5),
        "quiet +vt aftermath quiet -vt",
    ),
    "unsure ones do not": (SINUS + beats(3, "V", 400, 150) + seconds(5), "quiet"),
    "without the network": (
        SINUS + beats(3, "V", 400, 150) + seconds(1, run=150) + seconds(4),
        "quiet +vt aftermath quiet -vt",
    ),
    "a run that the labels missed": (
        SINUS + beats(1, "V") + seconds(2, run=255) + seconds(2),
        "quiet +vt aftermath -vt quiet",
    ),
    "needs one V beat": (SINUS + seconds(2, run=255), "quiet"),
    "asystole": (SINUS + seconds(7, silence=255) + beats(1), "quiet +asystole -asystole"),
    "needs a heart to have been seen": (seconds(12, silence=255), "quiet"),
    "and the lead to stay on": (SINUS + seconds(1, True) + seconds(9, silence=255), "quiet"),
}


@pytest.fixture(scope="module")
def build(program, tmp_path_factory):
    def build(change=("", "")):
        folder = tmp_path_factory.mktemp("scripted")
        table = (CSRC / "rhythm/ventricular_phase.h").read_text()
        assert change[0] in table
        # Its include guard keeps the real one out.
        (folder / "phase.h").write_text(table.replace(*change))
        sources = [Path(__file__).with_name("scripted_ventricular.c"), *(CSRC / s for s in SOURCES)]
        command = [program("gcc"), "-include", "phase.h", f"-I{CSRC}", *sources, "-o", "stage"]
        subprocess.run(command, cwd=folder, check=True)
        return folder / "stage"

    return build


@pytest.fixture(scope="module")
def stage(build):
    return build()


def output_of(stage, script):
    text = subprocess.check_output([stage], input="\n".join(script), text=True)
    return [(word, int(number)) for word, number in map(str.split, text.splitlines())]


def story(stage, script):
    output, phase, words = output_of(stage, script), None, []
    for word, number in output:
        if word == "phase" and number != phase:
            words.append(PHASES[phase := number])
        elif word in ("began", "ended"):
            words.append(("+" if word == "began" else "-") + EPISODE_KINDS[number])
    return " ".join(words)


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_script_gives_its_phases_and_episodes(stage, name):
    script, expected = SCRIPTS[name]
    assert story(stage, script) == expected


def test_a_sustained_rhythm_claims_every_beat_but_a_slow_plain_one(stage):
    script = beats(1, rr_ms=400) + BRIEF_VT + beats(1, rr_ms=400) + beats(1)
    claims = [number for word, number in output_of(stage, script) if word == "claimed"]
    assert [(claim, len(list(run))) for claim, run in groupby(claims)] == [(0, 6), (1, 1), (0, 1)]


def test_a_wrong_transition_is_caught(build):
    faulty = build(("{QUIET, AFTER, AFTER, ESTAB}", "{QUIET, AFTER, AFTER, AFTER}"))
    wrong = [name for name, (script, told) in SCRIPTS.items() if story(faulty, script) != told]
    assert wrong == ["but not VT that has lasted"]
