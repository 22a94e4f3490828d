"""Short strips of ECG with marked wave limits, and random variations of them."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d

from edgeecg.constants import WAVES, C
from edgeecg.evaluate.database import QT_ANNOTATOR
from edgeecg.io import read
from edgeecg.io.database import read_waves
from edgeecg.io.formats.wfdb_record import read_header
from edgeecg.io.leads import is_other_signal
from edgeecg.train.data.augment import add_noise, draw_noise, qrs_height, resample

RATE_HZ = C.RATE_HZ
MARKS = (*WAVES[:4], "sample", *WAVES[4:])
P_ONSET, P_PEAK, P_OFFSET, QRS_ONSET, R_PEAK, QRS_OFFSET, T_ONSET, T_PEAK, T_OFFSET = range(9)
STRIP_BEATS = 24
LONGEST_RR_S = 3.0

# For the stretch from each mark to the next: how far its length may change, and the
# stretch whose change it shares.
STRETCHES = np.array([1.2, 1.2, 2.2, 1.25, 1.25, 1.6, 1.25, 1.25, 2.5])
SAME_WAVE = np.array([0, 0, 2, 3, 3, 5, 6, 6, 8])
FIBRILLATING_SHARE = 0.14
JUNCTIONAL_SHARE = 0.14  # regular, and without P waves
GAIN = 1.7  # P and T become up to this many times taller or lower


@dataclass(frozen=True, eq=False)
class Strip:
    lead: str
    signal: np.ndarray  # mV at the core's rate
    others: np.ndarray  # the record's leads over the same time, one in each row
    marks: np.ndarray  # a row of MARKS for each beat, in ticks; NaN where there is none
    lacks_p: np.ndarray  # by beat; a wave may also be unmarked because annotation stops there
    lacks_t: np.ndarray
    own_marks: bool  # marked on this lead alone, not on all together


def _annotated_leads(record: Path) -> list[tuple[int, str, str]]:
    """Index, name and annotation extension: the lead's name (LUDB), or q1c (QT Database)."""
    leads = []
    for index, name in enumerate(read_header(record).sig_name or []):
        extensions = [str(name).lower(), QT_ANNOTATOR]
        present = [ext for ext in extensions if Path(f"{record}.{ext}").is_file()]
        if present and not is_other_signal(str(name)):
            leads.append((index, extensions[0], present[0]))
    return leads


def read_strips(record: Path) -> list[Strip]:
    leads = _annotated_leads(record)
    recordings = [read(record, lead=index, quiet=True) for index, _, _ in leads]
    resampled = [resample(np.nan_to_num(r.signal), r.fs, RATE_HZ) for r in recordings]
    length = min((len(variant.signal) for variant in resampled), default=0)
    signals = np.array([variant.signal[:length] for variant in resampled], np.float32)
    strips = []
    for row, (_, lead, extension) in enumerate(leads):
        beats = read_waves(record, extension)
        marks = np.column_stack([np.where(beats[m] < 0, np.nan, beats[m]) for m in MARKS])
        for run in _runs(marks * resampled[row].scale):
            start = max(0, int(run[0, R_PEAK] - 0.45 * RATE_HZ))
            part = signals[:, start : int(run[-1, R_PEAK] + 0.9 * RATE_HZ)].copy()
            lacks_p, lacks_t = np.isnan(run[:, P_PEAK]), np.isnan(run[:, T_PEAK])
            # Annotation may begin and end at a QRS complex, or leave out T waves altogether.
            lacks_p[0] &= lacks_p[1]
            lacks_t[-1] = False
            lacks_t &= not np.isnan(run[:, T_PEAK]).all() or extension == lead
            if part.shape[1] > RATE_HZ:
                strips.append(
                    Strip(lead, part[row], part, run - start, lacks_p, lacks_t, extension == lead)
                )
    return strips


