"""Half a minute of a record, or of synthetic signal, with what is true of each sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edgeecg.evaluate.reference_rhythms import as_mask, fast_runs, marked_spans
from edgeecg.io.record_labels import ALARM_S
from edgeecg.io.synthetic import render
from edgeecg.train.data.augment import resample
from edgeecg.train.data.motion import wandering
from edgeecg.train.data.records import Record

CLIP_S, LEAD_IN_S = 32, 14
LEAD_IN_SHARE, PLAIN_LEAD_IN_S = 0.6, 9  # of the clips that would begin in a ventricular rhythm
SYNTHETIC_ODDS = {"V": 0.5, "N": 0.2, "flutter": 0.15, "silence": 0.15}
ECTOPIC_MARKS = ("HGEA", "VER")  # rhythms full of V beats that are not marked one by one


@dataclass
class Clip:
    """A signal with the truth of each sample: 1, 0, or NaN where it is not known."""

    signal: np.ndarray
    fs: float
    ventricular: np.ndarray
    fibrillation: np.ndarray
    run: np.ndarray  # three or more fast V beats in a row
    silence: np.ndarray
    obscured: np.ndarray  # by artefacts, so that no rhythm can be made out
    alarm_from: int | None = None  # a run lies somewhere after this sample

    @property
    def truths(self) -> tuple[np.ndarray, ...]:
        return self.ventricular, self.fibrillation, self.run, self.silence, self.obscured

    def at_twice_the_rate(self) -> "Clip":
        doubled = Clip.plain(resample(self.signal, 1, 2).signal, 2 * self.fs)
        for truth, own in zip(doubled.truths, self.truths, strict=True):
            truth[:] = np.repeat(own, 2)
        doubled.alarm_from = self.alarm_from and 2 * self.alarm_from
        return doubled

    @classmethod
    def plain(cls, signal: np.ndarray, fs: float) -> "Clip":
        return cls(signal, fs, *np.zeros((5, len(signal))))


def ventricular_spans(record: Record) -> list[tuple[int, int]]:
    if not record.reference:
        return []
    reference, marked = record.reference, marked_spans(record.reference, len(record.leads))
    runs = fast_runs(reference.samples, reference.labels == "V", record.fs)
    return [(a, b) for a, b in (*marked["vt"], *marked["vf"], *runs) if a < b]


def clip_of(rng: np.random.Generator, record: Record, around: Sequence[tuple[int, int]]) -> Clip:
    fs, length = record.fs, len(record.leads)
    start = int(rng.integers(max(int(length - CLIP_S * fs), 1)))
    if around:
        odds = np.sqrt(np.diff(around).ravel())
        start = int(
            rng.integers(*around[rng.choice(len(around), p=odds / odds.sum())]) - LEAD_IN_S * fs
        )
    elif record.alarm:
        start = round(length - CLIP_S * fs)
    part = slice(max(start, 0), min(max(start, 0) + round(CLIP_S * fs), length))
    samples = np.arange(part.start, part.stop)
    if around and rng.random() < LEAD_IN_SHARE:
        samples = _with_lead_in(samples, around, round(PLAIN_LEAD_IN_S * fs))
    signal = record.lead(rng, samples)
    for cut in np.flatnonzero(np.diff(samples) > 1):
        signal[cut + 1 :] += signal[cut] - signal[cut + 1]
    clip = Clip.plain(signal, fs)
    if record.reference:
        _annotate(clip, record, samples)
    elif record.verdict == "noisy" or (record.alarm and not record.alarm.is_true):
        clip.obscured[:] = np.nan
    elif record.verdict == "other":
        clip.run[:] = np.nan
    elif record.alarm and record.alarm.is_true and record.alarm.kind in ("vt", "vf"):
        clip.ventricular[:] = clip.run[:] = np.nan
        clip.alarm_from = len(clip.signal) - round(ALARM_S * fs)
    elif record.alarm and record.alarm.is_true:
        clip.silence[:] = clip.run[:] = np.nan
    return clip


def _with_lead_in(samples: np.ndarray, events: Sequence[tuple[int, int]], count: int) -> np.ndarray:
    """A wearer's own beats come first. Else the lack of them would pass for a sign of VF."""
    stop = samples[0] + count
    for first, last in sorted(events, reverse=True):
        if first < stop and last > stop - count:
            stop = first
    return np.append(np.arange(stop - count, stop), samples[count:]) if stop >= count else samples


