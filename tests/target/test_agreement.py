"""Each comparison with the float reference fails when either side is falsified."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from edgeecg.constants import C
from edgeecg.core.beats import EVENT
from edgeecg.core.pipeline import join_events, to_counts
from edgeecg.io import open_recording
from edgeecg.io.database import list_records
from edgeecg.reference.features import FEATURES
from edgeecg.reference.stage import Context, Event, Inference
from edgeecg.report.demo import demo_ecg
from edgeecg.target.library import choose_contents
from edgeecg.target.verify import agreement, first_seconds
from edgeecg.target.verify.core import run_on_host
from edgeecg.target.verify.decisions import compare_decisions
from edgeecg.target.verify.episodes import KINDS
from edgeecg.target.verify.waves import LIMITS
from tests import rhythm_signals
from tests.rhythm_signals import overloaded
from tests.signals import synthesize
from tests.target.libraries import enrolled_gallery

FS = 250
COUNTS = to_counts(synthesize(60, FS, rhythm="NNNNNNNNVVNNNNNNVNVNVNVNNNN", noise_mv=0.03).signal)


def failed(found):
    return {check.name.removeprefix("host = float: ") for check in found.checks if not check.ok}


def verified(counts, fs, contents):
    return agreement.compare_with_reference(
        counts, fs, contents, *run_on_host(counts, fs, contents)
    )


@pytest.fixture(scope="module")
def compare(tmp_path_factory):
    """compare(change, plant) falsifies the host's events and taps, and the reference's trace."""
    contents = choose_contents(
        "identity", None, enrolled_gallery(tmp_path_factory.mktemp("ids")), every_beat=True
    )
    events, taps = run_on_host(COUNTS, FS, contents)
    trace, networks = agreement.run_reference(COUNTS, FS, contents)

    def falsified(change=None, plant=None):
        ours = join_events([events]), {name: rows.copy() for name, rows in taps.items()}
        theirs = deepcopy(trace)
        if change:
            change(*ours)
        if plant:
            plant(theirs)
        with pytest.MonkeyPatch.context() as patch:
            # The networks take most of the time, and no plant in the reference touches them.
            patch.setattr(agreement, "_ROWS_COMPARED", 40 if change else 8)
            return agreement.compare_runs(*ours, theirs, networks, FS, len(COUNTS))

    return falsified


@pytest.fixture(scope="module")
def failures(compare):
    return lambda *args, **kwargs: failed(compare(*args, **kwargs))


def test_nothing_fails_unprovoked(failures):
    assert failures(lambda events, taps: None) == set()


@pytest.mark.parametrize(
    ("kind", "field", "error", "check"),
    [
        (C.EVENT_BEAT, "sample", 4, "beats"),
        (C.EVENT_BEAT, "rr_ms", 3, "beats"),
        (C.EVENT_BEAT, "label", 1, "labels"),
        (C.EVENT_BEAT, "waves", 5, "wave limits"),
        (C.EVENT_QUALITY, "quality", 1, "quality"),
        (C.EVENT_HEART_RATE, "heart_rate_bpm", 1, "heart rates"),
        (C.EVENT_EPISODE, "episode_beats", 1, "episodes"),
        (C.EVENT_EPISODE, "episode_duration_ms", 50, "episodes"),
        (C.EVENT_VERDICT, "sample", 250, "verdicts"),
        (C.EVENT_VERDICT, "verdict_beats", 5, "verdicts"),
        (C.EVENT_VERDICT, "verdict_seconds", 1, "verdicts"),
        (C.EVENT_IDENTITY, "person", 1, "identity"),
        (C.EVENT_IDENTITY, "accepted", 1, "identity"),
        (C.EVENT_IDENTITY, "score_q15", -1500, "identity"),
    ],
)
def test_falsified_events_fail(failures, kind, field, error, check):
    def change(events, taps):
        events[field][events["kind"] == kind] += error

    # Heart rates are replayed from the intervals.
    assert failures(change) - ({"heart rates"} if field == "rr_ms" else set()) == {check}


@pytest.mark.parametrize(
    ("tap", "check"),
    [
        *((signal, "signals") for signal in agreement.SIGNALS),
        ("classify_input", "classify network"),
        ("classify_output", "classify network"),
        ("delineate_output", "delineate network"),
        ("embed_input", "embed network"),
        ("ventricular_input", "ventricular network"),
        ("af_input", "af network"),
    ],
)
def test_a_falsified_stage_fails(failures, tap, check):
    def change(events, taps):
        taps[tap] = np.roll(taps[tap], 1, axis=-1)

    assert failures(change) == {check}


@pytest.mark.parametrize("tap", ["delineate_input", "delineate_output", "classify_input"])
def test_one_wrong_value_of_a_network_fails(failures, tap):
    def change(events, taps):
        taps[tap] = taps[tap].astype(int)
        taps[tap][:, 3] += 10

    assert failures(change) == {f"{tap.split('_')[0]} network"}


@pytest.mark.parametrize(
    ("limit", "ms"), [("T offset", 100), *((name, ms) for name in LIMITS for ms in (-15, 15))]
)
def test_one_moved_limit_fails_and_is_named(compare, limit, ms):
    def plant(trace):
        for beat in trace.beats:
            if beat.waves[LIMITS[limit]] is not None:
                beat.waves[LIMITS[limit]] += int(ms * FS / 1000)

    (check,) = (check for check in compare(plant=plant).checks if not check.ok)
    assert check.name == "host = float: wave limits"
    assert limit in check.detail


@pytest.mark.parametrize("samples", [-4, -1, 1, 4])
def test_moved_r_peaks_fail(failures, samples):
    def plant(trace):
        for beat in trace.beats:
            beat.sample += samples

    assert "beats" in failures(plant=plant)


@pytest.mark.parametrize(("first_lead", "fails"), [(0.001, False), (0.2, True)])
def test_r_may_move_to_the_trough_only_after_a_tie(failures, first_lead, fails):
    def plant(trace):
        for beat in trace.beats[40:50]:
            beat.margins.rival_sample, beat.margins.r_lead = beat.sample, 0.2
            beat.sample += 10
        trace.beats[40].margins.r_lead = first_lead

    assert ("beats" in failures(plant=plant)) == fails


def test_one_beat_in_twenty_lost_fails(failures):
    def plant(trace):
        del trace.beats[3::18]

    assert "beats" in failures(plant=plant)


CHOICES = {
    "every 20th": lambda labels: np.arange(10, len(labels), 20),
    "random": lambda labels: np.random.default_rng(0).choice(len(labels), 3, replace=False),
    "of one class": lambda labels: np.flatnonzero(labels == C.LABEL_V)[:3],
    "just one": lambda labels: [30],
}


@pytest.mark.parametrize("choose", CHOICES.values(), ids=CHOICES)
@pytest.mark.parametrize("step", [1, 2, 4])
def test_a_few_wrong_labels_fail_on_either_side(failures, choose, step):
    def change(events, taps):
        beats = np.flatnonzero(events["kind"] == C.EVENT_BEAT)
        chosen = beats[choose(events["label"][beats])]
        events["label"][chosen] = (events["label"][chosen] + step) % 5

    def plant(trace):
        for index in choose(np.array([beat.label for beat in trace.beats])):
            trace.beats[index].label = (trace.beats[index].label + step) % 5

    assert "labels" in failures(change)
    assert "labels" in failures(plant=plant)


def test_wrong_labels_do_not_excuse_their_episodes(monkeypatch):
    infer = Context.infer

    def wrongly(context, slot, *inputs):
        output = infer(context, slot, *inputs)
        if slot == "classify" and len(context.taps["classify_input"]) % 20 == 9:
            output = np.roll(output, 1)
        return output

    monkeypatch.setattr(Context, "infer", wrongly)
    assert failed(verified(COUNTS, FS, choose_contents("full", None, None))) == {
        "labels",
        "episodes",
    }


def test_a_close_call_explains_a_label(compare):
    def plant(trace):
        beat = trace.beats[2]
        beat.label, beat.margins.labels = C.LABEL_S, {beat.label: 5, C.LABEL_S: 0}

    found = compare(plant=plant)
    assert failed(found) == set()
    assert [(t.differing, t.excused) for t in found.tallies if t.name == "labels"] == [(1, 1)]


@pytest.mark.parametrize(("first", "expected"), [(10, set()), (40, {"wave limits"})])
def test_a_lost_beat_excuses_only_its_neighbours(compare, first, expected):
    def plant(trace):
        for beat in trace.beats[first - 2 : first + 7]:
            beat.waves[C.WAVE_QRS_ONSET] -= 10
        del trace.beats[10]

    assert failed(compare(plant=plant)) & {"beats", "wave limits"} == expected


@pytest.mark.parametrize("model", [None, "pvc-mlp"])
@pytest.mark.parametrize(("seconds", "fs"), [(1, 250), (3, 100), (8, 1000), (20, 128)])
def test_short_excerpts_with_gaps_pass(seconds, fs, model):
    signal = synthesize(20, fs, noise_mv=0.05).signal[: seconds * fs]
    signal[5 * fs : 6 * fs] = np.nan
    assert failed(verified(to_counts(signal), fs, choose_contents("full", model, None))) == set()


@pytest.mark.parametrize(
    ("beat_differs", "expected"), [(True, set()), (False, {"delineate network"})]
)
def test_inputs_may_drift_only_after_a_differing_beat(failures, beat_differs, expected):
    def change(events, taps):
        taps["qrs"][7, 0] += 9 * beat_differs

    def plant(trace):
        trace.taps["delineate_input"][6:] += 9

    assert failures(change, plant) == expected


RHYTHMS = {
    "vt": lambda: rhythm_signals.fast("V", 170, 12, 28, 36),
    "too fast": lambda: rhythm_signals.fast("N", 280, 12, 24, 30),
    "vf": lambda: rhythm_signals.fibrillating(12, 28, 36),
    "asystole": lambda: rhythm_signals.silent(12, 24, 32),
    "af": lambda: rhythm_signals.irregular(10, 45, 60),
}


@pytest.mark.parametrize(("model", "gap_s"), [(None, 0), (None, 0.5), (None, 6), ("pvc-mlp", 0)])
@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_each_rhythm_passes(rhythm, model, gap_s):
    signal = RHYTHMS[rhythm]().signal
    signal[20 * FS : round((20 + gap_s) * FS)] = np.nan
    assert failed(verified(to_counts(signal), FS, choose_contents("full", model, None))) == set()


@pytest.fixture(scope="module")
def sinus():
    """Both sides' runs on a signal in which nothing is a close call."""
    counts = to_counts(synthesize(60, FS, rhythm="N", noise_mv=0.01).signal)
    contents = choose_contents("full", None, None, every_beat=True)
    return *run_on_host(counts, FS, contents), *agreement.run_reference(counts, FS, contents)


