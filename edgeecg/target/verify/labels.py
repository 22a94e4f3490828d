"""The C's labels against the reference's: each difference needs its own explanation."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.compiler.float_network import FloatNetwork
from edgeecg.constants import C
from edgeecg.reference.classify.classify import label_margins
from edgeecg.reference.classify.pvc import pvc_margins
from edgeecg.reference.label import Evidence, decide_label
from edgeecg.reference.stage import Beat
from edgeecg.target.verify.allowances import (
    CLOSE_LABEL_STEPS,
    INFERENCE_REACH_S,
    INTERVAL_MS,
    NONE,
    REMEMBERED_LABELS,
)
from edgeecg.target.verify.pairing import Mask, Pairing
from edgeecg.target.verify.tally import Tally

# How many steps each label is behind the winner, in a network's output.
Margins = Callable[[NDArray[np.float64]], dict[int, float]]

MARGINS: dict[str, Margins] = {"classify": label_margins, "pvc": pvc_margins}
CLASSES = {name: getattr(C, f"LABEL_{name}") for name in "NSVFQ"}
QUALITY = 7  # in a row of the qrs tap


@dataclass(frozen=True)
class Witness:
    """What one side's labelling network was given and gave, to check a label against."""

    slot: str
    network: FloatNetwork
    taps: Mapping[str, NDArray[Any]]
    margins: Margins

    def gave(self, beat: int, label: int) -> bool:
        """Whether the label is the answer of that side's network."""
        output = self._row("output", beat)
        return output is not None and self.margins(output).get(label) == 0

    def repeats(self, beat: int, label: int) -> bool:
        """Whether the float network, on that side's input, gives the label or nearly does."""
        row = self._row("input", beat)
        if row is None:
            return False
        margins = self.margins(self.network.run_row(row))
        return margins.get(label, np.inf) <= CLOSE_LABEL_STEPS

    def _row(self, which: str, beat: int) -> NDArray[np.float64] | None:
        """The network runs once for each beat in usable signal."""
        usable = self.taps["qrs"][:, QUALITY] != C.QUALITY_UNUSABLE
        if beat >= len(usable) or not usable[beat]:
            return None
        return np.asarray(self.taps[f"{self.slot}_{which}"][usable[:beat].sum()], np.float64)


def compare_labels(pairs: Pairing, witnesses: tuple[Witness, Witness] | None) -> tuple[Tally, Mask]:
    """The tally, and the paired beats whose difference nothing explains."""
    ours = pairs.ours["label"]
    theirs = np.array([beat.label for beat in pairs.theirs], int)
    differing = ours != theirs
    wrong, remembered = np.zeros((2, len(ours)), bool)
    # A sustained rhythm makes beats V, and one side may have found it sooner.
    overruled = (ours == C.LABEL_V) | (theirs == C.LABEL_V)
    unsettled = overruled & pairs.near(pairs.ours["sample"], pairs.unsettled, INFERENCE_REACH_S)
    af_in_doubt = pairs.within_window(pairs.ours["sample"], pairs.belief_doubts)
    for k in np.flatnonzero(differing & ~pairs.disputed & ~unsettled):
        beat, label = pairs.theirs[k], int(ours[k])
        answers = _answers_behind(label, beat, af_in_doubt[k])
        close = [a for a in answers if beat.margins.labels.get(a, np.inf) <= CLOSE_LABEL_STEPS]
        own = [a for a in _answers_behind(beat.label, beat) if beat.margins.labels.get(a) == 0]
        if overruled[k] and beat.margins.sustained:
            # Only a slow beat of the usual shape escapes, and the templates decide that.
            remembered[k] = beat.rr_ms > C.VT_INTERVAL_MS - INTERVAL_MS and not pairs.upset[k]
            wrong[k] = not (remembered[k] or pairs.upset[k])
        elif not own:
            wrong[k] = True
        elif witnesses:
            (host, reference), at, other = witnesses, pairs.our_index[k], pairs.their_index[k]
            founded = any(
                answer in close or (host.repeats(at, answer) and reference.repeats(other, own[0]))
                for answer in answers
                if host.gave(at, answer)
            )
            wrong[k], remembered[k] = not founded, founded and not (close or pairs.upset[k])
        else:
            wrong[k] = not (close or pairs.upset[k])

    gauges = []
    for name, label in CLASSES.items():
        either = (ours == label) | (theirs == label)
        gauges += [
            NONE.gauge(f"unexplained {name}", wrong & (theirs == label), 0),
            REMEMBERED_LABELS.gauge(
                f"{name} by other templates", remembered & either, either.sum()
            ),
        ]
    count = int(differing.sum())
    return Tally("labels", count, len(ours), "the same", count - int(wrong.sum()), gauges), wrong


def _answers_behind(label: int, beat: Beat, af_in_doubt: bool = False) -> list[int]:
    """The network's answers that would give the reference's beat this label."""
    beliefs = (False, True) if af_in_doubt else (beat.margins.in_af,)
    return [
        answer
        for answer in CLASSES.values()
        if any(
            decide_label(Evidence(answer, clipped=beat.margins.clipped, in_af=in_af))[0] == label
            for in_af in beliefs
        )
    ]
