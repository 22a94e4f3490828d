"""What the AF and verdict networks learn from: statistics of recent beats, made by the C core."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from edgeecg.constants import C
from edgeecg.core.pipeline import BlankModel, run
from edgeecg.evaluate.reference_rhythms import as_mask, marked_spans
from edgeecg.io.synthetic import render
from edgeecg.reference.features import FEATURES
from edgeecg.train.building.ingredients import upstream
from edgeecg.train.data.augment import add_noise, mix_leads, vary
from edgeecg.train.data.hand_held import usual_beats
from edgeecg.train.data.hospital import HospitalEcg
from edgeecg.train.data.motion import add_motion
from edgeecg.train.data.records import Record, in_parallel
from edgeecg.train.data.rhythm_steps import Diary, real_steps, steady_steps
from edgeecg.train.data.simulated_rhythms import cut_donors, set_to

VERDICTS = tuple(C.family("VERDICT_"))
NOT_AF = len(VERDICTS)
HOSPITAL_VARIANTS, LIKE_AF = 3, {"af", "pac", "pvc", "sinus_arrhythmia"}
CLIP_S, SIMULATED_BEATS = 45, 60
SINUS_LEAD_IN_BEATS = 30
CLIPS_OF_AN_HOUR = 60
# Some databases mark no rhythms. N beats whose intervals change by this many octaves may be AF.
UNMARKED_AF_CHANGE = 0.07

# Makes rows, given the number of sinus beats that lead into a made-up rhythm.
_AfJob = Callable[[np.random.Generator, int], "Rows"]


@dataclass(frozen=True)
class Rows:
    inputs: np.ndarray
    labels: np.ndarray
    records: np.ndarray  # the index of each one's record; -1 for a synthetic signal
    as_recorded: np.ndarray

    def where(self, mask: np.ndarray) -> "Rows":
        return Rows(*(column[mask] for column in vars(self).values()))


def _rows(inputs: np.ndarray, label: int, index: int, as_recorded: bool) -> Rows:
    return Rows(inputs, *(np.full(len(inputs), value) for value in (label, index, as_recorded)))


def joined(parts: Sequence[Rows]) -> Rows:
    return Rows(*(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])))


class _Cutter:
    def __init__(self, slot: str, outputs: int, alone: bool = False) -> None:
        """A network that is to run `alone` is cut behind no other."""
        self._slot, self.width = slot, len(FEATURES[f"{slot}-alone" if alone else slot])
        behind = {} if alone else upstream(slot)
        self._models = {**behind, slot: BlankModel(1, self.width, outputs)}

    def __call__(self, signal: np.ndarray, fs: float) -> np.ndarray:
        tap = f"{self._slot}_input"
        fs = float(np.clip(fs, C.MIN_RATE_HZ, C.MAX_RATE_HZ))
        return run(signal, fs, self._models, [tap])[1][tap].reshape(-1, self.width)


def verdict_rows(
    records: Sequence[Record], noises: Sequence[np.ndarray], variants: int, seed: int
) -> Rows:
    """The last verdict of each labelled record, as recorded and in variants that keep its label."""
    cut = _Cutter("verdict", C.VERDICT_COUNT)

    def rows_of(rng: np.random.Generator, job: tuple[int, int]) -> Rows:
        index, variant = job
        record = records[index]
        signal, fs = record.leads[:, 0], record.fs
        if variant:
            start, end = rng.integers(len(signal) // 12 + 1, size=2)
            signal, fs = (
                record.lead(rng, slice(start, len(signal) - end)),
                fs * 1.03 ** rng.uniform(-1, 1),
            )
            signal = add_noise(rng, signal, fs, (14, 30), noises, share=0.5)
        return _rows(cut(signal, fs)[-1:], VERDICTS.index(str(record.verdict)), index, not variant)

    jobs = [
        (i, variant)
        for i, record in enumerate(records)
        if record.verdict
        for variant in range(variants)
    ]
    return joined(in_parallel(rows_of, jobs, seed, "measuring beats"))


def hospital_rows(ecgs: Sequence[HospitalEcg], noises: Sequence[np.ndarray], seed: int) -> Rows:
    """The verdict's rows in mixes of the leads. Each is labelled AF, or else NOT_AF."""
    cut = _Cutter("verdict", C.VERDICT_COUNT)

    def rows_of(rng: np.random.Generator, index: int) -> Rows:
        ecg = ecgs[index]
        signal, fs, _ = vary(rng, ecg.leads, ecg.fs, snr_db=(16, 36), noises=noises, stretch=1.08)
        label = C.VERDICT_AF if "af" in ecg.findings else NOT_AF
        return _rows(cut(signal, fs)[-1:], label, index, False)

    # Flutter is AF to some who label and not to others.
    clear = [(index, ecg) for index, ecg in enumerate(ecgs) if "flutter" not in ecg.findings]
    jobs = [
        index
        for index, ecg in clear
        for _ in range(HOSPITAL_VARIANTS * (3 if ecg.findings & LIKE_AF else 1))
    ]
    return joined(in_parallel(rows_of, jobs, seed, "measuring hospital beats"))