def failing_episodes(sinus, ours, theirs, inferences=()):
    """Gives each side an episode of 20 s, as (kind, start in seconds) or None."""
    events, _, trace, _ = sinus
    trace = replace(
        trace, taps={}, inferences={"ventricular": list(inferences)}, events=list(trace.events)
    )
    figures = {"episode_ended": 1, "episode_beats": 0, "episode_duration_ms": 20_000}
    if ours:
        event = np.zeros(1, EVENT)
        where = {"kind": C.EVENT_EPISODE, "episode": ours[0], "sample": ours[1] * FS}
        for field, value in (figures | where).items():
            event[field] = value
        events = join_events([events, event])
    if theirs:
        trace.events.append(
            Event(theirs[1] * FS, C.EVENT_EPISODE, {"episode": theirs[0], **figures})
        )
    return {t.name for t in compare_decisions(events, trace, FS, 60 * FS) if not t.check.ok}


@pytest.mark.parametrize("kind", KINDS, ids=KINDS.values())
def test_an_episode_that_is_dropped_moved_or_of_another_kind_fails(sinus, kind):
    episode, check = (kind, 20), {f"{KINDS[kind]} episodes"}
    assert failing_episodes(sinus, episode, episode) == set()
    assert failing_episodes(sinus, None, episode) == check
    assert failing_episodes(sinus, episode, None) == check
    assert failing_episodes(sinus, (kind, 30), episode) == check
    for other in KINDS.keys() - {kind}:
        assert failing_episodes(sinus, (other, 20), episode) == check | {f"{KINDS[other]} episodes"}