def _runs(marks: np.ndarray) -> list[np.ndarray]:
    """Split the beats where annotation pauses, and into pieces of a similar length."""
    pauses = np.flatnonzero(np.diff(marks[:, R_PEAK]) > LONGEST_RR_S * RATE_HZ) + 1
    runs = [run for run in np.split(marks, pauses) if len(run) > 1]
    return [part for run in runs for part in np.array_split(run, -(-len(run) // STRIP_BEATS))]


def vary_strip(rng: np.random.Generator, strip: Strip) -> Strip:
    """The strip as another heart, lead and device might give it, with its marks moved along."""
    other = strip.others[rng.integers(len(strip.others))]
    share = rng.normal(0, 0.2) * np.std(strip.signal) / (np.std(other) or 1)
    strip = replace(strip, signal=strip.signal + np.float32(share) * other)
    count = len(strip.marks)
    atria = rng.random()
    is_junctional = atria > 1 - JUNCTIONAL_SHARE
    if atria < FIBRILLATING_SHARE:
        strip = _fibrillating(rng, strip)
    elif is_junctional:
        # Half of the time the P waves go or come back.
        lacks_p = (np.arange(count) < rng.integers(count)) | (rng.random() < 0.5)
        strip = _without_p(strip, lacks_p[:: rng.choice([-1, 1, 1])])
    if rng.random() < 0.02:
        strip = _without_t(strip)
    ectopic = (rng.random(count) < rng.uniform(0.1, 0.5)) & (rng.random() < 0.15)
    strip = _reshaped(rng, _without_p(strip, ectopic), ectopic, is_junctional)
    signal = strip.signal * rng.choice([-1, 1]) * 2 ** rng.uniform(-1, 1)
    signal = add_noise(rng, signal, RATE_HZ, (16, 36), share=0.4)
    if is_junctional or rng.random() < 0.2:  # or only a perfectly straight line would lack a P wave
        signal += rng.normal(0, qrs_height(signal, RATE_HZ) * rng.uniform(0, 0.02), len(signal))
    # Any beat may be the first that the core sees.
    start = int(rng.uniform(0, min(1.5 * RATE_HZ, len(signal) / 4)))
    return replace(strip, signal=signal[start:], marks=strip.marks - start)


def _bridged(signal: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """The signal with a straight line across each (start, stop) that is known."""
    signal = signal.copy()
    for start, stop in spans[~np.isnan(spans).any(axis=1)].clip(0).astype(int):
        wave = signal[start:stop]
        if len(wave):
            wave[:] = np.linspace(wave[0], wave[-1], len(wave))
    return signal


def _without_p(strip: Strip, beats: np.ndarray) -> Strip:
    spans = _filled(strip.marks)[:, [P_ONSET, QRS_ONSET]] - [3, 1]
    beats = beats & ~np.isnan(spans).any(axis=1)
    signal = _bridged(strip.signal, spans[beats])
    return replace(strip, signal=signal, lacks_p=strip.lacks_p | beats)


def _without_t(strip: Strip) -> Strip:
    spans = _filled(strip.marks)[:, [QRS_OFFSET, T_OFFSET]] + [2, 6]
    lacks_t = strip.lacks_t | ~np.isnan(spans).any(axis=1)
    return replace(strip, signal=_bridged(strip.signal, spans), lacks_t=lacks_t)


def _fibrillating(rng: np.random.Generator, strip: Strip) -> Strip:
    """Put the waves of atrial fibrillation or flutter, from none to tall, in place of P."""
    flat = _without_p(strip, np.ones(len(strip.marks), bool))
    height, length = np.abs(strip.signal - flat.signal).max(), len(strip.signal)
    if rng.random() < 0.3:
        # Flutter conducts every few waves, so it keeps step with the beats.
        r = strip.marks[:, R_PEAK]
        r = np.r_[r[0] - 2 * RATE_HZ, r, r[-1] + 2 * RATE_HZ]
        waves = np.rint(np.diff(r) / RATE_HZ * rng.uniform(3.8, 5.8)).clip(1)
        cycles = np.interp(np.arange(length), r, np.r_[0, waves.cumsum()])
        phase = 2 * np.pi * (cycles + rng.random())
        ripple = 1.5 * np.sin(phase) + rng.uniform(0, 0.8) * np.sin(2 * phase + rng.uniform(0, 7))
    else:
        pace_hz = rng.uniform(4.5, 8) + uniform_filter1d(rng.normal(0, 10, length), 30)
        ripple = np.sin(2 * np.pi * np.cumsum(pace_hz) / RATE_HZ)
        ripple += 0.4 * draw_noise(rng, length, RATE_HZ)
    return replace(flat, signal=flat.signal + ripple * height * rng.uniform(0, 0.4))


def _filled(marks: np.ndarray) -> np.ndarray:
    """The marks, with those that are missing put where the other beats have them."""
    relative = marks - marks[:, [R_PEAK]]
    known = (~np.isnan(relative)).sum(axis=0)
    typical = np.nansum(relative, axis=0) / np.where(known, known, np.nan)
    return np.where(np.isnan(marks), marks[:, [R_PEAK]] + typical, marks)


def _reshaped(
    rng: np.random.Generator, strip: Strip, ectopic: np.ndarray, is_junctional: bool
) -> Strip:
    """Give each wave and segment another length and height, and make `ectopic` beats ventricular.

    The changes are smoothed, since a kink at a limit would give its place away.
    """
    ticks = np.arange(len(strip.signal))
    filled = _filled(strip.marks).ravel()
    known = np.flatnonzero(~np.isnan(filled))
    edges = np.maximum.accumulate(filled[known])
    latest = (np.searchsorted(edges, ticks, "right") - 1).clip(0)
    # Far from any mark there may be beats that were not annotated.
    near = np.abs(ticks - edges[latest]) < 0.4 * RATE_HZ

    def by_tick(factors: np.ndarray, smoothing: int) -> np.ndarray:
        return uniform_filter1d(np.where(near, factors.ravel()[known[latest]], 1), smoothing)

    irregular = rng.random() < (0.85 if strip.lacks_p.all() and not is_junctional else 0.1)
    pace = by_tick(_stretches(rng, ectopic, irregular), 7) * np.exp(rng.uniform(-0.25, 0.15))
    times = np.cumsum(pace) - pace[0]

    anchors = edges[known % len(MARKS) == QRS_ONSET]
    levels = np.interp(anchors, ticks, strip.signal)
    baseline = np.interp(ticks, anchors, levels) if len(anchors) else np.median(strip.signal)
    signal = baseline + (strip.signal - baseline) * by_tick(_gains(rng, ectopic), 11)
    return replace(
        strip,
        signal=np.interp(np.arange(int(times[-1])), times, signal),
        marks=np.interp(strip.marks, ticks, times, left=np.nan, right=np.nan),
    )


def _stretches(rng: np.random.Generator, ectopic: np.ndarray, irregular: bool) -> np.ndarray:
    """By beat and mark: how much longer the time to the next mark becomes."""
    stretches = np.tile((STRETCHES ** rng.uniform(-1, 1, len(MARKS)))[SAME_WAVE], (len(ectopic), 1))
    if rng.random() < 0.2:  # few records are fast, with P close behind T
        stretches[:, QRS_OFFSET:T_OFFSET] *= 0.85
        stretches[:, T_OFFSET] = rng.uniform(0.05, 0.4)
    stretches[:, T_OFFSET] *= np.exp(rng.normal(0, 0.6 if irregular else 0.05, len(ectopic)))
    early, wide = rng.uniform(0.1, 0.6), rng.uniform(1.3, 2.0)
    stretches[ectopic] *= [early, early, early, wide, wide, rng.uniform(0.2, 0.7), 1.1, 1.1, 2.0]
    stretches[:-1][ectopic[1:], T_OFFSET] = early
    return stretches


def _gains(rng: np.random.Generator, ectopic: np.ndarray) -> np.ndarray:
    """By beat and mark: how much taller the signal up to the next mark becomes."""
    p, t = GAIN ** rng.uniform(-1, 1, 2)
    gains = np.tile([p, p, p, 1, 1, t, t, t, t], (len(ectopic), 1))
    qrs, t = rng.choice([-1, 1], 2) * rng.uniform([0.7, 1.0], [2.2, 2.5])
    gains[ectopic, QRS_ONSET:T_OFFSET] *= [qrs, qrs, t, t, t]
    return gains
