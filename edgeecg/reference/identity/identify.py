"""Who wears the device: embeddings of the typical beat, summed and compared by their cosine."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.reference.identity.average import QRS, Average
from edgeecg.reference.rounding import down, log2, toward_zero
from edgeecg.reference.stage import Beat, Context, History, Qrs, Signal

MOST_WEIGHT = 1 << 22


class Identifier:
    """Emits IDENTITY events if the context has a gallery: `embeddings` and `thresholds_q15`."""

    def __init__(self) -> None:
        self._average = Average()
        self._sums = np.zeros((2, C.EMBEDDING_SIZE))  # as recorded, and inverted
        self._seen = self._embeddings = self._beats = self._fresh = self._waiting = self._weight = 0

    def add_beat(self, context: Context, history: History, qrs: Qrs, beat: Beat) -> None:
        self._seen += 1
        if not _is_good(qrs):
            return
        self._average.add(history, qrs)
        self._fresh = min(self._fresh + 1, C.AVERAGE_BEATS)
        self._waiting += 1
        count = len(self._average.beats)
        if self._waiting < C.IDENTIFY_EVERY_BEATS or count < C.IDENTIFY_MIN_BEATS:
            return
        self._waiting = 0
        typical = self._average.typical()
        if typical is None:
            return

        graph = getattr(context.networks["embed"], "graph", None)
        zero_point = graph.outputs[0].zero_point if graph else 0
        for sums, sign in zip(self._sums, (1, -1), strict=True):
            sums += count * (context.infer("embed", sign * typical) - zero_point)
        self._embeddings += 1
        self._beats += self._fresh
        self._fresh, self._weight = 0, self._weight + count
        if self._weight >= MOST_WEIGHT:
            self._sums, self._weight = toward_zero(self._sums / 2), self._weight // 2
        enough = self._embeddings > self._seen // C.IDENTIFY_BEATS_PER_EMBEDDING
        if enough and context.gallery is not None and len(context.gallery.embeddings):
            context.emit(beat.sample, C.EVENT_IDENTITY, **self._match(context.gallery))

    def _match(self, gallery: Any) -> dict[str, float]:
        products = np.array([_as_template(sums) * gallery.embeddings for sums in self._sums])
        cosines = down(down(products, -5).sum(axis=2).max(axis=0) / C.EMBEDDING_LENGTH**2, 15)
        scores_q15 = np.clip(cosines * 2**15, 1 - 2**15, 2**15 - 1)
        doublings = range(C.GALLERY_THRESHOLDS)
        threshold = down(np.interp(log2(len(scores_q15)), doublings, gallery.thresholds_q15))
        return {
            "person": int(scores_q15.argmax()),
            "score_q15": float(scores_q15.max()),
            "identity_beats": min(self._beats, 65535),
            "accepted": int(scores_q15.max() >= threshold),
        }


class Listener:
    def __init__(self, context: Context) -> None:
        self._context, self._identifier = context, Identifier()

    def on_beat(self, history: History, qrs: Qrs, beat: Beat) -> None:
        self._identifier.add_beat(self._context, history, qrs, beat)

    def on_break(self) -> None:
        """A gap alone does not end an identity."""


def scores(polarities: Signal, templates: Signal) -> Signal:
    """The cosine of each template with the closer of a wearer's two embeddings."""
    return np.max(_unit(polarities) @ _unit(templates).T, axis=0)


def uprightness(beats: NDArray[Any]) -> Signal:
    """Negative for each typical beat whose QRS complex points down."""
    return np.sum(beats[..., QRS].astype(np.float64) ** 3, axis=-1)


def _as_template(sums: Signal) -> Signal:
    """Of a template's length. The largest value is first brought to 13 bits."""
    scaled = down(sums * 2.0 ** (13 - np.frexp(max(np.abs(sums).max(), 1))[1]))
    return np.asarray(toward_zero(scaled * C.EMBEDDING_LENGTH / down(np.sqrt(1 + scaled @ scaled))))


def _unit(vectors: Signal) -> Signal:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def _is_good(qrs: Qrs) -> bool:
    premature = 100 * qrs.rr_ticks <= C.IDENTIFY_PREMATURE_PERCENT * qrs.next_rr_ticks
    return qrs.quality <= C.QUALITY_NOISY and qrs.next_rr_ticks > 0 and not premature
