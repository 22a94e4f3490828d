"""Trains the embedding that tells people apart without having been trained on them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

from edgeecg.constants import C
from edgeecg.core.gallery import Calibration
from edgeecg.core.identity import Wearer, identity_models
from edgeecg.core.int8_model import Int8Model
from edgeecg.errors import EdgeEcgError
from edgeecg.evaluate.identity import Floats, Trial, calibrate, cross_scores, summarise
from edgeecg.io import Recording
from edgeecg.io.people import list_people
from edgeecg.models import Bundle
from edgeecg.models.bundle import check_destination
from edgeecg.progress import note
from edgeecg.reference.identity.identify import scores, uprightness
from edgeecg.train.building.build import Build
from edgeecg.train.card import common_facts, database_name, save_trained
from edgeecg.train.data.splits import is_test_record
from edgeecg.train.fit import fit, keras_module, predict, seeded_keras, tensorflow
from edgeecg.train.id_embedding.examples import (
    FIRST_LEAD_WEIGHT,
    People,
    Reader,
    Subject,
    cut_subjects,
)
from edgeecg.train.id_embedding.pairs import Pairs
from edgeecg.train.id_embedding.population import mostly_moved, moved, total_weight, weighted
from edgeecg.train.quantise import to_int8

KIND = "id-embedding"
STEPS = 1500  # more fit the modelled changes better, and real ones no better
BATCH_ROWS = 512
HIDDEN_UNITS = (128, 128)
LEARNING_RATE = 3e-3
WEIGHT_DECAY = 0.3
TEMPERATURE = 0.04
FOLDS = 3
MIN_PEOPLE = 2 * FOLDS
FEW_PEOPLE = 30
OWN_SHARE = 0.25  # of the training pairs come from the first folder, at least
WEARERS_SHARE = 0.6  # of the training pairs, where other folders are given too
REVISITED_SHARE = 0.45  # of all training pairs
VISITORS_EVERY = 5  # of the revisited people, one is kept for the calibration
CROWD_EVERY = 8  # of the wearers, one is kept for the calibration
MIN_WEARERS, MAX_CROWD = 100, 1000
CALIBRATION_RECORDINGS = 3  # of each person, so that none outweighs the rest


@dataclass(frozen=True)
class TrainingSet:
    """With `wearers`, the first folder is not trained on, and so can calibrate the model itself."""

    people: People  # of the first folder, which cross-validation holds out in turn
    own: list[Subject]  # theirs
    others: list[Subject]  # from the other folders
    counts: dict[str, int]  # of people with usable beats, by folder
    wearers: list[Subject] = field(default_factory=list)  # one person may be several of them
    crowd: list[Subject] = field(default_factory=list)  # further wearers, never trained on
    revisited: list[Subject] = field(default_factory=list)
    visitors: People = field(default_factory=dict)  # further revisited people, never trained on

    def pairs(self, without: Sequence[str] = ()) -> Pairs:
        own, revisited = self.own_without(without), list(self.revisited)
        subjects = self._with_modelled_days(own)
        if own:
            revisited[::2] = moved(revisited, own)[::2]
        share = REVISITED_SHARE / (1 - REVISITED_SHARE) * total_weight(subjects)
        return Pairs(subjects + weighted(revisited, share))

    def _with_modelled_days(self, own: list[Subject]) -> list[Subject]:
        others = mostly_moved(self.others, own) if own else self.others
        if self.wearers:
            wearers = mostly_moved(self.wearers, own) if own else self.wearers
            return weighted(wearers, WEARERS_SHARE) + weighted(others, 1 - WEARERS_SHARE)
        least = OWN_SHARE / (1 - OWN_SHARE) * total_weight(others)
        return weighted(own, max(total_weight(own), least)) + others

    def own_without(self, people: Sequence[str]) -> list[Subject]:
        return [subject for subject in self.own if subject.person not in people]


@dataclass(frozen=True)
class Fold:
    """The recordings of people who were held out, each scored against each."""

    people: list[str]  # of each recording
    paths: list[Path]
    int8: Floats
    float32: Floats

    def impostor_scores(self) -> Floats:
        people = np.array(self.people)
        same = people[:, None] == people
        early = np.tril(same).sum(axis=1) <= CALIBRATION_RECORDINGS
        return self.int8[~same & np.outer(early, early) & ~np.isnan(self.int8)]


@dataclass(frozen=True)
class Embedding:
    """A network that has never met the people `held_out`."""

    training: TrainingSet
    reader: Reader
    held_out: list[str]
    model: Any
    int8_model: bytes

    def models(self) -> dict[str, Any]:
        return {**identity_models(), "embed": Int8Model(self.int8_model)}

    def score(self, people: People) -> Fold:
        models = self.models()
        names = [person for person, paths in people.items() for _ in paths]
        paths = [path for paths in people.values() for path in paths]
        wearers = [listen(self.reader.one_lead(path), models) for path in paths]
        in_float = float_scores(wearers, lambda beats: predict(self.model, [beats]))
        return Fold(names, paths, cross_scores(wearers), in_float)

    def held_out_fold(self) -> Fold:
        return self.score({person: self.training.people[person] for person in self.held_out})

    def impostor_scores(self) -> Floats:
        """Between the first folder's other people: strangers to a network trained on wearers."""
        people = {
            person: paths[:CALIBRATION_RECORDINGS]
            for person, paths in self.training.people.items()
            if person not in self.held_out
        }
        return self.score(people).impostor_scores()

    def calibration(self, impostor: Floats) -> Calibration:
        """The visitors' scores join these, so that the rate is not one population's alone."""
        if visitors := self.training.visitors:
            early = {person: paths[:CALIBRATION_RECORDINGS] for person, paths in visitors.items()}
            impostor = np.append(impostor, self.score(early).impostor_scores())
        crowd = moved(self.training.crowd, self.training.own_without(self.held_out))
        if not crowd:
            return calibrate(impostor)
        outputs = predict(self.model, [np.concatenate([subject.beats for subject in crowd])])
        starts = np.cumsum([0, *(len(subject.beats) for subject in crowd[:-1])])
        sums = np.add.reduceat(outputs, starts)
        return calibrate(impostor, 1 - pdist(sums, "cosine"))


