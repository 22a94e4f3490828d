"""Sequences of beats for the rhythm simulator: made-up ones, and those of real people."""

from collections.abc import Iterator, Sequence
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgeecg.errors import EdgeEcgError
from edgeecg.io.annotations import read_reference
from edgeecg.io.formats.wfdb_record import read_header
from edgeecg.progress import track

ANNOTATORS = ("atr", "ecg")
POSSIBLE_INTERVALS_S = (0.25, 2.5)
RUN_BEATS = 8  # a longer run of atrial beats is told by its start


class Step(NamedTuple):
    interval_s: float  # since the step before
    # N sinus, S atrial, "a" atrial and aberrant, V ventricular, "f" conducted fibrillation,
    # "p" paced, "-" a P wave alone, " " nothing
    kind: str
    ahead_s: float | None = None  # of the sinus beat that a V displaces, whose P wave still comes


class Diary(NamedTuple):
    """A real person's beats, each with the interval before it and its kind as in Step."""

    intervals_s: np.ndarray
    kinds: np.ndarray


def read_diaries(folders: Sequence[str | Path]) -> list[Diary]:
    """From folders of WFDB headers and beat annotations. They need no signals."""
    files = []
    for folder in folders:
        found = sorted(path for name in ANNOTATORS for path in Path(folder).glob(f"*.{name}"))
        if not found:
            raise EdgeEcgError(f"{folder} holds no beat annotations: no NAME.atr or NAME.ecg.")
        files += found
    diaries = [_read_diary(path) for path in track(files, "reading intervals")]
    return [diary for diary in diaries if len(diary.kinds)]


def _read_diary(path: Path) -> Diary:
    record = path.with_suffix("")
    reference = read_reference(record, path.suffix[1:])
    kinds = np.where(np.isin(reference.labels, ["S", "V"]), reference.labels, "N")
    for start, stop, rhythm in reference.rhythm_spans:
        if rhythm == "AFIB":
            inside = kinds[slice(*np.searchsorted(reference.samples, [start, stop]))]
            inside[inside != "V"] = "f"
    intervals_s = np.diff(reference.samples) / (reference.fs or read_header(record).fs)
    possible = intervals_s == np.clip(intervals_s, *POSSIBLE_INTERVALS_S)
    return Diary(intervals_s[possible].astype(np.float32), kinds[1:][possible])


def real_steps(rng: np.random.Generator, diaries: Sequence[Diary]) -> Iterator[Step]:
    """From a random time of one person's day, mostly shortly before something happens."""
    intervals_s, kinds = diaries[int(rng.integers(len(diaries)))]
    start, choice = int(rng.integers(len(kinds))), rng.random()
    if choice < 0.35 and len(atrial := np.flatnonzero(kinds == "S")):
        start = int(rng.choice(atrial))
    elif choice < 0.7:
        tried = rng.integers(len(kinds), size=30)
        start = int(tried[np.argmin(intervals_s[tried])])
    start -= int(rng.integers(5, 60))
    earliest = start - len(kinds)
    while start > earliest and kinds[start % len(kinds)] == "S":
        start -= RUN_BEATS
    for at in count(start):
        yield Step(float(intervals_s[at % len(kinds)]), str(kinds[at % len(kinds)]))


def made_up_steps(rng: np.random.Generator, cycle_s: float, ventricular: bool) -> Iterator[Step]:
    """Stretches of one rhythm after another, with `ventricular` beats or without."""
    cycle_s = float(np.clip(cycle_s * np.exp(rng.uniform(-0.3, 0.7)), 0.5, 1.9))
    v_share = rng.choice([0, 0.03, 0.15, 0.5]) if ventricular else 0
    v_repeat = rng.choice([0, 0.2, 0.8])
    while True:
        rhythm = (_sinus, _atrial_ectopy, _fibrillation)[rng.choice(3, p=[0.25, 0.35, 0.4])]
        for step in islice(rhythm(rng, cycle_s), int(rng.integers(60, 400))):
            if rng.random() < v_share:
                yield from _ventricular(rng, step, v_repeat)
            else:
                yield step


