"""The faults of real wear, each made from a minute of one person's plain sinus rhythm.

They are written apart from the simulations that the networks are trained on.
"""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt

import edgeecg
from edgeecg.core.summary import Summary
from edgeecg.io.database import read_reference
from edgeecg.train.data.augment import qrs_height, resample

MINUTE_S = 60
ALARMS = {"vt", "vf", "asystole", "af"}
HISS_MV = 0.01


class Minute(NamedTuple):
    signal: np.ndarray
    fs: float
    beats_s: np.ndarray
    motion: np.ndarray  # electrode noise at the same rate, with an RMS of 1

    def span(self, start_s: float, stop_s: float) -> slice:
        return slice(round(start_s * self.fs), round(stop_s * self.fs))


class Result(NamedTuple):
    analysis: edgeecg.Analysis
    summary: Summary

    @property
    def kinds(self) -> set[str]:
        return set(self.summary.episode_counts)

    def seconds_of(self, *kinds: str) -> float:
        return sum(e.duration_s for e in self.summary.episodes if e.kind in kinds)


def result_of(signal: np.ndarray, fs: float) -> Result:
    analysis = edgeecg.analyze(signal, fs)
    return Result(analysis, edgeecg.summarise(analysis))


def plain_minutes(records: Sequence[Path], motion: edgeecg.Recording) -> Iterator[Minute]:
    """The first of each record that has one: only N beats, at 50 to 100 a minute and regular."""
    for place, record in enumerate(records):
        recording, reference = edgeecg.read(record, quiet=True), read_reference(record)
        fs, times_s = recording.fs, reference.samples / recording.fs
        noise = resample(motion.signal, motion.fs, fs).signal[round(place * MINUTE_S * fs) :]
        for start_s in range(0, int(times_s[-1]) - MINUTE_S, 10):
            inside = (times_s >= start_s) & (times_s < start_s + MINUTE_S)
            intervals = np.diff(times_s[inside])
            is_plain = set(reference.symbols[inside]) == {"N"} and 0.6 < intervals.mean() < 1.2
            if is_plain and np.abs(np.diff(intervals)).max() < 0.15:
                signal = recording.signal[round(start_s * fs) :][: round(MINUTE_S * fs)]
                part = np.resize(noise, len(signal))
                yield Minute(
                    signal, fs, times_s[inside] - start_s, (part - part.mean()) / part.std()
                )
                break


def heartless(rng: np.random.Generator, motion: np.ndarray, fs: float) -> np.ndarray:
    """Motion and hum, then handling, then an open input."""
    seconds = np.arange(len(motion)) / fs
    handled_s, length_s = rng.uniform(0.4, 0.8) * seconds[-1], rng.uniform(1, 4)
    hum = np.sin(2 * np.pi * rng.choice([50, 60]) * seconds)
    band = butter(2, (2, 15), "bandpass", fs=fs, output="sos")
    handling = sosfiltfilt(band, rng.normal(size=len(seconds)))
    swell = np.sin(np.pi * np.clip((seconds - handled_s) / length_s, 0, 1)) ** 2
    loose = motion * rng.uniform(0.1, 0.8) + hum * rng.uniform(0, 0.5)
    open_input = hum * rng.uniform(0, 0.06) + rng.normal(0, HISS_MV, len(seconds))
    signal = np.where(seconds < handled_s + length_s, loose, open_input)
    return np.asarray(signal + handling / handling.std() * swell * rng.uniform(1, 6))


def _silenced(rng: np.random.Generator, minute: Minute, seconds: float) -> tuple[np.ndarray, float]:
    """Without a beat for at least that long. Also gives the time of the last one before."""
    last_s = minute.beats_s[minute.beats_s > 25][0]
    next_s = minute.beats_s[minute.beats_s >= last_s + seconds][0]
    signal = minute.signal.copy()
    _erase(rng, signal[minute.span(last_s + 0.45, next_s - 0.25)])
    return signal, last_s


def _chord(wave: np.ndarray) -> np.ndarray:
    return np.asarray(np.linspace(wave[0], wave[-1], len(wave)))


def _erase(rng: np.random.Generator, part: np.ndarray) -> None:
    part[:] = _chord(part) + rng.normal(0, HISS_MV, len(part))


def _retimed(
    rng: np.random.Generator, minute: Minute, times_s: np.ndarray, p_wave: bool = True
) -> np.ndarray:
    """Their own beats at other times, with or without the P wave."""
    offsets = np.arange(round((-0.26 if p_wave else -0.07) * minute.fs), round(0.42 * minute.fs))
    signal = rng.normal(0, HISS_MV, round((times_s[-1] + 0.6) * minute.fs))
    for time_s, own_s in zip(times_s, np.resize(minute.beats_s[1:-1], len(times_s)), strict=True):
        wave = minute.signal[round(own_s * minute.fs) + offsets]
        signal[round(time_s * minute.fs) + offsets] += wave - _chord(wave)
    return signal


