"""What the ventricular network learns from: windows cut by the C core, and what is true of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edgeecg.constants import C
from edgeecg.core.pipeline import BlankModel, run
from edgeecg.evaluate.reference_rhythms import as_mask, fast_runs, marked_spans
from edgeecg.io.record_labels import ALARM_S
from edgeecg.io.synthetic import render
from edgeecg.train.building.ingredients import upstream
from edgeecg.train.data.augment import add_noise, draw_noise, qrs_height, resample
from edgeecg.train.data.motion import add_motion, wandering
from edgeecg.train.data.records import Record, in_parallel
from edgeecg.train.data.tachycardia import SHAPE_S, lay_in, made_up_wide_shape, shape_at
from edgeecg.train.data.wear import fill_losses, log_uniform, loose_lead, spikes

SECOND_S = C.SECOND_FRAMES * C.FRAME_TICKS / C.RATE_HZ
SIGNAL_BYTES = C.WINDOW_POINTS * C.WINDOW_CHANNELS
INPUT_BYTES = SIGNAL_BYTES + C.WINDOW_FEATURES
CLIP_S, LEAD_IN_S = 32, 14
SYNTHETIC = -1  # in place of a record's index
SYNTHETIC_SHARE = 0.06
SUDDEN_SHARE = 0.16  # of the clips without a ventricular rhythm
SLOWED_SHARE, SLOWEST = 0.45, 1.7
SHAPES_EACH = 12
LOSSY_SHARE, PADDING_S = 0.15, (0.6, 0.9)
LEAD_IN_SHARE, PLAIN_LEAD_IN_S = 0.6, 9  # of the clips that would begin in a ventricular rhythm
SYNTHETIC_ODDS = {"V": 0.5, "N": 0.2, "flutter": 0.15, "silence": 0.15}
# Of the clips: those around a ventricular rhythm, other annotated ones, alarms, and verdicts.
SHARES = np.array([0.33, 0.24, 0.25, 0.18])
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

    @classmethod
    def plain(cls, signal: np.ndarray, fs: float) -> "Clip":
        return cls(signal, fs, *np.zeros((5, len(signal))))


@dataclass(frozen=True)
class Windows:
    inputs: np.ndarray
    targets: np.ndarray  # a column for each edgeecg_sees_t; NaN where unknown
    records: np.ndarray  # the index of each one's record
    alarms: np.ndarray  # a number for the windows of one clip of which some hold a run; else -1

    def where(self, mask: np.ndarray) -> "Windows":
        return Windows(*(column[mask] for column in vars(self).values()))


def collect(
    records: Sequence[Record], noises: Sequence[np.ndarray], clips: int, seed: int
) -> Windows:
    blank = BlankModel(2, INPUT_BYTES, C.PROBABILITY_COUNT)  # its answers keep the network running
    models: dict[str, object] = {**upstream("ventricular"), "ventricular": blank}
    events = [_ventricular_spans(record) for record in records]
    groups = [
        [i for i, spans in enumerate(events) if spans],
        [i for i, record in enumerate(records) if record.reference],
        [i for i, record in enumerate(records) if record.alarm],
        [i for i, record in enumerate(records) if record.verdict],
    ]
    shares = SHARES * [bool(group) for group in groups]
    odds = [
        np.array([_odds(records[i], events[i] if at == 0 else []) for i in group])
        for at, group in enumerate(groups)
    ]

    shapes = [own for record in records if (own := _ventricular_shapes(record))]

    def cut(rng: np.random.Generator, number: int) -> Windows:
        if rng.random() < SYNTHETIC_SHARE:
            index, clip = SYNTHETIC, _synthetic(rng)
        else:
            group = rng.choice(len(groups), p=shares / shares.sum())
            index = rng.choice(groups[group], p=odds[group] / odds[group].sum())
            clip = _clip_of(rng, records[index], events[index] if group == 0 else [])
        inputs, targets, before_alarm = _windows(_varied(rng, clip, noises, shapes), models)
        return Windows(
            inputs, targets, np.full(len(inputs), index), np.where(before_alarm, number, -1)
        )

    parts = in_parallel(cut, range(clips), seed, "cutting windows")
    return Windows(
        *(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
    )


def _odds(record: Record, events: Sequence[tuple[int, int]]) -> float:
    if events:  # long and many episodes count for more, but not in proportion
        return float(sum(stop - start for start, stop in events) / record.fs + 5) ** 0.35
    return (
        3.0 if record.alarm and record.alarm.is_true and record.alarm.kind in ("vt", "vf") else 1.0
    )


def _ventricular_spans(record: Record) -> list[tuple[int, int]]:
    if not record.reference:
        return []
    reference, marked = record.reference, marked_spans(record.reference, len(record.leads))
    runs = fast_runs(reference.samples, reference.labels == "V", record.fs)
    return [(a, b) for a, b in (*marked["vt"], *marked["vf"], *runs) if a < b]


def _ventricular_shapes(record: Record) -> list[np.ndarray]:
    """Of some V beats that no other beat overlaps, in each lead. They are one high."""
    if not record.reference:
        return []
    samples, labels = record.reference.samples, record.reference.labels
    alone = samples[:-1][(labels[:-1] == "V") & (np.diff(samples) > 0.7 * record.fs)]
    reach = round(record.fs)
    shapes = [
        shape_at(lead[sample - reach : sample + reach], record.fs, reach)
        for sample in alone[alone > reach][:: len(alone) // SHAPES_EACH + 1]
        for lead in record.leads.T
    ]
    return [shape / np.ptp(shape) for shape in shapes if np.ptp(shape)]


def _clip_of(rng: np.random.Generator, record: Record, around: Sequence[tuple[int, int]]) -> Clip:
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


def _synthetic(rng: np.random.Generator) -> Clip:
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


def _varied(
    rng: np.random.Generator,
    clip: Clip,
    noises: Sequence[np.ndarray],
    shapes: Sequence[Sequence[np.ndarray]],
) -> Clip:
    is_plain = not (clip.ventricular.any() or clip.silence.any())
    choice = rng.random() if len(clip.signal) > 12 * clip.fs else 1.0
    clip.fs *= 1.15 ** rng.uniform(-1, 1)
    if rng.random() < SLOWED_SHARE * (0.3 if is_plain else 1):
        clip.fs /= SLOWEST ** rng.random()
    if is_plain and choice < 1 and rng.random() < SUDDEN_SHARE:
        _quicken(rng, clip, shapes)
        is_plain = False
    if is_plain and choice < 0.25:
        clip.fs *= rng.uniform(1, 1.8)  # a heart at exercise
        if rng.random() < 0.8:
            clip.signal = add_motion(rng, clip.signal, clip.fs, (0.3, 3.5))
            clip.obscured[:] = np.nan
    elif is_plain and choice < 0.39:
        _interrupt(rng, clip, noises)
    elif is_plain and choice < 0.53:
        _loosen(rng, clip, noises)
    elif choice < (0.66 if is_plain else 0.25):
        clip.obscured[:] = np.nan
        clip.signal = add_noise(
            rng, clip.signal, clip.fs, (-10, 8) if is_plain else (6, 24), noises, share=1
        )
    if rng.random() < LOSSY_SHARE:
        # In the window, a gap of any length is as long as the core's padding.
        packets_s = PADDING_S if rng.random() < 0.7 else (0.02, 0.7)
        clip.signal = fill_losses(rng, clip.signal, clip.fs, packets_s)[0]
    if clip.fs < C.MIN_RATE_HZ:
        clip = Clip(
            resample(clip.signal, 1, 2).signal,
            2 * clip.fs,
            *(np.repeat(truth, 2) for truth in clip.truths),
            clip.alarm_from and 2 * clip.alarm_from,
        )
    clip.fs = float(np.clip(clip.fs, C.MIN_RATE_HZ, C.MAX_RATE_HZ))
    return clip


def _quicken(rng: np.random.Generator, clip: Clip, shapes: Sequence[Sequence[np.ndarray]]) -> None:
    """A sudden tachycardia: of wide beats, which is VT, or of the wearer's own, which is not."""
    fs, signal = clip.fs, clip.signal
    events, _ = run(signal, np.clip(fs, C.MIN_RATE_HZ, C.MAX_RATE_HZ))
    peaks = events["sample"][events["kind"] == C.EVENT_BEAT]
    peaks = peaks[(peaks > 4 * fs) & (peaks < len(signal) / 2)]
    if not len(peaks):
        return
    start, choice = rng.choice(peaks) + round(rng.uniform(0.2, 0.35) * fs), rng.random()
    is_wide = choice > 0.22
    if not is_wide:
        shape = shape_at(signal, fs, rng.choice(peaks)) * (SHAPE_S > -0.09)
    else:
        own = shapes[rng.integers(len(shapes))] if shapes and choice < 0.75 else ()
        shape = own[rng.integers(len(own))] if len(own) else made_up_wide_shape(rng)
        shape = shape * qrs_height(signal, fs) * log_uniform(rng, 0.6, 2.4) * rng.choice([-1, 1])
    interval_s = 60 / log_uniform(rng, 104, 200)
    stop = start + round((rng.integers(3, 12) * interval_s + 0.2) * fs)
    span = slice(start, stop if rng.random() < 0.25 else len(signal))
    beats = lay_in(rng, signal, fs, span, shape, interval_s)
    for truth in clip.truths:
        truth[span] = 0
    if is_wide and len(beats) >= C.VT_BEATS:
        clip.ventricular[span] = clip.run[span] = 1