def atrial_steps(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    """The atrial rhythms that timing alone hardly shows."""
    rhythm = _slight_bigeminy if rng.random() < 0.7 else _atrial_tachycardia
    return rhythm(rng, float(np.clip(cycle_s * np.exp(rng.uniform(-0.2, 0.3)), 0.6, 1.3)))


def exercise_steps(rng: np.random.Generator) -> Iterator[Step]:
    """A sinus rate that climbs and falls quickly, up to 180 a minute."""
    cycle_s = rng.uniform(0.4, 1.0)
    sway = _cycles(rng, 1.0)
    while True:
        goal_s, pace = rng.uniform(0.33, 1.0), rng.uniform(0.04, 0.6)
        fastest = rng.uniform(0.02, 0.1)
        for _ in range(rng.integers(6, 40)):
            cycle_s *= np.exp(np.clip(pace * np.log(goal_s / cycle_s), -fastest, 2 * fastest))
            yield Step(cycle_s * next(sway) ** min(cycle_s, 1), "N")


def blocked_steps(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    """Stretches with blocked P waves, up to every second one. When that ends the rate doubles."""
    cycles = _cycles(rng, min(cycle_s, rng.uniform(0.6, 1.1)))
    every = rng.choice([1, 1, 2, 4, 9])
    for blocked in count(int(rng.integers(2))):
        for beat, interval_s in enumerate(islice(cycles, int(rng.integers(8, 60)))):
            if blocked % 2 and beat % every == 0:
                yield Step(interval_s, "-")
            yield Step(interval_s, "N")


def steady_steps(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    return (Step(interval_s, "N") for interval_s in _cycles(rng, cycle_s))


def paced_steps(rng: np.random.Generator) -> Iterator[Step]:
    """A pacemaker that steps in whenever the heart is slower than its set rate."""
    set_s, jitter = rng.uniform(0.66, 1.1), rng.uniform(0.001, 0.008)
    while True:
        for _ in range(round(10 ** rng.uniform(0.3, 2.2))):
            yield Step(set_s * rng.normal(1, jitter), "p")
        own = _fibrillation if rng.random() < 0.6 else _sinus
        for step in islice(own(rng, 0.88 * set_s), round(10 ** rng.uniform(0, 1.8))):
            late = step.interval_s > set_s or step.kind in "- "
            yield Step(set_s * rng.normal(1, jitter), "p") if late else step
            if rng.random() < 0.04:
                yield Step(set_s * rng.uniform(0.5, 0.8), "V")
                yield Step(set_s, "p")


def ventricular_steps(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    """Sinus rhythm with V beats from one focus, which may be hardly early."""
    cycles = _cycles(rng, float(np.clip(cycle_s * np.exp(rng.uniform(-0.3, 0.3)), 0.5, 1.3)))
    share, repeat = rng.choice([0.05, 0.15, 0.4, 1]), rng.choice([0, 0, 0.3])
    coupling = rng.uniform(0.5, 0.85) if rng.random() < 0.6 else rng.uniform(0.85, 0.97)
    for interval_s in cycles:
        yield Step(interval_s, "N")
        while rng.random() < min(share, 0.9):
            early = min(coupling * rng.normal(1, 0.03), 0.99)
            yield from _ventricular(rng, Step(next(cycles), "N"), repeat * (early < 0.85), early)


def idioventricular_steps(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    """The ventricles take over for a while, at about the sinus rate or slower."""
    cycles, own_s = _cycles(rng, cycle_s), min(cycle_s * rng.uniform(0.8, 1.5), 1.8)
    while True:
        yield from (Step(s, "N") for s in islice(cycles, int(rng.integers(10, 50))))
        for _ in range(round(10 ** rng.uniform(0.3, 1.8))):
            yield Step(own_s * rng.normal(1, 0.025), "V")
        yield Step(own_s * rng.uniform(0.9, 1.3), "N")


def aberrant_steps(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    """Atrial beats and runs, of which the earliest or all find a bundle branch unready."""
    rhythm = _atrial_ectopy if rng.random() < 0.7 else _atrial_tachycardia
    share, aberrant = rng.choice([0.25, 0.6, 0.95]), False
    for step in rhythm(rng, float(np.clip(cycle_s * np.exp(rng.uniform(-0.2, 0.3)), 0.6, 1.4))):
        if step.kind != "S" or rng.random() < 0.1:
            aberrant = rng.random() < share
        yield step._replace(kind="a") if step.kind == "S" and aberrant else step


def breathing_steps(rng: np.random.Generator) -> Iterator[Step]:
    """A sinus rate that swings widely with each breath, and slows faster than it quickens."""
    cycle_s, depth = rng.uniform(0.6, 1.2), rng.uniform(0.05, 0.24)
    breath_s, skew, phase = rng.uniform(3, 9), rng.uniform(0, 0.7), 0.0
    for sway in _cycles(rng, 1.0):
        swing = np.sin(phase + skew * np.sin(phase)) * rng.uniform(0.7, 1.2)
        yield Step(interval_s := cycle_s * sway**0.5 * float(np.exp(depth * swing)), "N")
        phase += 2 * np.pi * interval_s / breath_s * rng.uniform(0.8, 1.2)


def fast_fibrillation_steps(rng: np.random.Generator) -> Iterator[Step]:
    """From 110 to 220 beats a minute."""
    shortest_s, mean_wait_s = rng.uniform(0.23, 0.38), rng.uniform(0.04, 0.16)
    shape = rng.uniform(1, 4)
    while True:
        yield Step(shortest_s + rng.gamma(shape, mean_wait_s / shape), "f")


def _ventricular(
    rng: np.random.Generator, displaced: Step, repeat: float, coupling: float | None = None
) -> Iterator[Step]:
    """`coupling` is its interval, as a share of the one that it displaces."""
    due_s = displaced.interval_s
    coupling_s = max(
        0.34, due_s * coupling if coupling else min(due_s, 1.1) * rng.uniform(0.5, 0.9)
    )
    yield Step(coupling_s, "V", due_s - coupling_s if displaced.kind == "N" else None)
    while rng.random() < repeat:
        yield Step(coupling_s * rng.uniform(0.9, 1.1), "V")
    pause_s = max(2 * due_s - coupling_s, coupling_s * (1 if coupling else 1.2))
    if due_s - coupling_s > 0.4 and rng.random() < 0.5:  # interpolated
        pause_s = due_s - coupling_s + 0.05
    yield Step(min(pause_s, 2.5), "f" if displaced.kind == "f" else "N")


def _cycles(rng: np.random.Generator, cycle_s: float) -> Iterator[float]:
    """Sinus intervals, which follow the breath and drift."""
    depth = min(rng.exponential(0.035), 0.13) * min(cycle_s / 0.8, 1.2)
    breath, jitter, drift = rng.uniform(0.6, 1.6), rng.uniform(0.004, 0.025), 0.0
    for beat in count():
        drift = 0.96 * drift + rng.normal(0, 0.015)
        yield cycle_s * float(np.exp(depth * np.sin(breath * beat) + drift + rng.normal(0, jitter)))


def _sinus(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    """Sinus rhythm with dropped beats, up to every second one. Their P waves may stay."""
    blocked = rng.choice([0, 0.05, 0.15, 0.9]) if cycle_s < 1.2 else 0
    dropped = "-" if rng.random() < 0.6 else " "
    for interval_s in _cycles(rng, cycle_s):
        if rng.random() < blocked:
            yield Step(interval_s, dropped)
        yield Step(interval_s, "N")


def _atrial_ectopy(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    """Premature atrial beats: single, in bigeminy, or in runs that may outnumber sinus beats."""
    coupling_s = float(np.clip(min(cycle_s, 1.3) * rng.uniform(0.5, 0.8), 0.33, 0.9))
    start, go_on = rng.choice([0.03, 0.15, 0.5, 0.9]), rng.choice([0, 0.3, 0.75, 0.93])
    pause, jitter = rng.uniform(1.0, 1.3), rng.uniform(0.015, 0.07)
    cycles = _cycles(rng, cycle_s)
    for interval_s in cycles:
        yield Step(interval_s, "N")
        while rng.random() < start:
            yield Step(coupling_s * rng.normal(1, jitter), "S")
            while rng.random() < go_on:
                yield Step(coupling_s * rng.normal(0.97, jitter), "S")
            yield Step(next(cycles) * pause, "N")


def _slight_bigeminy(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    """Every second or third beat is atrial, and hardly early."""
    early, pause, every = rng.uniform(0.8, 0.93), rng.uniform(1.0, 1.12), rng.choice([2, 2, 3])
    cycles = _cycles(rng, cycle_s)
    for interval_s in cycles:
        yield Step(interval_s, "N")
        for _ in range(rng.integers(3, 40)):
            interval_s = next(cycles)
            yield Step(interval_s * early, "S")
            yield Step(interval_s * pause, "N")
            yield from [Step(interval_s, "N")] * (every - 2)
        yield from (Step(s, "N") for s in islice(cycles, int(rng.integers(12))))


def _atrial_tachycardia(rng: np.random.Generator, cycle_s: float) -> Iterator[Step]:
    """Runs that start at once, and last up to minutes."""
    cycles = _cycles(rng, cycle_s)
    while True:
        yield from (Step(s, "N") for s in islice(cycles, int(rng.integers(12, 40))))
        fast_s = float(np.clip(cycle_s * rng.uniform(0.4, 0.68), 0.3, 0.6))
        for _ in range(round(10 ** rng.uniform(1, 2.5))):
            fast_s *= rng.normal(1, 0.003)
            yield Step(fast_s * rng.normal(1, 0.015), "S")
        yield Step(cycle_s * rng.uniform(1, 1.4), "N")


def _fibrillation(rng: np.random.Generator, _cycle_s: float) -> Iterator[Step]:
    """Irregular conduction; in flutter the intervals gather at multiples of the atrial cycle."""
    shortest_s, mean_wait_s = rng.uniform(0.28, 0.6), rng.uniform(0.12, 0.5)
    if rng.random() < 0.25:
        shortest_s, mean_wait_s = rng.uniform(0.26, 0.4), rng.uniform(0.06, 0.2)
    shape = rng.uniform(1.5, 5)
    flutter_s = rng.uniform(0.18, 0.26) if rng.random() < 0.2 else 0
    while True:
        interval_s = shortest_s + rng.gamma(shape, mean_wait_s / shape)
        if flutter_s:
            interval_s = flutter_s * max(2, round(interval_s / flutter_s)) * rng.normal(1, 0.04)
        yield Step(interval_s, "f")