@pytest.mark.parametrize(
    ("output", "held_until_s", "fails"),
    [
        (C.PROBABILITY_FIBRILLATION, 40, False),
        (C.PROBABILITY_FIBRILLATION, 25, True),
        (C.PROBABILITY_SILENCE, 40, True),
    ],
)
def test_a_close_call_explains_its_own_decision_while_it_is_held(
    sinus, output, held_until_s, fails
):
    inferences = [Inference(22 * FS, {output: 3})]
    inferences += [Inference(second * FS, held={output}) for second in range(23, held_until_s)]
    assert (
        bool(failing_episodes(sinus, (C.EPISODE_VT, 20), (C.EPISODE_VF, 20), inferences)) == fails
    )


@pytest.mark.parametrize(("behind", "fails"), [(5, False), (200, True)])
def test_another_verdict_fails_unless_it_was_close(sinus, behind, fails):
    events, _, trace, _ = sinus
    trace = deepcopy(trace)
    verdict = next(event for event in trace.events if event.kind == C.EVENT_VERDICT)
    other = verdict.values["rhythm"] = (verdict.values["rhythm"] + 1) % C.VERDICT_COUNT
    verdict.margins["rhythm"] = [behind * (rhythm != other) for rhythm in range(C.VERDICT_COUNT)]
    wrong = {t.name for t in compare_decisions(events, trace, FS, 60 * FS) if not t.check.ok}
    assert wrong == ({"verdicts"} if fails else set())