def _interrupt(rng: np.random.Generator, clip: Clip, noises: Sequence[np.ndarray]) -> None:
    """From some moment on: no beats, or faint ones."""
    fs, signal = clip.fs, clip.signal
    height, start = qrs_height(signal, fs), round(rng.uniform(0.25, 0.55) * len(signal))
    rest, level = signal[start:], np.median(signal[start - round(fs) : start])
    seconds = np.arange(len(rest)) / fs
    noise = height * draw_noise(rng, len(rest), fs, noises)
    floor = noise * np.exp(rng.uniform(np.log(0.002), np.log(0.05)))
    floor += rng.normal(0, height * 0.015 * rng.random() ** 2, len(rest))
    choice = rng.random()
    if choice < 0.66:
        p_waves = np.exp(
            -0.5 * ((seconds % rng.uniform(0.55, 1.1) - 0.3) / rng.uniform(0.02, 0.035)) ** 2
        )
        rest[:] = level + floor + p_waves * height * rng.uniform(-0.14, 0.14) * (rng.random() < 0.4)
        if rng.random() < 0.3:
            paced_s = np.arange(0.3, seconds[-1], rng.uniform(0.6, 1.2))
            rest += spikes(rng, paced_s, len(rest), fs) * height * log_uniform(rng, 0.5, 10)
        clip.silence[start:] = 1
    elif choice < 0.78:  # the amplifier is overloaded, and recovers
        away_s = rng.uniform(2, 7)
        back = np.clip((seconds - away_s) / rng.uniform(1, 5), 0, 1)
        swing = height * rng.uniform(0.7, 3) * rng.choice([-1, 1]) * np.minimum(seconds / 0.15, 1)
        rest[:] = (
            level + (rest - level) * back + swing * np.exp(-seconds / rng.uniform(1, 4)) + floor / 8
        )
        clip.obscured[start:] = np.nan
    else:
        rest[:] = level + (rest - level) / rng.uniform(3, 15) + floor / 8
    if rng.random() < 0.5:
        signal[:] = np.round(signal * 200 / (height or 1)) * height / 200


