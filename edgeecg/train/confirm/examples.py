"""Training rows for the confirming network: the candidates that the C core asks it about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import C
from edgeecg.core.int8_model import Int8Model
from edgeecg.core.pipeline import BlankModel, run
from edgeecg.errors import EdgeEcgError
from edgeecg.io.beat_labels import open_record, read_labels
from edgeecg.io.database import read_waves
from edgeecg.progress import track
from edgeecg.train.data.augment import add_noise, load_noises, resample, vary
from edgeecg.train.data.disturbances import Episode, harden, impostors, no_heart
from edgeecg.train.data.patients import other_leads

INPUT_BYTES = 2 * C.CONFIRM_POINTS + C.CONFIRM_FEATURES
EPISODE_S = 50
NOISY_SHARE = 0.62
NO_HEART_SHARE = 0.1  # of the noisy ones
SMALL_HEART_SHARE, SMALL_HEART_FASTEST_BPM = 0.15, 230
SNR_DB = (-9.0, 14.0)
IMPOSTOR_SHARE = 0.65
SNR_WITH_IMPOSTORS_DB = (-4.0, 16.0)
NOISE_SPEEDS = (1.0, 1.4, 2.0, 2.8)
COMPLEX_S = np.linspace(-1 / 6, 1 / 6, 64)
COMPLEXES_EACH = 8
# A candidate is a beat when it is the nearest within the first; beyond the second it is none.
BEAT_WITHIN_S, NONE_BEYOND_S = 0.12, 0.15
TICK_COLUMN, ASKED_COLUMN = 0, 4


@dataclass(frozen=True)
class Person:
    """An annotated record."""

    leads: np.ndarray  # mV, a column for each
    fs: float
    beats: np.ndarray
    unusual: np.ndarray  # the beats that are not normal
    scored: np.ndarray


@dataclass(frozen=True)
class Rows:
    inputs: np.ndarray  # int8, as the core cuts them
    is_beat: np.ndarray
    noisy: np.ndarray

    def __add__(self, other: "Rows") -> "Rows":
        return Rows(*(np.concatenate(p) for p in zip(*map(_columns, (self, other)), strict=True)))


def _columns(rows: Rows) -> tuple[np.ndarray, ...]:
    return rows.inputs, rows.is_beat, rows.noisy


def load_person(record: Path) -> Person:
    """Beats come from its labels, or else from the waves marked in lead II, as LUDB has them."""
    source = open_record(record)
    fs, signals = source.fs, [source.read().signal, *other_leads(record, source)]
    leads = np.nan_to_num(np.stack(signals, axis=1, dtype=np.float32))
    scored = np.ones(len(leads), bool)
    if Path(f"{record}.ii").is_file():
        beats = unusual = read_waves(record, "ii")["sample"]
        margin = round(NONE_BEYOND_S * fs)
        scored[:] = False
        if len(beats):
            scored[max(beats[0] - margin, 0) : beats[-1] + margin] = True
    else:
        reference = read_labels(record, source)
        beats, unusual = reference.samples, reference.samples[reference.labels != "N"]
        for start, stop in reference.vf_spans:
            scored[int(start) : int(min(stop, len(scored)))] = False
    if len(leads) < 2 * fs:
        raise EdgeEcgError(f"{record} is shorter than 2 s. Leave it out.")
    return Person(leads, fs, beats, unusual, scored)


@dataclass(frozen=True)
class Disturbances:
    noises: list[np.ndarray]
    complexes: np.ndarray  # beats that serve as impostors


def gather_disturbances(
    rng: np.random.Generator, people: Sequence[Person], noises: Sequence[np.ndarray]
) -> Disturbances:
    """Each recorded noise comes also faster and backwards: half an hour of it is little."""
    varied = []
    for noise in noises:
        faster = [resample(noise, speed, 1.0).signal for speed in NOISE_SPEEDS]
        varied.append(np.concatenate([part[::way] for part in faster for way in (1, -1)]))
    complexes = [np.hanning(len(COMPLEX_S))]
    for person in people:
        for beat in rng.permutation(person.beats)[:COMPLEXES_EACH]:
            at = np.clip(np.round(beat + COMPLEX_S * person.fs), 0, len(person.leads) - 1)
            cut = person.leads[at.astype(np.int64), rng.integers(person.leads.shape[1])]
            complexes.append(cut - np.median(cut))
    return Disturbances(varied, np.array(complexes))


def draw_episode(
    rng: np.random.Generator, person: Person, disturbances: Disturbances, noisy: bool
) -> Episode:
    """A stretch of the record as another device might see it. Many hold an unusual beat."""
    length = min(round(EPISODE_S * person.fs), round(0.9 * len(person.leads)))
    start = rng.integers(len(person.leads) - length)
    if len(person.unusual) and rng.random() < 0.4:
        start = np.clip(rng.choice(person.unusual) - length // 2, 0, len(person.leads) - length)
    leads = person.leads[start : start + length].astype(np.float64)
    if rng.random() < 0.3:
        leads = leads[:, :1]  # the lead that the beats were marked on
    speed = 1.0
    if not noisy and rng.random() < SMALL_HEART_SHARE:  # an infant's, whose every wave is shorter
        bpm = 60 * len(person.beats) / (person.scored.sum() / person.fs + 1)
        speed = max(min(rng.uniform(1.3, 2.8), SMALL_HEART_FASTEST_BPM / (bpm + 1)), 1)
    signal, fs, scale = vary(rng, leads, person.fs * speed, stretch=1.25)
    beats = np.round((person.beats - start) * scale).astype(np.int64)
    origin = np.minimum(np.arange(len(signal)) / scale, length - 1).astype(np.int64) + start
    episode = Episode(
        signal, fs, beats[(beats >= 0) & (beats < len(signal))], person.scored[origin]
    )
    if noisy and rng.random() < NO_HEART_SHARE:
        return no_heart(rng, episode, disturbances.noises)
    episode = harden(rng, episode, noisy)
    if not noisy:
        return episode
    snr_db = SNR_DB
    if rng.random() < IMPOSTOR_SHARE:
        episode, snr_db = impostors(rng, episode, disturbances.complexes), SNR_WITH_IMPOSTORS_DB
    signal = add_noise(rng, episode.signal, fs, snr_db, disturbances.noises, EPISODE_S / 2, 0.85)
    return replace(episode, signal=signal)


def label_candidates(episode: Episode, model: Any) -> tuple[np.ndarray, np.ndarray]:
    """The inputs that the core gives `model` in this episode, and which of them are beats."""
    _, taps = run(episode.signal, episode.fs, {"confirm": model}, ["candidate", "confirm_input"])
    if not len(taps["confirm_input"]):
        return np.zeros((0, INPUT_BYTES), np.int8), np.zeros(0, bool)
    times = (taps["candidate"][:, TICK_COLUMN] - C.LOWPASS_DELAY_TICKS) / C.RATE_HZ
    apart = np.abs(times[:, np.newaxis] - np.append(episode.beats / episode.fs, -1.0))
    is_beat = np.zeros(len(times), bool)
    is_beat[apart.argmin(axis=0)[apart.min(axis=0) <= BEAT_WITHIN_S]] = True
    samples = np.clip((times * episode.fs).astype(np.int64), 0, len(episode.scored) - 1)
    known = (is_beat | (apart.min(axis=1) > NONE_BEYOND_S)) & episode.scored[samples]
    asked = taps["candidate"][:, ASKED_COLUMN] == 1
    return taps["confirm_input"][known[asked]], is_beat[asked & known]


def collect(
    rng: np.random.Generator,
    people: Sequence[Person],
    disturbances: Disturbances,
    model: Any,
    episodes: int,
) -> Rows:
    """Run the detector with `model` on random episodes. A long record gives more of them."""
    odds = np.sqrt([len(person.leads) / person.fs for person in people])
    parts = []
    for index in track(rng.choice(len(people), episodes, p=odds / odds.sum()), "cutting inputs"):
        noisy = rng.random() < NOISY_SHARE
        inputs, is_beat = label_candidates(
            draw_episode(rng, people[index], disturbances, noisy), model
        )
        parts.append((inputs, is_beat, np.full(len(is_beat), noisy)))
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def cut_round(
    records: Sequence[Path], noise: Path | None, tflite: bytes, episodes: int, seed: int
) -> Rows:
    """The candidates that this network meets, or without one those of the threshold alone."""
    people = [load_person(record) for record in track(records, "reading records")]
    rng = np.random.default_rng(seed)
    disturbances = gather_disturbances(rng, people, load_noises(noise) if noise else [])
    model = Int8Model(tflite) if tflite else BlankModel(3, INPUT_BYTES, 1)
    return collect(rng, people, disturbances, model, episodes)