def af_rows(
    records: Sequence[Record],
    noises: Sequence[np.ndarray],
    variants: int,
    seed: int,
    diaries: Sequence[Diary] = (),
    alone: bool = False,
) -> Rows:
    """From clips that are AF throughout, or nowhere."""
    cut = _Cutter("af", 1, alone)
    nothing = np.zeros((0, cut.width), np.int8)

    def simulated(variant: int, rng: np.random.Generator, lead_in: int) -> Rows:
        said = bool(variant % 2)
        return _rows(_after(cut(*_synthetic(rng, said, lead_in)), lead_in), said, -1, False)

    def rearranged(index: int, rng: np.random.Generator, lead_in: int) -> Rows:
        record = records[index]
        new, said = _set_to_real_rhythm(rng, record, diaries, lead_in)
        if not len(new):
            return _rows(nothing, 0, index, False)
        inputs = cut(add_noise(rng, new, record.fs, (14, 36), noises), record.fs)
        return _rows(_after(inputs, lead_in), said, index, False)

    def recorded(index: int, variant: int, rng: np.random.Generator, _: int) -> Rows:
        record = records[index]
        part, is_af = (
            _clip_of(rng, record) if record.reference else (slice(None), record.verdict == "af")
        )
        if is_af is None:
            return _rows(nothing, 0, index, False)
        signal, fs = record.leads[part, 0], record.fs
        if variant:
            signal, fs = record.lead(rng, part), fs * 1.25 ** rng.uniform(-1, 1)
            choice = rng.random()
            if choice < 0.3 and not is_af:
                fs *= rng.uniform(1, 1.5)
                signal = add_motion(rng, signal, fs, (0.2, 2.5))
            elif choice < 0.6:
                signal = add_noise(rng, signal, fs, (6, 24) if is_af else (-6, 14), noises, share=1)
        return _rows(cut(signal, fs), int(is_af), index, not variant)

    def rows_of(rng: np.random.Generator, job: _AfJob) -> Rows:
        # Half of the simulated AF follows sinus rhythm, which the classifier then still remembers.
        return job(rng, SINUS_LEAD_IN_BEATS * int(rng.integers(2)))

    jobs: list[_AfJob] = []
    for index, record in enumerate(records):
        clips = (
            1 + int(CLIPS_OF_AN_HOUR * len(record.leads) / record.fs / 3600)
            if record.reference
            else 1
        )
        # AF is rare, so its records come in more variants.
        marks = {mark for *_, mark in record.reference.rhythm_spans} if record.reference else ()
        has_af = record.verdict == "af" or "AFIB" in marks
        count = 0 if record.alarm else variants * (4 if has_af else 1)
        jobs += [partial(recorded, index, variant) for variant in range(count)] * clips
        if diaries and count and record.verdict in (None, "normal"):
            jobs += [partial(rearranged, index)] * clips
    jobs += [partial(simulated, variant) for variant in range(len(jobs) // 100)]
    return joined(in_parallel(rows_of, jobs, seed, "measuring beats"))


def _after(inputs: np.ndarray, lead_in: int) -> np.ndarray:
    """The rows whose window lies mostly after so many first beats."""
    beats = C.AF_LEAST_BEATS + C.AF_EVERY_BEATS * np.arange(len(inputs))
    return inputs[beats >= lead_in + 0.75 * C.AF_WINDOW_BEATS] if lead_in else inputs


def _clip_of(rng: np.random.Generator, record: Record) -> tuple[slice, bool | None]:
    """A part of an annotated record, and whether it is AF; None when it is mixed or in doubt."""
    reference, length = record.reference, len(record.leads)
    assert reference
    start = int(rng.integers(max(int(length - CLIP_S * record.fs), 1)))
    part = slice(start, min(start + round(CLIP_S * record.fs), length))
    shares = {
        kind: as_mask([(a - start, b - start) for a, b in spans], part.stop - start).mean()
        for kind, spans in marked_spans(reference, length).items()
    }
    if shares["af"] or shares["flutter"] or shares["vf"] or shares["noise"]:
        return part, True if shares["af"] > 0.95 else None
    inside = (reference.samples >= start) & (reference.samples < part.stop)
    changes = np.abs(np.diff(np.log2(np.maximum(np.diff(reference.samples[inside]), 1))))
    normal = reference.labels[inside] == "N"
    changes = changes[normal[2:] & normal[1:-1] & normal[:-2]]
    marks_rhythms = len(reference.rhythm_spans) > 1
    in_doubt = not marks_rhythms and len(changes) > 8 and np.median(changes) > UNMARKED_AF_CHANGE
    return part, None if in_doubt else False


def _set_to_real_rhythm(
    rng: np.random.Generator, record: Record, diaries: Sequence[Diary], lead_in: int
) -> tuple[np.ndarray, bool]:
    """The record's beats at another person's times, and whether those are AF. Mostly they are
    rich in atrial beats, which look the most like it. Empty when there is nothing to go by."""
    if record.reference:
        beats, labels = record.reference.samples, record.reference.labels
    else:
        beats = usual_beats(record)
        labels = np.full(len(beats), "N")
    donors = cut_donors(rng, record.leads, record.fs, beats, labels)
    drawn = [
        list(islice(real_steps(rng, diaries), SIMULATED_BEATS)) for _ in range(rng.choice([1, 3]))
    ]
    steps = max(drawn, key=lambda steps: sum(step.kind == "S" for step in steps))
    kinds = {step.kind for step in steps} - {"V"}
    if donors is None or ("f" in kinds and len(kinds) > 1):
        return np.zeros(0), False
    steps = [*islice(steady_steps(rng, donors.cycle_s), lead_in), *steps]
    leads = set_to(rng, donors, steps, sum(step.interval_s for step in steps)).leads
    return mix_leads(rng, leads), "f" in kinds


def _synthetic(rng: np.random.Generator, is_af: bool, lead_in: int) -> tuple[np.ndarray, float]:
    """Random intervals without P waves, or a strong sinus arrhythmia."""
    fs, count = 250, 150
    swing = rng.uniform(0.05, 0.25) * np.sin(np.arange(count) * rng.uniform(0.6, 1.6))
    intervals = rng.uniform(0.5, 1.1) * np.exp(
        rng.normal(0, rng.uniform(0.14, 0.3), count) if is_af else swing
    )
    intervals[:lead_in] = rng.uniform(0.6, 1.1)
    times = np.cumsum(np.maximum(intervals, 0.3))
    seconds = CLIP_S + times[lead_in]
    times = times[times < seconds]
    ecg = render(
        times,
        "N" * len(times),
        seconds,
        fs,
        noise_mv=rng.uniform(0.005, 0.03),
        person=int(rng.integers(100)),
    )
    for onset, offset in (
        zip(ecg.waves["p_onset"][lead_in:], ecg.waves["p_offset"][lead_in:], strict=True)
        if is_af
        else ()
    ):
        if 0 <= onset < offset:
            ecg.signal[onset:offset] = np.linspace(
                ecg.signal[onset], ecg.signal[offset], offset - onset
            )
    return ecg.signal, fs
