"""The rates and the pause from which on there is an episode are configuration."""

import json
import subprocess

import numpy as np
import pytest

import edgeecg
from edgeecg import EdgeEcgError, Thresholds
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.sources import CSRC
from tests.signals import render, write_csv

FS = 250
INTERVALS_S = [60 / 44] * 30 + [0.85] * 20 + [2.4] + [0.85] * 20 + [*np.linspace(0.85, 0.5, 30)]
TIMES = np.cumsum([0.5, *INTERVALS_S, *[0.5] * 60])
ECG = render(TIMES, "N" * len(TIMES), TIMES[-1] + 0.5, FS)
KINDS = {"bradycardia", "pause", "tachycardia"}
CHANGES = [
    ({}, None),
    ({"tachycardia_bpm": 130}, "tachycardia"),
    ({"bradycardia_bpm": 35}, "bradycardia"),
    ({"pause_s": 2.6}, "pause"),
]


@pytest.mark.parametrize(("change", "gone"), CHANGES)
def test_the_device_and_the_summary_follow_them(change, gone):
    thresholds = Thresholds(**change)
    stream = edgeecg.Stream(FS, thresholds=thresholds)
    stream.push(ECG.signal)
    on_device = set(events_of(stream.events, C.EVENT_EPISODE)["episode"])
    assert on_device == {C.family("EPISODE_")[kind] for kind in KINDS - {gone}}
    for profile in ("minimal", "full"):
        analysis = edgeecg.analyze(ECG.signal, FS, profile, thresholds=thresholds)
        assert edgeecg.summarise(analysis).episode_counts.keys() == KINDS - {gone}


def test_the_commands_take_them(cli, tmp_path):
    athlete = ("--tachycardia", 180, "--bradycardia", 35, "--pause", 3)
    record = write_csv(tmp_path / "strap.csv", ECG)
    assert not json.loads(cli("analyze", record, "--out", tmp_path, "--json", *athlete).out)[
        "summary"
    ]["episodes"]
    assert (
        cli("export", "--fs", FS, "--stages", "episodes", "--out", tmp_path / "lib", *athlete).code
        == 0
    )
    assert "pause_ms = 3000" in (tmp_path / "lib/src/edgeecg_setup.c").read_text()
    proof = cli("verify", record, "--library", tmp_path / "lib", "--seconds", "inf")
    assert proof.code == 0, proof.out


def test_a_define_changes_the_default(program):
    source = '#include "rhythm/thresholds.h"\nEDGEECG_TACHYCARDIA_BPM'
    command = [program("gcc"), "-E", "-Werror", "-DEDGEECG_TACHYCARDIA_BPM=170", f"-I{CSRC}", "-"]
    assert subprocess.check_output(command, input=source, text=True).split()[-1] == "170"


@pytest.mark.parametrize(
    "wrong",
    [
        {"tachycardia_bpm": 300},
        {"bradycardia_bpm": 120},
        {"pause_s": -1},
        {"pause_s": "2"},
        {"pause_s": np.nan},
    ],
    ids=str,
)
def test_one_that_makes_no_sense_is_refused(wrong):
    with pytest.raises(EdgeEcgError, match="the threshold for"):
        Thresholds(**wrong)