def train_embedding(
    data: Sequence[str],
    out: Path,
    reader: Reader,
    *,
    seed: int = 0,
    steps: int = STEPS,
    wearers: Path | None = None,
    revisits: Path | None = None,
) -> Bundle:
    """Cross-validate on the people of `data[0]`, train the final model, and calibrate on them."""
    check_destination(out)
    keras_module()
    build = Build(KIND, [*data, wearers, revisits])
    training = build.cut(load_training_set, data, reader, seed, wearers, revisits)
    folds = cross_validate(training, reader, seed, steps)
    fitted = fit_embedding(training.pairs(), seed, steps, "training the final model")
    final = Embedding(training, reader, [], *fitted)
    if training.wearers:
        impostor = final.impostor_scores()
    else:
        impostor = np.concatenate([fold.impostor_scores() for fold in folds])
    named = {"wearers": wearers, "revisits": revisits, **asdict(reader), "steps": steps}
    facts = {
        **common_facts(KIND, data, seed, {f"--{name}": value for name, value in named.items()}),
        "people": training.counts,
        "cross_validation": {
            "gallery_sizes": [len(set(fold.people)) for fold in folds],
            "float": summarise([Trial.of_later_recordings(f.float32, f.people) for f in folds]),
            "int8": summarise([Trial.of_later_recordings(f.int8, f.people) for f in folds]),
        },
        "calibration": {**asdict(final.calibration(impostor)), "impostor_scores": len(impostor)},
        **build.facts(final.int8_model),
    }
    return save_trained(out, KIND, *fitted, facts)


def load_training_set(
    data: Sequence[str],
    reader: Reader,
    seed: int,
    wearers: Path | None = None,
    revisits: Path | None = None,
) -> TrainingSet:
    given = [folder for folder in (*data, wearers, revisits) if folder]
    if len({Path(folder).resolve() for folder in given}) < len(given):
        raise EdgeEcgError(
            "a folder is given twice, so nobody in it could be held out. Give it once."
        )
    rng = np.random.default_rng(seed)
    counts = {}

    def cut(folder: str | Path, people: People, *, all_leads: bool = True) -> list[Subject]:
        label = f"cutting beats of {database_name(folder)}"
        subjects = cut_subjects(people, reader, rng, all_leads=all_leads, description=label)
        counts[database_name(folder)] = len({subject.person for subject in subjects})
        return subjects

    first, *further = map(list_people, data)
    many = _training_people(wearers) if wearers else {}
    returning = list_people(revisits) if revisits else {}
    own = cut(data[0], first, all_leads=False)
    _check_enough(data[0], len(own))
    others = [s for named in zip(data[1:], further, strict=True) for s in cut(*named)]
    crowd = _split_off_crowd(wearers, cut(wearers, many)) if wearers else ([], [])
    if not revisits:
        return TrainingSet(first, own, others, counts, *crowd)
    visitors = dict(list(returning.items())[VISITORS_EVERY - 1 :: VISITORS_EVERY])
    learners = {person: paths for person, paths in returning.items() if person not in visitors}
    revisited = [one._replace(revisited=True) for one in cut(revisits, learners, all_leads=False)]
    return TrainingSet(first, own, others, counts, *crowd, revisited, visitors)