def failing_inputs(sinus, slot, columns, factor):
    events, taps, trace, networks = sinus
    rows = trace.taps[f"{slot}_input"].copy()
    rows[:, columns] *= factor
    trace = replace(trace, taps={**trace.taps, f"{slot}_input": rows})
    return failed(agreement.compare_runs(events, taps, trace, {slot: networks[slot]}, FS, 60 * FS))


@pytest.mark.parametrize(
    ("slot", "feature"),
    [("ventricular", "knows_plain"), ("af", "mean_has_p"), ("verdict", "all_beats")],
)
def test_a_feature_with_a_wrong_scale_fails(sinus, slot, feature):
    column = [f.name for f in FEATURES[slot]].index(feature) - len(FEATURES[slot])
    assert failing_inputs(sinus, slot, column, 1) == set()
    assert failing_inputs(sinus, slot, column, 2) == {f"{slot} network"}


@pytest.mark.parametrize("channel", range(C.WINDOW_CHANNELS))
def test_a_wrong_channel_of_the_window_fails(sinus, channel):
    points = slice(channel, C.WINDOW_CHANNELS * C.WINDOW_POINTS, C.WINDOW_CHANNELS)
    assert failing_inputs(sinus, "ventricular", points, 0.8) == {"ventricular network"}


def passes(path, profile):
    recording = first_seconds(open_recording(path, quiet=True), 60)
    contents = choose_contents(profile, None, None)
    return not failed(verified(to_counts(recording.signal), recording.fs, contents))


def test_a_clipping_amplifier_passes():
    contents = choose_contents("full", None, None)
    assert failed(verified(to_counts(overloaded()), 250, contents)) == set()


@pytest.mark.parametrize("profile", ["minimal", "full"])
def test_the_demo_passes(profile):
    ecg, contents = demo_ecg(), choose_contents(profile, None, None)
    assert failed(verified(to_counts(ecg.signal), ecg.fs, contents)) == set()


@pytest.mark.long
@pytest.mark.parametrize("profile", ["minimal", "full"])
@pytest.mark.parametrize("database", ["mitdb", "svdb"])
def test_the_first_minute_of_every_record_passes(data, database, profile):
    records = list_records(data / database)
    assert records
    assert [record.name for record in records if not passes(record, profile)] == []