def _loosen(rng: np.random.Generator, clip: Clip, noises: Sequence[np.ndarray]) -> None:
    """From some moment on, or all along, there is no heart."""
    start = round(max(rng.uniform(-0.4, 0.55), 0) * len(clip.signal))
    noise = loose_lead(rng, len(clip.signal) - start, clip.fs, noises)
    clip.signal[start:] = clip.signal[max(start - 1, 0)] + noise
    clip.silence[start:] = np.nan  # an open input is quiet too; the core knows what came before
    clip.obscured[start:] = 1


def _windows(clip: Clip, models: dict[str, object]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # Otherwise a clip that begins with plain beats would never be looked at.
    _, taps = run(clip.signal, clip.fs, models, ["ventricular_input"], every_beat=True)
    inputs = taps["ventricular_input"].reshape(-1, INPUT_BYTES)
    ends_s = SECOND_S * (C.WARM_UP_SECONDS + np.arange(len(inputs)))
    # A window has no time of its own, so a missing one would shift the labels of the rest.
    assert len(inputs) >= len(clip.signal) / clip.fs / SECOND_S - C.WARM_UP_SECONDS - 1

    def shares(truth: np.ndarray, from_s: float, to_s: float) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most of that time before each end for which it may be true."""
        first, last = (
            np.clip((ends_s - s) * clip.fs, 0, len(truth) - 1).astype(int) for s in (from_s, to_s)
        )
        sums = (np.cumsum(np.nan_to_num(truth, nan=unknown)) for unknown in (0, 1))
        least, most = ((total[last] - total[first]) / np.maximum(last - first, 1) for total in sums)
        return least, most

    def target(truth: np.ndarray, from_s: float, to_s: float, no: float, yes: float) -> np.ndarray:
        least, most = shares(truth, from_s, to_s)
        return np.select([least >= yes, most <= no], [1.0, 0.0], np.nan)

    sustained = target(clip.ventricular, 3.2, 0.2, 0.35, 0.85)
    columns = {
        C.PROBABILITY_SUSTAINED: sustained,
        C.PROBABILITY_FIBRILLATION: np.where(
            sustained == 1, target(clip.fibrillation, 3.2, 0.2, 0.3, 0.7), np.nan
        ),
        C.PROBABILITY_RUN: target(clip.run, 4.7, 0.1, 0, 0.15),
        C.PROBABILITY_NO_RECOVERY: target(
            np.maximum(clip.ventricular, clip.obscured), 3.2, 0.2, 0.35, 0.85
        ),
        C.PROBABILITY_SILENCE: target(clip.silence, 3.0, 0.1, 0.7, 0.99),
    }
    targets = np.stack([columns[at] for at in range(C.PROBABILITY_COUNT)], 1, dtype=np.float32)
    return inputs, targets, (ends_s - 2) * clip.fs > (clip.alarm_from or np.inf)
