"""Network inputs cut by the C core at its own detections, their true labels, and their scores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import LABELS, C
from edgeecg.core.pipeline import BlankModel, run
from edgeecg.evaluate.balanced import balanced
from edgeecg.evaluate.ec57 import CLASSES, Confusion, match, score
from edgeecg.io.annotations import Reference, reference_of
from edgeecg.models import Bundle, choose_profile, select_models
from edgeecg.train.data.patients import Patient, Selection
from edgeecg.train.data.simulated_rhythms import PACED

UNKNOWN = -1
# Labels that leave a choice follow the classes. Each row says which answers it allows.
NOT_ECTOPIC, NOT_ATRIAL = len(LABELS), len(LABELS) + 1
ALLOWED = np.array(
    [[label in allowed for label in LABELS] for allowed in (*LABELS, "NQ", "NVFQ")], np.float32
)
IN_DOUBT = "?"
NOTHING = reference_of(np.zeros(0), [], None)
_TRUTH_OF_LABEL = {**{label: at for at, label in enumerate((*LABELS, PACED))}, IN_DOUBT: UNKNOWN}
WAVEFORM_BYTES = C.SHAPE_POINTS * C.CLASSIFY_CHANNELS
# For each slot: the number of inputs, their bytes, and the output's.
SIZES = {
    "classify": (2, WAVEFORM_BYTES + C.CLASSIFY_FEATURES, C.CLASSIFY_CLASSES),
    "pvc": (1, C.PVC_FEATURES, 1),
}

# Gives an index into LABELS for each row of inputs.
Labeller = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Detections:
    """What the detector found in one signal. Only usable beats reach a network."""

    reference: Reference
    fs: float
    samples: np.ndarray
    usable: np.ndarray
    inputs: np.ndarray  # int8, a row for each usable beat

    def truth(self) -> np.ndarray:
        """For each row of inputs, an index into LABELS: Q for a false detection, and
        NOT_ECTOPIC for a simulated paced beat.

        It is UNKNOWN where the annotations are silent: before, after and during fibrillation.
        """
        reference = self.reference
        truth = np.full(len(self.samples), C.LABEL_Q)
        first, last = reference.samples[[0, -1]] if len(reference.samples) else (0, -1)
        truth[(self.samples < first) | (self.samples > last)] = UNKNOWN
        for start, stop in reference.vf_spans:
            truth[(self.samples >= start) & (self.samples <= stop)] = UNKNOWN
        annotated, found = match(reference.samples, self.samples, self.fs)
        truth[found] = [_TRUTH_OF_LABEL[label] for label in reference.labels[annotated]]
        return truth[self.usable]

    def beats(self, labeller: Labeller) -> np.ndarray:
        beats = np.zeros(len(self.samples), [("sample", np.int64), ("label", "U1")])
        beats["sample"], beats["label"] = self.samples, "Q"
        if len(self.inputs):
            beats["label"][self.usable] = np.array(LABELS)[labeller(self.inputs)]
        return beats


@cache
def detector_models() -> dict[str, Bundle]:
    return select_models(choose_profile(stages="confirm"))


def detect(
    signal_mv: np.ndarray, fs: float, reference: Reference, slot: str, confirmed: bool = True
) -> Detections:
    """Run the detector, and keep what the network in `slot` would be given."""
    models = {**(detector_models() if confirmed else {}), slot: BlankModel(*SIZES[slot])}
    events, taps = run(signal_mv, fs, models, ["qrs", f"{slot}_input"])
    beats = events[events["kind"] == C.EVENT_BEAT]
    inputs = taps[f"{slot}_input"].reshape(-1, SIZES[slot][1])
    # Not by the label: beside clipping, a blank network's answer may be turned into Q too.
    usable = taps["qrs"][:, -1] != C.QUALITY_UNUSABLE
    return Detections(reference, fs, beats["sample"].copy(), usable, inputs)


def detect_patient(patient: Patient, slot: str) -> Detections:
    return detect(patient.leads[:, 0], patient.fs, patient.reference, slot)


def detect_records(
    selection: Selection, records: Sequence[Path], slot: str
) -> dict[str, Detections]:
    """In each one's main lead, by its name."""
    return {patient.name: detect_patient(patient, slot) for patient in selection.read(records)}


def confusion(records: Sequence[Detections], labeller: Labeller, start_s: float = 0) -> Confusion:
    """By EC57, with missed and false detections."""
    scores = (score(one.reference, one.beats(labeller), one.fs, start_s) for one in records)
    return sum(scores, Confusion())


def compare(in_float: Confusion, in_int8: Confusion, classes: str) -> dict[str, Any]:
    """The scores of a card: both models', and the points of F1 that quantisation costs."""
    scores: dict[str, Any] = {}
    for name, counts in (("float", in_float), ("int8", in_int8)):
        summary = counts.summary()
        scores[name] = {
            label: {key: summary[label][key] for key in ("tp", "fn", "fp", "se", "ppv", "f1")}
            for label in classes
        }
        scores[name]["confusion"] = {
            reference: dict(zip(CLASSES, row, strict=True))
            for reference, row in zip(CLASSES, counts.matrix.tolist(), strict=True)
        }
    scores["quantisation_loss_f1"] = {
        label: round(scores["float"][label]["f1"] - scores["int8"][label]["f1"], 2)
        for label in classes
    }
    return scores


def card_scores(
    people: Sequence[Sequence[tuple[Confusion, Confusion]]], classes: str
) -> dict[str, Any]:
    """As `compare`, with the balanced F1. Each lead of a person has a float and an int8 score."""
    forms = [[[lead[form] for lead in leads] for leads in people] for form in range(2)]
    in_float, in_int8 = (sum(chain.from_iterable(form), Confusion()) for form in forms)
    scores = compare(in_float, in_int8, classes)
    for name, form in zip(("float", "int8"), forms, strict=True):
        scores[name]["balanced"] = {k: v for k, v in balanced(form).items() if k in classes}
    return scores
