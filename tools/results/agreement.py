"""How closely the C follows the float reference on real records, and how soon it reports."""

import contextlib
import io
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edgeecg.cli import main
from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import Pipeline, to_counts
from edgeecg.errors import EdgeEcgError
from edgeecg.io import Recording, open_recording
from edgeecg.io.database import DS1, list_records
from edgeecg.progress import track
from edgeecg.reference.stage import Beat
from edgeecg.target.library import Contents, choose_contents
from edgeecg.target.verify import first_seconds
from edgeecg.target.verify.agreement import (
    Agreement,
    compare_runs,
    run_on_host,
    run_reference,
    witnesses_of,
)
from edgeecg.target.verify.allowances import Gauge
from edgeecg.target.verify.decisions import compare_decisions
from edgeecg.target.verify.waves import LIMITS
from tools.results import Folders, table

TITLE = "Fixed point against float, and delay"
EXCERPT_S = 60
DELAY_S = 30
NOISE_FROM_S = 300  # nstdb's records are clean until then
WHOLE = ("203", "105")  # the hardest of DS1 and of DS2
ENROLLED = ("101", "112")
GROUPS = ("DS1 and svdb", "other records")

Plant = Callable[[Sequence[Beat], float], list[Beat]]


@dataclass
class Summary:
    """Of many runs."""

    same: Counter[str] = field(default_factory=Counter)
    totals: Counter[str] = field(default_factory=Counter)
    nearest: dict[str, Gauge] = field(default_factory=dict)  # to its limit

    def count(self, name: str, same: int, total: int = 1) -> None:
        self.same[name] += same
        self.totals[name] += total

    def add(self, found: Agreement) -> None:
        self.count("runs that pass", all(check.ok for check in found.checks))
        for tally in filter(None, (*found.tallies, found.repeats)):
            self.count(f"{tally.name}: {tally.meaning}", tally.total - tally.differing, tally.total)
        for check, gauges in found.gauges.items():
            for gauge in gauges:
                name = f"{check}: {gauge.name}"
                self.nearest[name] = max(self.nearest.get(name, gauge), gauge, key=lambda g: g.used)

    def share(self, name: str) -> str:
        same, total = self.same[name], self.totals[name]
        return f"{same:,} of {total:,} ({same / total:.2%})" if total else ""

    def spread(self, name: str) -> str:
        gauge = self.nearest.get(name)
        return f"{gauge.value:.3g} of {gauge.allowed:.3g}{gauge.unit}" if gauge else ""


def measure(folders: Folders) -> str:
    records = list_records(folders.data / "mitdb")
    noisy = list(_noisy(folders.data))  # first, so that a missing database fails at once
    minimal, full = (choose_contents(name, None, None) for name in ("minimal", "full"))
    identity, pvc = _identity(folders.data / "mitdb"), choose_contents("full", "pvc-mlp", None)
    # The wave network does not depend on the labels, and in float it takes most of the time.
    pvc = replace(pvc, models={slot: pvc.models[slot] for slot in ("confirm", "pvc")})
    groups: dict[str, Summary] = defaultdict(Summary)
    caught = Summary()
    for record in track([*records, *list_records(folders.data / "svdb")], "records"):
        (recording,) = _starts([record], EXCERPT_S)
        for contents in (minimal, identity, pvc):
            planted = caught if contents is identity else None
            groups[_group(record)].add(_compare(recording, contents, planted))
    for recording in track(noisy, "noisy records"):
        for contents in (minimal, identity, pvc):
            groups[GROUPS[1]].add(_compare(recording, contents))
    for record in track(list_records(folders.data / "mitdb", WHOLE), "whole records"):
        (recording,) = _starts([record], np.inf)
        groups[_group(record)].add(_compare(recording, full))

    both = [groups[name] for name in GROUPS]
    shares = [[name, *(group.share(name) for group in both)] for name in both[0].totals]
    names = {name for group in both for name, gauge in group.nearest.items() if gauge.value}
    spreads = [[name, *(group.spread(name) for group in both)] for name in sorted(names)]
    delays = [[each.profile, *_delay_figures(records, each)] for each in (minimal, full)]
    return f"""
The int8 C core against the float64 reference, judged as [`verify`](verify.md#host-against-float)
does. The first {EXCERPT_S} s of each MIT-BIH and svdb record ran three times: with the `minimal`
profile, with `identity` (all of `full`, and a gallery of two people), and with the `pvc-mlp` model.
Records {" and ".join(WHOLE)} also ran whole, with `full`. The allowances were set on svdb and
on DS1, the training half of MIT-BIH. The other records are the rest of MIT-BIH, a noisy minute of
each nstdb record, and the wearable-motion logs of running. The noisy ones
[influenced the rules](#test-sets-that-influenced-the-design).

{table(("", *GROUPS), shares)}

The measured spread: for each measure, the run that came nearest to its allowance, as "measured of
allowed". A measure that was zero in every run is left out.

{table(("Measure", *GROUPS), spreads)}

Faults planted in the reference's beats, in the first {EXCERPT_S} s of each MIT-BIH and svdb record.
A run counts when the plant changes something in it. A bias needs five or more waves to show.

{table(("Plant", "Runs that fail"), [[name, caught.share(name)] for name in _plants()])}

Milliseconds from an R peak to its report, in the first {DELAY_S} s of each MIT-BIH record, pushed
one sample at a time. They include the first beats, which wait for the thresholds to be learnt.

{table(("Profile", "Median", "95th percentile", "Longest", "Highest median of a record"), delays)}
"""


