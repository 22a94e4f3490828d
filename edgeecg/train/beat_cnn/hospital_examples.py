"""Examples from hospital ECGs: in any mix of their leads, and set to simulated rhythms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from edgeecg.constants import C
from edgeecg.core.int8_model import Int8Model
from edgeecg.io.annotations import Reference
from edgeecg.progress import track
from edgeecg.train.beat_cnn.examples import Examples, cut_excerpt, joined
from edgeecg.train.beat_cnn.excerpts import (
    Material,
    Recipe,
    disturbances_of,
    simulated,
    stretch,
    varied,
)
from edgeecg.train.beat_cnn.vote import label_by_vote
from edgeecg.train.data.augment import load_noises
from edgeecg.train.data.hospital import HospitalEcg, read_hospital
from edgeecg.train.data.patients import Patient, Selection
from edgeecg.train.data.rhythm_steps import Diary
from edgeecg.train.data.simulated_rhythms import Donors, cut_donors

# The first one's number among the people. Any count of folds up to 16 divides it.
FIRST_PERSON = 720_720
# Variants of an ECG with ectopic beats, of one that could pass for that, and of any other.
ECTOPIC_VARIANTS, ODD_VARIANTS, PLAIN_VARIANTS = 24, 10, 2
ODD_FINDINGS = {"af", "flutter", "lbbb", "rbbb", "paced", "sinus_arrhythmia"}
AS_RECORDED = (Recipe(1, (0, np.inf), weight=2), Recipe(1, (0, np.inf), (8, 36), weight=2))
WEIGHT_OF_LABEL = {C.LABEL_S: 4, C.LABEL_V: 2}  # so few that ten seconds would teach to doubt them

SIMULATIONS_EACH, ODDS_OF_A_RARE_SHAPE, FEWEST_DONORS = 1.5, 6, 3
_RHYTHMS = (True, True, "real", "real", "ventricular", "ventricular")
SIMULATED = tuple(
    Recipe(1, (20, 90), (16, 44), rhythm)
    for rhythm in (*_RHYTHMS, "aberrant", "atrial", "breathing", "fast AF")
)


def cut_hospital(
    folder: Path,
    teacher_model: bytes,
    selection: Selection,
    records: Sequence[Path],
    noise: Path | None,
    diaries: Sequence[Diary],
    seed: int,
) -> Examples:
    """The annotated `records` lend V beats to the simulated rhythms, as do ECGs that have some."""
    ecgs, patients = read_hospital(folder), selection.read(records, every_lead=True)
    teacher, material = Int8Model(teacher_model), Material(diaries=diaries)
    noises = load_noises(noise) if noise else []
    rng = np.random.default_rng([seed, FIRST_PERSON])
    disturbances = disturbances_of(patients, noises, seed)
    references = [label_by_vote(ecg, teacher) for ecg in track(ecgs, "labelling by vote")]
    parts = []
    for person, ecg in enumerate(track(ecgs, "cutting hospital beats"), FIRST_PERSON):
        whole = Patient("", ecg.leads, ecg.fs, references[person - FIRST_PERSON])
        for recipe in AS_RECORDED * (_variants(ecg, whole.reference) // len(AS_RECORDED)):
            # So that a recording may begin and end at any point of a beat.
            plain = stretch(rng, whole, rng.uniform(0.85, 1) * len(ecg.leads) / ecg.fs)
            excerpt = varied(rng, plain, recipe, material, disturbances)
            parts.append(_stressed(cut_excerpt(rng, excerpt, recipe, person, kept_normal_share=1)))

    recipes = list(filter(material.serves, SIMULATED))
    pairs = list(_donors_to_simulate(rng, ecgs, references, patients))
    for person, lender, donors in track(pairs, "simulating rhythms"):
        recipe = recipes[rng.integers(len(recipes))]
        plain = simulated(rng, donors, recipe, material, rng.uniform(*recipe.seconds))
        excerpt = varied(rng, plain, recipe, material, disturbances)
        part = cut_excerpt(rng, excerpt, recipe, person)
        parts.append(replace(part, lenders=np.full(len(part.labels), lender)))
    return joined(parts)


def _variants(ecg: HospitalEcg, reference: Reference) -> int:
    if np.isin(reference.labels, ["S", "V"]).any():
        return ECTOPIC_VARIANTS
    return ODD_VARIANTS if ecg.findings & ODD_FINDINGS else PLAIN_VARIANTS


def _stressed(examples: Examples) -> Examples:
    for label, weight in WEIGHT_OF_LABEL.items():
        examples.weights[examples.labels == label] *= weight
    return examples


def _donors_to_simulate(
    rng: np.random.Generator,
    ecgs: Sequence[HospitalEcg],
    references: Sequence[Reference],
    patients: Sequence[Patient],
) -> Iterator[tuple[int, int, Donors]]:
    """A person, the one whose V beats they get, and those waves in two leads."""
    own = {
        person: donors
        for person, (ecg, beats) in enumerate(zip(ecgs, references, strict=True), FIRST_PERSON)
        if (
            donors := cut_donors(rng, ecg.leads, ecg.fs, beats.samples, beats.labels, FEWEST_DONORS)
        )
        and ecg.findings.isdisjoint({"af", "flutter"})
    }
    annotated = {
        person: donors
        for person, one in enumerate(patients)
        if (
            donors := cut_donors(
                rng, one.leads, one.fs, one.reference.samples, one.reference.labels
            )
        )
    }
    lenders = [pair for pair in (own | annotated).items() if len(pair[1].ventricular)]
    is_rare = [
        len(donors.ventricular) or ecgs[person - FIRST_PERSON].findings & {"lbbb", "rbbb"}
        for person, donors in own.items()
    ]
    odds = np.array([ODDS_OF_A_RARE_SHAPE if rare else 1 for rare in is_rare])
    count = round(SIMULATIONS_EACH * len(ecgs))
    for person in rng.choice(list(own), count, p=odds / odds.sum()) if own else ():
        lender, donors = person, own[person]
        if lenders and not len(donors.ventricular):
            lender, theirs = lenders[rng.integers(len(lenders))]
            donors = donors.with_ventricular_of(rng, theirs)
        yield person, lender, donors.in_two_leads(rng)
