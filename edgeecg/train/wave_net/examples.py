"""The rows that the wave network learns from, cut by the C core."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.core.pipeline import BlankModel, run
from edgeecg.evaluate.waves import WINDOW_MS, pair
from edgeecg.progress import track
from edgeecg.reference.stage import TICK_MS, ticks
from edgeecg.reference.waves.delineate import REACH_MS
from edgeecg.train.data.hand_held import read_verdict_records
from edgeecg.train.data.labelled_beats import detector_models
from edgeecg.train.wave_net.strips import (
    P_PEAK,
    QRS_ONSET,
    R_PEAK,
    RATE_HZ,
    T_ONSET,
    T_PEAK,
    Strip,
    vary_strip,
)

INPUT_SHAPES = {
    "qrs": (C.DELINEATE_QRS_SLOPES, 1),
    "p": (C.DELINEATE_P_SLOPES, 2),
    "t": (C.DELINEATE_T_SLOPES, 2),
    "facts": (2 * C.DELINEATE_FACTS,),
}
_INPUT_ENDS = np.cumsum([np.prod(shape) for shape in INPUT_SHAPES.values()])
INPUT_BYTES = int(_INPUT_ENDS[-1])

WEARABLE_LEADS = ("i", "ii")
WEARABLE_WEIGHT = 2.5
WITHOUT_P_WEIGHT = 1.6  # few records show real fibrillation
# Limits marked for all leads together need not show in the one at hand.
SHARED_MARKS_WEIGHT = 0.25
P_SHOWS = 0.4  # in a normal recording, when the teacher is on average this sure of it
STEADY_P_MS = 25


@dataclass(frozen=True, eq=False)
class Rows:
    inputs: np.ndarray  # int8, end to end
    limits_ms: np.ndarray  # from R; NaN where not marked
    present: np.ndarray  # P and T: 1, 0, or NaN where not known

    def split(self) -> list[np.ndarray]:
        """The network's inputs."""
        parts = np.split(self.inputs, _INPUT_ENDS[:-1], axis=1)
        return [
            x.reshape(-1, *shape) for x, shape in zip(parts, INPUT_SHAPES.values(), strict=True)
        ]


def join(parts: Sequence[Rows]) -> Rows:
    return Rows(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Rows)))


def cut_rows(strip: Strip) -> Rows:
    """A row for each marked beat that the core's own detector finds."""
    blank = BlankModel(len(INPUT_SHAPES), INPUT_BYTES, C.DELINEATE_OUTPUTS)
    events, taps = run(strip.signal, RATE_HZ, {"delineate": blank}, ["delineate_input"])
    beats = events_of(events, C.EVENT_BEAT)
    found = beats["sample"][beats["label"] != C.LABEL_Q]
    partner = pair(strip.marks[:, R_PEAK], found, ticks(WINDOW_MS))
    kept = partner >= 0
    marks = strip.marks.copy()
    marks[strip.lacks_p, :QRS_ONSET] = marks[strip.lacks_t, T_ONSET:] = np.nan
    lacks = np.column_stack([strip.lacks_p, strip.lacks_t])
    present = np.where(lacks, 0, np.where(np.isnan(marks[:, [P_PEAK, T_PEAK]]), np.nan, 1))
    limits = np.delete(marks, R_PEAK, axis=1)[kept] - found[partner[kept], np.newaxis]
    inputs = taps["delineate_input"].reshape(-1, INPUT_BYTES)[partner[kept]]
    return Rows(inputs, (limits * TICK_MS).astype(np.float32), present[kept].astype(np.float32))


HandHeldRows = tuple[str | None, Rows]  # a recording's verdict, and its beats without marks


def cut_hand_held(folder: Path) -> list[HandHeldRows]:
    blank = BlankModel(len(INPUT_SHAPES), INPUT_BYTES, C.DELINEATE_OUTPUTS)
    models, parts = {**detector_models(), "delineate": blank}, []
    for record in track(read_verdict_records(folder), "cutting hand-held beats"):
        _, taps = run(record.leads[:, 0], record.fs, models, ["delineate_input"])
        inputs = taps["delineate_input"].reshape(-1, INPUT_BYTES)
        unknown = np.full((len(inputs), C.DELINEATE_OUTPUTS), np.nan, np.float32)
        parts.append((record.verdict, Rows(inputs, *np.split(unknown, [C.WAVE_COUNT], axis=1))))
    return parts


def model_labelled_rows(
    records: Sequence[HandHeldRows], teacher: Callable[[Rows], np.ndarray]
) -> Rows:
    """From recordings that are normal or AF as a whole. AF has no P waves. In a normal rhythm
    every beat has one, where the `teacher` puts it in most, whatever noise lies over it."""
    parts = [rows for _, rows in records]
    answers = np.split(teacher(join(parts)), np.cumsum([len(p.inputs) for p in parts])[:-1])
    labelled = []
    for (verdict, rows), shares in zip(records, answers, strict=True):
        if verdict == "af":
            rows.present[:, 0] = 0
            labelled.append(rows)
        elif len(shares) and shares[:, C.WAVE_COUNT].mean() > P_SHOWS:
            limits_ms = (shares[:, : C.WAVE_COUNT] * REACH_MS)[:, :QRS_ONSET]
            usual_ms = np.median(limits_ms, axis=0)
            if np.median(np.abs(limits_ms - usual_ms)) < STEADY_P_MS:
                rows.present[:, 0], rows.limits_ms[:, :QRS_ONSET] = 1, usual_ms
                labelled.append(rows)
    return join(labelled or parts)


def varied_rows(rng: np.random.Generator, people: Sequence[list[Strip]], count: int) -> Rows:
    """The rows of `count` variations. A long record counts no more than a short one."""
    strips = [strip for person in people for strip in person]
    odds = np.array([_weight(strip) / len(person) for person in people for strip in person])
    drawn = rng.choice(len(strips), count, p=odds / odds.sum())
    return join([cut_rows(vary_strip(rng, strips[at])) for at in track(drawn, "varying strips")])


def _weight(strip: Strip) -> float:
    weight = WITHOUT_P_WEIGHT if strip.lacks_p.all() else 1.0
    if not strip.own_marks:
        return weight * SHARED_MARKS_WEIGHT
    return weight * (WEARABLE_WEIGHT if strip.lead in WEARABLE_LEADS else 1.0)