def _group(record: Path) -> str:
    return GROUPS[0] if record.parent.name == "svdb" or record.name in DS1 else GROUPS[1]


def _starts(records: Sequence[Path], seconds: float) -> Iterable[Recording]:
    for record in records:
        yield first_seconds(open_recording(record, quiet=True), seconds)


def _noisy(data: Path) -> Iterator[Recording]:
    stressed = [record for record in list_records(data / "nstdb") if record.name[0].isdigit()]
    for recording in _starts(stressed, NOISE_FROM_S + EXCERPT_S):
        yield replace(recording, signal=recording.signal[round(NOISE_FROM_S * recording.fs) :])
    yield from _starts(_running_logs(data), EXCERPT_S)


def _running_logs(data: Path) -> list[Path]:
    folder = data / "wearable-motion"
    if not (logs := sorted(folder.glob("*_beh.csv"))):
        raise EdgeEcgError(f"{folder} has no logs of running (*_beh.csv). Put that database there.")
    return logs


def _identity(mitdb: Path) -> Contents:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        gallery = Path(folder) / "people.gallery"
        for name in ENROLLED:
            with contextlib.suppress(SystemExit):
                main(["enroll", name, str(mitdb / name), "--gallery", str(gallery)])
        return choose_contents("identity", None, gallery)


def _compare(recording: Recording, contents: Contents, caught: Summary | None = None) -> Agreement:
    """Also tries each plant, when there is `caught` to count them in."""
    counts, fs = to_counts(recording.signal), recording.fs
    events, taps = run_on_host(counts, fs, replace(contents, every_beat=True))
    reference, networks = run_reference(counts, fs, contents)
    if caught:
        witnesses = witnesses_of(networks, taps, reference.taps)
        # No plant bears on the other events, and comparing them takes most of the time.
        ours = events_of(events, C.EVENT_BEAT, C.EVENT_QUALITY)
        theirs = [event for event in reference.events if event.kind == C.EVENT_QUALITY]
        for name, plants in _plants().items():
            for beats in (plant(reference.beats, fs) for plant in plants):
                if beats != reference.beats:
                    planted = replace(reference, beats=beats, events=theirs)
                    tallies = compare_decisions(ours, planted, fs, len(counts), witnesses)
                    caught.count(name, not all(tally.check.ok for tally in tallies))
    found = compare_runs(events, taps, reference, networks, fs, len(counts))
    return found.with_repeats(*run_on_host(counts, fs, contents), events, fs)


def _plants() -> dict[str, list[Plant]]:
    return {
        "T offset moved by 100 ms": [partial(_move_limit, C.WAVE_T_OFFSET, 100)],
        **{
            f"{name} moved by 15 ms, each way": [partial(_move_limit, i, ms) for ms in (-15, 15)]
            for name, i in LIMITS.items()
        },
        "R moved by 15 ms": [partial(_move_r, 15)],
        "R moved by 5 ms": [partial(_move_r, -5)],
        "Every 20th label wrong": [partial(_relabel, None)],
        "5% of the labels, at random, turned to V": [partial(_relabel, C.LABEL_V)],
        "5% of the labels, at random, turned to N": [partial(_relabel, C.LABEL_N)],
        "Every 20th beat lost": [lambda beats, fs: [b for i, b in enumerate(beats) if i % 20 != 9]],
    }


def _move_limit(limit: int, ms: float, beats: Sequence[Beat], fs: float) -> list[Beat]:
    shifts = [round(ms * fs / 1000) * (i == limit) for i in range(C.WAVE_COUNT)]
    return [
        replace(b, waves=[w if w is None else w + s for w, s in zip(b.waves, shifts, strict=True)])
        for b in beats
    ]


def _move_r(ms: float, beats: Sequence[Beat], fs: float) -> list[Beat]:
    return [replace(beat, sample=beat.sample + round(ms * fs / 1000)) for beat in beats]


def _relabel(label: int | None, beats: Sequence[Beat], fs: float) -> list[Beat]:
    """Every 20th beat to the next class, or as many random ones to `label`."""
    if label is None:
        labels = {i: (beats[i].label + 1) % 5 for i in range(19, len(beats), 20)}
    else:
        others = np.random.default_rng(0).permutation(len(beats)).tolist()
        chosen = [i for i in others if beats[i].label != label][: len(beats) // 20]
        labels = dict.fromkeys(chosen, label)
    return [replace(beat, label=labels.get(i, beat.label)) for i, beat in enumerate(beats)]


def _delay_figures(records: Sequence[Path], contents: Contents) -> list[int]:
    delays = [_delays_ms(recording, contents) for recording in _starts(records, DELAY_S)]
    percentiles = np.percentile(np.concatenate(delays), [50, 95, 100])
    return [round(ms) for ms in (*percentiles, max(np.median(each) for each in delays))]


def _delays_ms(recording: Recording, contents: Contents) -> NDArray[np.float64]:
    pipeline, delays = Pipeline(recording.fs, contents.models), []
    for now, sample in enumerate(to_counts(recording.signal).reshape(-1, 1)):
        for event in pipeline.push(sample):
            if event["kind"] == C.EVENT_FOUND:
                delays.append(now - event["sample"])
    return 1000 * np.array(delays) / recording.fs