def _keeps_its_figures(minute: Minute, signal: np.ndarray, fs: float) -> bool:
    """No pause, and the rate and the variability of the annotated beats."""
    result, intervals_ms = result_of(signal, fs), 1000 * np.diff(minute.beats_s)
    rmssd_ms, found = np.sqrt(np.mean(np.diff(intervals_ms) ** 2)), result.summary
    return bool(
        not result.kinds & {"pause", *ALARMS}
        and abs((found.rmssd_ms or 0) - rmssd_ms) < max(0.2 * rmssd_ms, 6)
        and abs((found.mean_hr_bpm or 0) - 60_000 / intervals_ms.mean()) < 2
    )


def electrodes_off(rng: np.random.Generator, minute: Minute) -> bool:
    signal, loose = minute.signal[minute.span(0, 45)].copy(), minute.span(10, 45)
    signal[loose] = heartless(rng, minute.motion[loose], minute.fs)
    result = result_of(signal, minute.fs)
    return not result.kinds & {"pause", *ALARMS} and 0.1 < result.analysis.usable_fraction < 0.45


def no_heart(rng: np.random.Generator, minute: Minute) -> bool:
    result = result_of(heartless(rng, minute.motion[minute.span(0, 45)], minute.fs), minute.fs)
    is_noisy = result.summary.rhythm == "noisy" and result.analysis.usable_fraction < 0.25
    return is_noisy and not result.kinds & {"pause", *ALARMS}


def overload(rng: np.random.Generator, minute: Minute) -> bool:
    signal, start_s = minute.signal.copy(), rng.uniform(20, 22)
    hidden, after = minute.span(start_s, start_s + 3.2), minute.span(start_s, MINUTE_S)
    _erase(rng, signal[hidden])
    seconds = np.arange(len(signal[after])) / minute.fs
    signal[after] += rng.choice([-3, 3]) * np.minimum(seconds / 0.08, 1) * np.exp(-seconds / 1.2)
    result = result_of(signal, minute.fs)
    return not result.kinds & {"pause", *ALARMS} and 0.85 < result.analysis.usable_fraction < 0.98


def _filled(way: str, seconds: float) -> Callable[[np.random.Generator, Minute], bool]:
    def case(rng: np.random.Generator, minute: Minute) -> bool:
        signal, fs, _ = resample(minute.signal, minute.fs, 130)
        for start in np.round((np.arange(7, 55, 11) + rng.random(5)) * fs).astype(int):
            part = signal[start : start + round(seconds * fs)]
            part[:] = {"held": part[0], "zeros": 0, "line": _chord(part)}[way]
        return _keeps_its_figures(minute, signal.round(3), fs)

    return case


def standstill_with_lost_packet(rng: np.random.Generator, minute: Minute) -> bool:
    signal, last_s = _silenced(rng, minute, 6)
    signal[minute.span(last_s + 3, last_s + 3.04)] = np.nan
    result = result_of(signal, minute.fs)
    return bool(result.kinds & {"pause", "asystole"}) and result.summary.rhythm == "other"


def standstill_under_spikes(rng: np.random.Generator, minute: Minute) -> bool:
    signal, last_s = _silenced(rng, minute, 8)
    spikes_s = minute.beats_s[(minute.beats_s > last_s) & (minute.beats_s < last_s + 8)]
    signal[np.round(spikes_s * minute.fs).astype(int)] += rng.choice([-1, 1]) * rng.uniform(1.5, 4)
    result = result_of(signal, minute.fs)
    return bool(result.kinds & {"pause", "asystole"}) and result.summary.rhythm == "other"


def fast_and_narrow(_: np.random.Generator, minute: Minute) -> bool:
    result = result_of(minute.signal, minute.fs * 3 * float(np.diff(minute.beats_s).mean()))
    has_all = abs(len(result.analysis.beats) - len(minute.beats_s)) <= 2
    few_s = (result.summary.supraventricular_percent or 0) <= 2
    return has_all and few_s and not result.kinds & {"svt", *ALARMS}


def sinus_arrhythmia(rng: np.random.Generator, minute: Minute) -> bool:
    times_s, breath_s = [0.5], rng.uniform(3.5, 5)
    while times_s[-1] < MINUTE_S:
        times_s.append(times_s[-1] + 0.7 + 0.12 * np.sin(2 * np.pi * times_s[-1] / breath_s))
    found = result_of(_retimed(rng, minute, np.array(times_s)), minute.fs).summary
    rmssd_ms = 1000 * np.sqrt(np.mean(np.diff(times_s, 2) ** 2))
    few_s = (found.supraventricular_percent or 0) <= 1.5
    return few_s and bool(abs((found.rmssd_ms or 0) / rmssd_ms - 1) < 0.1)


