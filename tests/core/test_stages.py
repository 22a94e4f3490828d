"""Choosing stages, in Python and on the command line."""

import json

import numpy as np
import pytest

import edgeecg
from edgeecg.constants import C
from edgeecg.core.pipeline import Pipeline
from edgeecg.models import choose_profile, load_bundle, select_models
from edgeecg.reference.features import for_card
from edgeecg.stage_table import PRESETS, STAGES, TAPS
from tests.released.commands import command_options
from tests.rhythm_signals import FS, fast, irregular
from tests.signals import synthesize, write_csv, write_record

ECTOPY = synthesize(40, FS, rhythm="NNNNNNNVNNNN")
AF = irregular(20, 80, 100)


def findings(ecg, **choice):
    """What kinds of result the core gives."""
    stream = edgeecg.Stream(FS, **choice)
    beats, events = stream.push(ecg.signal), stream.events
    episodes = events["episode"][events["kind"] == C.EVENT_EPISODE]
    given = {
        "classes": beats["confidence"].any(),
        "waves": (beats["qrs_onset"] >= 0).any(),
        "episodes": C.EVENT_HEART_RATE in events["kind"],
        "ventricular": C.EPISODE_VT in episodes,
        "af": C.EPISODE_AF in episodes,
        "verdict": C.EVENT_VERDICT in events["kind"],
    }
    assert len(beats) > 30
    return {name for name, is_given in given.items() if is_given}


def test_numbers_in_the_table_are_unique_and_stages_need_only_earlier_ones():
    assert [stage.number for stage in STAGES.values()] == list(range(len(STAGES)))
    assert [tap.number for tap in TAPS.values()] == list(range(len(TAPS)))
    assert len(TAPS) == sum(len(stage.taps) for stage in STAGES.values())


@pytest.mark.parametrize(
    ("stage", "ecg", "expected"),
    [
        ("beats", ECTOPY, set()),
        ("confirm", ECTOPY, set()),
        ("classes", ECTOPY, {"classes"}),
        ("waves", ECTOPY, {"waves"}),
        ("episodes", ECTOPY, {"episodes"}),
        ("af", AF, {"af"}),
        ("ventricular", fast("V", 170), {"classes", "waves", "ventricular"}),
        ("verdict", AF, {"classes", "waves", "verdict"}),
        ("identity", ECTOPY, set()),
    ],
)
def test_a_stage_gives_its_results_and_no_others(stage, ecg, expected):
    assert findings(ecg, stages=[stage]) == expected


def test_stages_add_to_a_profile_that_is_named_and_to_no_other():
    assert choose_profile().name == "full"
    assert choose_profile(stages="AF, episodes").stages == ("beats", "episodes", "af")
    assert choose_profile("full", ["identity"]).name == "identity"
    assert choose_profile(stages=[]).name == "minimal"


def test_the_stages_of_a_profile_give_its_very_results():
    whole, named = (edgeecg.analyze(AF.signal, FS, stages=s) for s in (None, PRESETS["full"]))
    assert whole.beats.tobytes() == named.beats.tobytes()
    assert whole.events.tobytes() == named.events.tobytes()


def test_af_alone_finds_what_the_full_profile_does():
    alone, full = (
        edgeecg.summarise(edgeecg.analyze(AF.signal, FS, stages=s)) for s in (["af"], None)
    )
    assert alone.episode_counts["af"] == 1
    assert alone.af_burden_percent == pytest.approx(full.af_burden_percent, abs=10)
    assert (alone.rhythm, alone.qrs_ms) == (None, None)


@pytest.mark.parametrize(("stages", "burden"), [("af", 0), ("verdict", None)])
def test_af_that_was_not_sought_has_no_burden(stages, burden):
    analysis = edgeecg.analyze(ECTOPY.signal, FS, stages=stages)
    assert edgeecg.summarise(analysis).af_burden_percent == burden


def test_labels_and_limits_change_nothing_that_af_alone_reads():
    def inputs(stages):
        pipeline = Pipeline(FS, select_models(choose_profile(stages=stages)), ["af_input"])
        pipeline.push_mv(np.concatenate([ECTOPY.signal, AF.signal]))
        return pipeline.tap("af_input")[-5:]

    assert inputs("af").shape == (5, len(for_card("af-alone")))
    assert np.array_equal(inputs("af"), inputs("af,classes"))
    assert np.array_equal(inputs("af"), inputs("af,waves"))
    assert inputs("af,classes,waves").shape == (5, len(for_card("af")))
    assert load_bundle("af-alone").card["features"] == for_card("af-alone")


@pytest.mark.parametrize("slot", ["ventricular", "af", "verdict"])
def test_the_core_refuses_a_network_that_reads_waves_without_them(slot):
    with pytest.raises(edgeecg.EdgeEcgError, match="a model does not"):
        Pipeline(FS, {slot: load_bundle(slot)})


def test_the_core_refuses_a_network_of_a_stage_that_is_not_chosen():
    with pytest.raises(edgeecg.EdgeEcgError, match="a model does not"):
        Pipeline(FS, {"confirm": load_bundle("qrs-confirm")}, stages=["episodes"])


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--stages afib", "unknown stage 'afib'. Choose from: beats, confirm,"),
        ("--stages af,", "unknown stage ''"),
        ("--stages full", "Or give --profile full"),
        ("--profile af", "Or give --stages af"),
        ("--stages af --model af", "Add classes,waves to --stages"),
        ("--stages waves --model pvc-mlp", "Add classes to --stages"),
        ("--stages af --detector cnn", "Drop --profile and --stages"),
    ],
)
def test_a_bad_choice_says_what_to_give(options, advice, cli, tmp_path):
    code, out, err = cli("analyze", "absent.csv", "--out", tmp_path, *options.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert advice in err


def test_the_command_says_what_it_brings_in(cli, tmp_path):
    write_csv(tmp_path / "a.csv", ECTOPY)
    options = ("--stages", "verdict,waves", "--stages", "episodes", "--report", "--json")
    code, out, err = cli("analyze", tmp_path / "a.csv", "--out", tmp_path, *options)
    assert (code, err.splitlines()[0]) == (
        0,
        "the verdict stage brings in confirm and classes, which it needs",
    )
    assert json.loads(out)["stages"] == [
        "beats",
        "confirm",
        "classes",
        "waves",
        "episodes",
        "verdict",
    ]


def test_evaluate_scores_only_what_was_sought(cli, tmp_path):
    write_record(tmp_path, "a", ECTOPY)
    command = ("evaluate", tmp_path, "--start", 0, "--stages", "af")
    assert json.loads(cli(*command, "--json").out)["episodes"].keys() == {"af"}
    assert "asystole" not in cli(*command).out


def test_every_command_that_takes_a_profile_takes_stages():
    takers = {
        name: options for name, options in command_options().items() if "--profile" in options
    }
    assert len(takers) >= 6
    assert [name for name, options in takers.items() if "--stages" not in options] == []
