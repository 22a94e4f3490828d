"""Each patient as recorded, and as they might have been: in other leads, noise and rhythms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from edgeecg.io.database import Reference
from edgeecg.train.confirm.examples import Disturbances, Person, gather_disturbances
from edgeecg.train.data.augment import add_noise, qrs_height, vary
from edgeecg.train.data.disturbances import Episode, impostors
from edgeecg.train.data.hand_held import HandHeld, draw_artefacts
from edgeecg.train.data.motion import add_motion, add_overload, wandering
from edgeecg.train.data.patients import Patient
from edgeecg.train.data.rhythm_steps import (
    Diary,
    Step,
    aberrant_steps,
    atrial_steps,
    blocked_steps,
    breathing_steps,
    exercise_steps,
    fast_fibrillation_steps,
    idioventricular_steps,
    made_up_steps,
    paced_steps,
    real_steps,
    ventricular_steps,
)
from edgeecg.train.data.simulated_rhythms import Donors, cut_donors, set_to

FULL_RECORD_S = 1800  # a shorter record gives fewer excerpts, and a longer one no more
# Most normal beats teach nothing new. In heavy noise more are kept, so that there it takes
# more evidence to raise an alarm.
KEPT_NORMAL_SHARE, KEPT_IN_HEAVY_NOISE = 0.35, 0.7


class Recipe(NamedTuple):
    excerpts: int
    seconds: tuple[float, float]
    snr_db: tuple[float, float] | None = None
    rearranged: bool | str = False  # into made-up rhythms, or into those that _steps names
    impostors: bool = False  # artefacts that look like beats
    confirmed: bool = True  # without its confirming network, the detector errs more
    weight: float = 1  # how readily its beats are drawn
    stranger: bool = False  # with a hand-held recording's beats, and the patient's V beats
    artefact: str | None = None  # hand-held, motion or overload

    @property
    def kept_normal_share(self) -> float:
        return KEPT_IN_HEAVY_NOISE if self.snr_db and self.snr_db[0] < 0 else KEPT_NORMAL_SHARE


AS_RECORDED = Recipe(1, (0, np.inf), weight=6)
RECIPES = (
    Recipe(10, (300, 300), weight=1.7),
    Recipe(8, (240, 240), snr_db=(2, 24), weight=1.7),
    Recipe(5, (180, 180), snr_db=(-12, 4), weight=1.7),
    Recipe(30, (8, 30), weight=1.7),  # the templates start cold
    Recipe(10, (8, 30), snr_db=(2, 24), weight=1.7),
    Recipe(8, (60, 120), snr_db=(14, 40), rearranged="ventricular"),
    Recipe(3, (100, 160), snr_db=(14, 40), rearranged="idioventricular"),
    Recipe(6, (80, 140), snr_db=(14, 40), rearranged="aberrant"),
    Recipe(4, (30, 100), snr_db=(14, 40), rearranged="breathing"),
    Recipe(12, (6, 20), snr_db=(20, 44), rearranged="breathing", weight=1.5),
    Recipe(4, (20, 80), snr_db=(6, 30), rearranged="fast AF"),
    Recipe(7, (240, 240), rearranged=True, weight=1.5),
    Recipe(4, (240, 240), snr_db=(10, 28), rearranged=True, weight=1.5),
    Recipe(12, (10, 30), rearranged=True, weight=1.5),
    Recipe(6, (120, 120), snr_db=(14, 36), rearranged="real"),
    Recipe(5, (120, 120), snr_db=(14, 40), rearranged="blocked", weight=0.7),
    Recipe(6, (100, 220), snr_db=(18, 44), rearranged="atrial"),
    Recipe(5, (100, 100), snr_db=(14, 44), rearranged="paced", weight=3.5),
    Recipe(8, (40, 80), snr_db=(10, 44), rearranged="exercise", weight=2),
    Recipe(3, (40, 60), rearranged="exercise", artefact="motion"),
    Recipe(8, (30, 90), rearranged=True, stranger=True),
    Recipe(6, (20, 60), rearranged=True, stranger=True, artefact="hand-held"),
    Recipe(6, (30, 60), rearranged="real", stranger=True),
    Recipe(3, (40, 60), rearranged="exercise", stranger=True, artefact="hand-held"),
    Recipe(20, (15, 60), artefact="hand-held"),
    Recipe(4, (40, 60), artefact="motion", weight=0.5),
    Recipe(4, (40, 60), artefact="overload", weight=0.5),
    Recipe(6, (150, 150), snr_db=(-4, 12), impostors=True, weight=0.25),
    Recipe(3, (150, 150), snr_db=(-4, 12), impostors=True, confirmed=False, weight=0.25),
    Recipe(3, (150, 150), snr_db=(-8, 8), confirmed=False, weight=0.25),
)


class Excerpt(NamedTuple):
    signal: np.ndarray
    fs: float
    reference: Reference


@dataclass(frozen=True, eq=False)
class Material:
    """What training may have beside the annotated patients."""

    hand_held: HandHeld = field(default_factory=HandHeld)
    diaries: Sequence[Diary] = ()

    def serves(self, recipe: Recipe) -> bool:
        return (
            (recipe.rearranged != "real" or bool(self.diaries))
            and (not recipe.stranger or bool(self.hand_held.donors))
            and (recipe.artefact != "hand-held" or bool(self.hand_held.artefacts))
        )


NO_MATERIAL = Material()


def excerpts(
    rng: np.random.Generator,
    patient: Patient,
    disturbances: Disturbances,
    material: Material = NO_MATERIAL,
) -> Iterator[tuple[Excerpt, Recipe]]:
    yield Excerpt(patient.leads[:, 0], patient.fs, patient.reference), AS_RECORDED
    share = min(len(patient.leads) / patient.fs / FULL_RECORD_S, 1)
    for recipe in filter(material.serves, RECIPES):
        for _ in range(max(2, round(share * recipe.excerpts))):
            seconds = rng.uniform(*recipe.seconds)
            plain = (
                _rearranged(rng, patient, recipe, material, seconds)
                if recipe.rearranged
                else stretch(rng, patient, seconds)
            )
            if plain is not None and np.isfinite(plain.signal).mean() > 0.5:
                yield varied(rng, plain, recipe, material, disturbances), recipe


def varied(
    rng: np.random.Generator,
    plain: Excerpt,
    recipe: Recipe,
    material: Material,
    disturbances: Disturbances,
) -> Excerpt:
    signal, fs, scale = vary(rng, plain.signal, plain.fs)
    reference = _moved(plain.reference, 0, scale)
    signal = _breathing(rng, signal, fs)
    height = qrs_height(signal, fs)
    noise = np.zeros(len(signal))
    if recipe.snr_db and height > 0:
        share = 1 if recipe.impostors else 0.6
        noise = add_noise(rng, signal, fs, recipe.snr_db, disturbances.noises, share=share) - signal
    if recipe.impostors and height > 0:
        episode = Episode(signal, fs, reference.samples, np.ones(len(signal), bool))
        signal = impostors(rng, episode, disturbances.complexes).signal
    if recipe.artefact == "hand-held" and height > 0:
        noise = height * draw_artefacts(rng, material.hand_held.artefacts, len(signal), fs)
    signal = refiltered(rng, signal + noise, fs)
    if recipe.artefact in ("motion", "overload") and height > 0 and np.isfinite(signal).all():
        overloaded = recipe.artefact == "overload"
        signal = (
            add_overload(rng, signal, fs) if overloaded else add_motion(rng, signal, fs, (0.2, 1.5))
        )
    return Excerpt(signal, fs, reference)


def disturbances_of(
    patients: Sequence[Patient], noises: Sequence[np.ndarray], seed: int
) -> Disturbances:
    nothing = np.zeros(0, np.int64)
    people = [Person(p.leads, p.fs, p.reference.samples, nothing, nothing) for p in patients]
    return gather_disturbances(np.random.default_rng(seed), people, noises)


def _breathing(rng: np.random.Generator, signal: np.ndarray, fs: float) -> np.ndarray:
    """Half of the time, with beats that swell and shrink with each breath."""
    if rng.random() < 0.5 or not np.isfinite(signal).all():
        return signal
    seconds = np.arange(len(signal)) / fs
    breaths = np.cumsum(rng.uniform(0.2, 0.6) * wandering(rng, seconds, 0.25, 3)) / fs
    depth = rng.uniform(0, 0.4) * wandering(rng, seconds, 0.3, 8)
    return np.asarray((signal - np.median(signal)) * np.exp(depth * np.sin(2 * np.pi * breaths)))


def refiltered(rng: np.random.Generator, signal: np.ndarray, fs: float) -> np.ndarray:
    """Half of the time, with more or less of the low frequencies, as front ends differ."""
    if rng.random() < 0.5 or not np.isfinite(signal).all():
        return signal
    corner_hz = 12 ** rng.random()
    pole = np.exp(-2 * np.pi * corner_hz / fs)
    signal = signal - signal[0]
    return np.asarray(signal + rng.uniform(-1, 0.6) * lfilter([1 - pole], [1, -pole], signal))


def stretch(rng: np.random.Generator, patient: Patient, seconds: float) -> Excerpt:
    """A part of the record, half of the time one that holds an ectopic beat."""
    reference, length = patient.reference, round(seconds * patient.fs)
    ectopic = reference.samples[reference.labels != "N"]
    inside = (
        rng.choice(ectopic)
        if len(ectopic) and rng.random() < 0.5
        else rng.integers(len(patient.leads))
    )
    start = int(np.clip(inside - rng.integers(length), 0, max(0, len(patient.leads) - length)))
    return Excerpt(patient.leads[start : start + length], patient.fs, _moved(reference, start, 1))


def _rearranged(
    rng: np.random.Generator, patient: Patient, recipe: Recipe, material: Material, seconds: float
) -> Excerpt | None:
    reference = patient.reference
    donors = cut_donors(rng, patient.leads, patient.fs, reference.samples, reference.labels)
    if donors is None:
        return None
    if recipe.stranger:
        strangers = material.hand_held.donors
        donors = strangers[int(rng.integers(len(strangers)))].with_ventricular_of(rng, donors)
    return simulated(rng, donors, recipe, material, seconds)


def simulated(
    rng: np.random.Generator, donors: Donors, recipe: Recipe, material: Material, seconds: float
) -> Excerpt:
    new = set_to(rng, donors, _steps(rng, recipe, material, donors), seconds)
    return Excerpt(new.leads, donors.fs, Reference(new.samples, new.labels, new.labels, [], []))


def _steps(
    rng: np.random.Generator, recipe: Recipe, material: Material, donors: Donors
) -> Iterator[Step]:
    match recipe.rearranged:
        case "real":
            return real_steps(rng, material.diaries)
        case "blocked":
            return blocked_steps(rng, donors.cycle_s)
        case "atrial":
            return atrial_steps(rng, donors.cycle_s)
        case "exercise":
            return exercise_steps(rng)
        case "paced":
            return paced_steps(rng)
        case "ventricular":
            return ventricular_steps(rng, donors.cycle_s)
        case "idioventricular":
            return idioventricular_steps(rng, donors.cycle_s)
        case "aberrant":
            return aberrant_steps(rng, donors.cycle_s)
        case "breathing":
            return breathing_steps(rng)
        case "fast AF":
            return fast_fibrillation_steps(rng)
    return made_up_steps(rng, donors.cycle_s, ventricular=len(donors.ventricular) > 0)


def _moved(reference: Reference, origin: int, scale: float) -> Reference:
    spans = [
        (round((a - origin) * scale), round((b - origin) * scale)) for a, b in reference.vf_spans
    ]
    samples = np.rint((reference.samples - origin) * scale).astype(np.int64)
    return replace(reference, samples=samples, vf_spans=spans, rhythm_spans=[])