def missed_beat(rng: np.random.Generator, minute: Minute) -> bool:
    signal, missed_s = minute.signal.copy(), minute.beats_s[20]
    _erase(rng, signal[minute.span(missed_s - 0.08, missed_s + 0.08)])
    whole, found = (result_of(each, minute.fs).summary for each in (minute.signal, signal))
    return abs((found.rmssd_ms or 0) / (whole.rmssd_ms or 1) - 1) < 0.2


def like_r_and_s(rng: np.random.Generator, minute: Minute) -> bool:
    """An S wave that breathing makes a third deeper and shallower than R is tall."""
    seconds = np.arange(len(minute.signal)) / minute.fs
    signal = minute.signal - np.median(minute.signal)
    depth = 1 + 0.33 * np.sin(2 * np.pi * (seconds / 4 + rng.random()))
    return _keeps_its_figures(
        minute, signal - depth * np.roll(signal, round(0.04 * minute.fs)), minute.fs
    )


def no_p_waves(rng: np.random.Generator, minute: Minute) -> bool:
    times_s = 0.5 + np.cumsum(rng.normal(1.3, 0.02, 45))
    result = result_of(_retimed(rng, minute, times_s, p_wave=False), minute.fs)
    return result.summary.pr_ms is None and np.isfinite(result.analysis.beats["pr_ms"]).mean() < 0.1


def slow_vt(rng: np.random.Generator, minute: Minute) -> bool:
    """Their own complex, drawn out and turned over, for two minutes at 120 to 150 a minute."""
    fs, slowness, interval_s = minute.fs, rng.uniform(2.2, 3), 60 / rng.uniform(120, 150)
    offsets_s = np.arange(-0.15, 0.4, 1 / fs)
    seconds = np.arange(len(minute.signal)) / fs
    own = np.interp(minute.beats_s[10] + offsets_s / slowness, seconds, minute.signal)
    wave = (_chord(own) - own) * np.exp(-((offsets_s / 0.2) ** 4))
    wave -= 0.4 * wave[np.abs(wave).argmax()] * np.exp(-(((offsets_s - 0.23) / 0.08) ** 2))
    run = rng.normal(0, HISS_MV, round(121 * fs))
    for time_s in np.arange(0, 120, interval_s) + rng.uniform(
        0, 0.008, int(np.ceil(120 / interval_s))
    ):
        run[round(time_s * fs) :][: len(wave)] += wave
    before = minute.signal[minute.span(0, minute.beats_s[-2] + 0.35)]
    run *= 1.3 * qrs_height(minute.signal, fs) / np.ptp(wave)
    return result_of(np.append(before, before[-1] + run), fs).seconds_of("vt") > 0.8 * 120


def svt(rng: np.random.Generator, minute: Minute) -> bool:
    """A minute at 140 to 180 a minute, with the P wave out of sight."""
    interval_s = 60 / rng.uniform(140, 180)
    run = _retimed(rng, minute, np.arange(0.1, MINUTE_S, interval_s), p_wave=False)
    before = minute.signal[minute.span(0, minute.beats_s[-2] + 0.33)] - np.median(minute.signal)
    result = result_of(np.concatenate([before, before[-1] + run, before]), minute.fs)
    return result.seconds_of("svt") > 0.8 * MINUTE_S and not result.kinds & {"vt", "vf"}


def climbing_sinus(rng: np.random.Generator, minute: Minute) -> bool:
    intervals_s = np.interp(np.arange(200), [30, rng.uniform(55, 90)], [0.8, 0.38])
    signal = _retimed(rng, minute, np.cumsum(intervals_s * rng.normal(1, 0.01, 200)))
    return not result_of(signal, minute.fs).kinds & {"svt", *ALARMS}


CASES: dict[str, Callable[[np.random.Generator, Minute], bool]] = {
    "The electrodes come off: no alarm or pause": electrodes_off,
    "No heart at all: noisy, and no alarm": no_heart,
    "An overload of 3 s: no pause": overload,
    "Losses of 560 ms, held: rate and RMSSD stay": _filled("held", 0.56),
    "The same as zeros": _filled("zeros", 0.56),
    "Losses of 1,120 ms as a line": _filled("line", 1.12),
    "A standstill with a lost packet: found": standstill_with_lost_packet,
    "A standstill under pacing spikes: found": standstill_under_spikes,
    "Narrow beats at 180 a minute: all found, and N": fast_and_narrow,
    "Sinus arrhythmia: no S, and its RMSSD": sinus_arrhythmia,
    "One missed beat: RMSSD stays": missed_beat,
    "R and S of like size: RMSSD stays": like_r_and_s,
    "A slow rhythm without P waves: no PR": no_p_waves,
    "Slow VT: found for 80% of its time": slow_vt,
    "SVT: found for 80% of its time": svt,
    "A sinus rate that climbs: no SVT": climbing_sinus,
}