def _training_people(folder: Path) -> People:
    people = list_people(folder).items()
    return {name: paths for name, paths in people if not any(map(is_test_record, paths))}


def _split_off_crowd(folder: Path, subjects: list[Subject]) -> tuple[list[Subject], list[Subject]]:
    """Those to train on, and the first leads of those to calibrate against."""
    firsts = [subject for subject in subjects if subject.weight == FIRST_LEAD_WEIGHT]
    if len(firsts) < MIN_WEARERS:
        raise EdgeEcgError(
            f"{folder} has {len(firsts)} people with clean beats, and --wearers needs "
            f"{MIN_WEARERS}. Give it as a further --data folder."
        )
    crowd = firsts[::CROWD_EVERY][:MAX_CROWD]
    kept = {subject.person for subject in crowd}
    return [subject for subject in subjects if subject.person not in kept], crowd


def _check_enough(folder: str, people: int) -> None:
    if people < MIN_PEOPLE:
        raise EdgeEcgError(
            f"{folder} has {people} people with clean beats, and the first --data folder needs "
            f"{MIN_PEOPLE} to calibrate the threshold. Give a subfolder or a record for each."
        )
    if people < FEW_PEOPLE:
        note(f"warning: the false-accept rate rests on only {people} people, so it is rough.")


def cross_validate(training: TrainingSet, reader: Reader, seed: int, steps: int) -> list[Fold]:
    return [each.held_out_fold() for each in fold_embeddings(training, reader, seed, steps)]


def fold_embeddings(
    training: TrainingSet, reader: Reader, seed: int, steps: int
) -> Iterator[Embedding]:
    """Every third person is a fold, with a network that was trained without them."""
    for fold in range(FOLDS):
        held_out = list(training.people)[fold::FOLDS]
        label = f"training without fold {fold + 1} of {FOLDS}"
        fitted = fit_embedding(training.pairs(held_out), seed, steps, label)
        yield Embedding(training, reader, held_out, *fitted)


def listen(recording: Recording, models: dict[str, Any]) -> Wearer:
    return Wearer([recording.signal], recording.fs, models, recording.name, ["embed_input"])


def float_scores(wearers: Sequence[Wearer], embed: Callable[..., Any]) -> Floats:
    """As `cross_scores`, with `embed(beats)` in place of the int8 model."""
    sums, templates = [], []
    for wearer in wearers:
        if not wearer.usable:
            sums.append(np.full((2, C.EMBEDDING_SIZE), np.nan))
            templates.append(sums[-1][0])
            continue
        beats = wearer.pipeline.tap("embed_input")
        counts = C.IDENTIFY_MIN_BEATS + C.IDENTIFY_EVERY_BEATS * np.arange(len(beats) // 2)
        weights = np.minimum(counts, C.AVERAGE_BEATS)
        sums.append(np.tensordot(weights, embed(beats).reshape(len(weights), 2, -1), 1))
        templates.append(sums[-1][int(uprightness(beats[::2]).sum() < 0)])
    return np.array([scores(polarities, np.array(templates)) for polarities in sums])


def build_network() -> Any:
    keras = keras_module()
    hidden = [keras.layers.Dense(units, "relu") for units in HIDDEN_UNITS]
    beat, embedding = keras.Input((C.AVERAGE_POINTS,)), keras.layers.Dense(C.EMBEDDING_SIZE)
    return keras.Sequential([beat, *hidden, embedding])


def fit_embedding(pairs: Pairs, seed: int, steps: int, description: str) -> tuple[Any, bytes]:
    """The Keras model and its int8 form."""
    seeded_keras(seed)
    model = build_network()
    fit(
        model,
        [pairs.beats],
        pairs.subject,
        contrastive_loss,
        steps=steps,
        seed=seed,
        batch_size=BATCH_ROWS,
        learning_rate=LEARNING_RATE,
        weight_decay=WEIGHT_DECAY,
        odds=pairs.odds,
        augment=pairs,
        description=description,
    )
    return model, to_int8(model, [np.concatenate([pairs.beats, -pairs.beats])])


def contrastive_loss(subjects: Any, embeddings: Any) -> Any:
    """Each row and its partner, the row beside it, have to outscore all pairs of two subjects.

    All of the batch's, and not only the row's own rivals, since one threshold serves everybody.
    """
    tf = tensorflow()
    units, subject = tf.math.l2_normalize(embeddings, axis=1), subjects[::2]
    logits = tf.matmul(units[::2], units[1::2], transpose_b=True) / TEMPERATURE
    same = tf.cast(subject[:, None] == subject[None], tf.float32)
    rivals = tf.reduce_logsumexp(logits - 100 * same) - math.log(logits.shape[0])
    return tf.nn.softplus(rivals - tf.linalg.diag_part(logits))
