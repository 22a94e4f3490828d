"""What a user's own network said, from the core's ANSWER events."""

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.beats import events_of
from edgeecg.models.own import Own
from edgeecg.readable import Count, Readable

if TYPE_CHECKING:
    from pandas import DataFrame

ANSWER_KINDS = {"answers": C.EVENT_ANSWER, "beat_answers": C.EVENT_BEAT_ANSWER}
VALUES_IN_A_LINE = 4


@dataclass(frozen=True, eq=False, repr=False)
class Answers(Readable):
    """A row for each time that your own network ran.

    Attributes:
        samples: The beat's R peak, or the last sample of the sliding window.
        labels: The winning class. Empty for a network that gives plain values.
        confidences: In that label, from 0 to 1. NaN for plain values.
        values: The outputs as real numbers, a column for each of `names`.
        fs: The recording's sample rate in Hz.
        own: The network's window and labels.
    """

    samples: NDArray[np.int64]
    labels: NDArray[np.str_]
    confidences: NDArray[np.float64]
    values: NDArray[np.float32]
    fs: float
    own: Own

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.samples / self.fs

    @property
    def names(self) -> tuple[str, ...]:
        return self.own.output_names

    @property
    def counts(self) -> dict[str, int]:
        """How often each class won."""
        found = Counter(self.labels.tolist())
        return {label: found[label] for label in self.own.classes}

    @property
    def means(self) -> dict[str, float]:
        """Of the outputs that have each label. Empty without an answer."""
        names = self.own.labels[-self.own.outputs :]
        columns = self.values.reshape(-1, len(names)).T if len(self) else ()
        return {name: float(np.nanmean(each)) for name, each in zip(names, columns, strict=False)}

    def text(self, row: int) -> str:
        """One answer in a few words."""
        if self.own.classes:
            return f"{self.labels[row]} ({self.confidences[row]:.0%})"
        shown = zip(self.names[:VALUES_IN_A_LINE], self.values[row], strict=False)
        more = ", ..." if self.own.outputs > VALUES_IN_A_LINE else ""
        return ", ".join(f"{name} {value:.4g}" for name, value in shown) + more

    def columns(self) -> dict[str, NDArray[Any]]:
        """The table by name. An output whose name is taken gets an underscore."""
        table: dict[str, NDArray[Any]] = {"sample": self.samples, "time_s": self.times_s}
        table |= {"label": self.labels, "confidence": self.confidences}
        for name, column in zip(self.names, self.values.T, strict=True):
            while name in table:
                name += "_"
            table[name] = column
        return table

    def to_pandas(self) -> "DataFrame":
        """The same columns as NAME.answers.csv has."""
        import pandas as pd  # slow to import

        return pd.DataFrame(self.columns())

    def as_dict(self) -> dict[str, Any]:
        return {"count": len(self), "counts": self.counts, "means": self.means}

    def _facts(self) -> dict[str, object]:
        figures = {"counts": self.counts} if self.own.classes else {"means": self.means}
        return {"samples": Count(len(self), "rows"), **figures}


def all_answers(events: NDArray[np.void], own: Own | None, fs: float) -> dict[str, Answers]:
    """Those of each network that labels no beats, under their names in an `Analysis`."""
    networks = zip(ANSWER_KINDS.items(), own.networks.values() if own else (), strict=False)
    return {
        name: answers_of(events, each, fs, kind)
        for (name, kind), each in networks
        if not each.labels_beats
    }


def answers_of(
    events: NDArray[np.void], own: Own, fs: float, kind: int = C.EVENT_ANSWER
) -> Answers:
    """The answers among `events`. Values whose event is not among them are NaN."""
    parts = events_of(events, kind)
    first = parts["answer_first"].astype(np.int64)
    begins = np.ones(len(parts), bool)
    begins[1:] = (np.diff(parts["sample"]) != 0) | (np.diff(first) <= 0)
    heads = parts[begins]

    values = np.full((len(heads), own.outputs), np.nan, np.float32)
    columns = first[:, np.newaxis] + np.arange(C.ANSWER_VALUES)
    rows, used = np.broadcast_arrays(np.cumsum(begins)[:, np.newaxis] - 1, columns < own.outputs)
    steps = parts["answer_values"][used].astype(np.float32)
    values[rows[used], columns[used]] = (steps - own.output_zero_point) * own.output_scale

    labels = np.array([*own.classes, ""])[np.minimum(heads["answer_label"], len(own.classes))]
    confidences = np.where(labels != "", heads["confidence"] / 255, np.nan)
    return Answers(heads["sample"].copy(), labels, confidences, values, fs, own)