def _annotate(clip: Clip, record: Record, samples: np.ndarray) -> None:
    reference = record.reference
    assert reference

    def mask(spans: Sequence[tuple[int, int]], margin_s: float = 0) -> np.ndarray:
        margin, first = round(margin_s * clip.fs), samples[0]
        moved = [(a - margin - first, b + margin - first) for a, b in spans]
        return np.asarray(as_mask(moved, samples[-1] - first + 1)[samples - first])

    marked, is_v = marked_spans(reference, len(record.leads)), reference.labels == "V"
    fibrillation = mask(marked["vf"])
    ventricular = (
        fibrillation | mask(marked["vt"]) | mask(fast_runs(reference.samples, is_v, clip.fs), 0.2)
    )
    clip.ventricular[:], clip.fibrillation[:] = ventricular, fibrillation
    clip.run[mask([(a, b) for a, b, mark in reference.rhythm_spans if mark in ECTOPIC_MARKS])] = (
        np.nan
    )
    clip.run[ventricular] = 1
    # Marked asystole may hold slow, wide complexes, which the network should not learn to overlook.
    clip.silence[mask(marked["asystole"])] = np.nan
    for truth in (clip.ventricular, clip.run, clip.silence):
        truth[mask(marked["noise"]) & ~fibrillation] = np.nan


def synthetic_clip(rng: np.random.Generator) -> Clip:
    """Sinus rhythm, with a stretch of fast beats, narrow or wide, of flutter, or of nothing."""
    fs, start = 250, rng.uniform(4, 14)
    kind = rng.choice(list(SYNTHETIC_ODDS), p=list(SYNTHETIC_ODDS.values()))
    interval = 60 / np.exp(rng.uniform(np.log(105), np.log(320)))
    count = rng.choice([3, 4, 6, 12]) if kind in ("V", "N") and rng.random() < 0.45 else 200
    fast = start + interval * np.arange(count)
    slow = np.arange(0.5, CLIP_S, rng.uniform(0.55, 1.3))
    fast, slow = fast[fast < CLIP_S], slow[(slow < start - 0.4) | (slow > fast[-1] + 0.6)]
    beats = sorted(
        [(at, "N") for at in slow] + [(at, str(kind)) for at in fast if kind in ("V", "N")]
    )
    ecg = render(
        [at for at, _ in beats],
        [label for _, label in beats],
        CLIP_S,
        fs,
        noise_mv=np.exp(rng.uniform(np.log(0.002), np.log(0.03))),
        person=int(rng.integers(100)),
        seed=int(rng.integers(1000)),
    )
    clip = Clip.plain(ecg.signal * rng.choice([-1, 1]), fs)
    during = slice(round((fast[0] - 0.2) * fs), round((fast[-1] + 0.2) * fs))
    if kind == "silence":
        clip.silence[during] = 1
    elif kind != "N":
        clip.ventricular[during] = clip.run[during] = 1
        clip.fibrillation[during] = kind == "flutter" or interval < 0.21
    if kind == "flutter":
        clip.signal[during] += _flutter(rng, len(clip.signal[during]), fs)
    return clip


def _flutter(rng: np.random.Generator, count: int, fs: float) -> np.ndarray:
    """A wave that is faster than any stride. When it wanders much, it is like fibrillation."""
    seconds, unrest = np.arange(count) / fs, rng.random()
    hertz = rng.uniform(3.4, 7) * wandering(rng, seconds, 0.25 * unrest, 0.25)
    phase = 2 * np.pi * np.cumsum(hertz) / fs
    wave = np.sin(phase) + rng.uniform(0, 0.3) * np.sin(2 * phase + rng.uniform(0, 7))
    return np.asarray(rng.uniform(0.2, 1.2) * wandering(rng, seconds, 0.5 * unrest, 0.3) * wave)
