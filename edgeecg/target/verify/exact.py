"""Target against host, bit for bit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.beats import EVENT
from edgeecg.core.pipeline import TAPS, decode_tap
from edgeecg.target.verify.emulated import EVENT_TAG, Record

_TAP_NAMES = {tag: name for name, tag in TAPS.items()}
_EVENT_NAMES = {kind: name.upper() for name, kind in C.family("EVENT_").items()}
_BEAT_FIELDS = ("label", "confidence", "rr_ms", "q", "s", "qr_uv", "rs_uv", "waves")
_ANSWER_FIELDS = ("answer_label", "confidence", "answer_first", "answer_values")
_EPISODE_FIELDS = ("episode", "episode_ended", "episode_beats", "episode_duration_ms")
_FIELDS = {
    C.EVENT_FOUND: _BEAT_FIELDS,
    C.EVENT_BEAT: _BEAT_FIELDS,
    C.EVENT_QUALITY: ("quality",),
    C.EVENT_HEART_RATE: ("heart_rate_bpm",),
    C.EVENT_EPISODE: _EPISODE_FIELDS,
    C.EVENT_ONGOING: _EPISODE_FIELDS,
    C.EVENT_VERDICT: ("rhythm", "confidence", "verdict_beats", "verdict_seconds"),
    C.EVENT_IDENTITY: ("person", "score_q15", "identity_beats", "accepted"),
    C.EVENT_ANSWER: _ANSWER_FIELDS,
    C.EVENT_BEAT_ANSWER: _ANSWER_FIELDS,
    C.EVENT_DETAIL: ("detail_stage", "detail_count", "detail_first", "detail_values"),
}


def first_difference(
    records: Sequence[Record], events: NDArray[np.void], taps: Mapping[str, NDArray[Any]], fs: float
) -> str | None:
    """The first record of the target's that is not the host's, in words; None when all are.

    Records are in the order of their making, so the first is the cause and not an effect.
    """
    expected = {TAPS[name]: rows.tobytes() for name, rows in taps.items()}
    expected[EVENT_TAG] = events.tobytes()
    compared: Counter[int] = Counter()
    for tag, content, pushed in records:
        offset = compared[tag]
        wanted = expected.get(tag, b"")[offset : offset + len(content)]
        if content != wanted:
            return f"after {pushed / fs:.3f} s, {_describe(tag, offset, content, wanted)}"
        compared[tag] += len(content)
    for tag, content in expected.items():
        if compared[tag] < len(content):
            lacking = len(content) - compared[tag]
            return f"at the end, the target lacks the host's last {lacking:,} bytes of {_name(tag)}"
    return None


def _name(tag: int) -> str:
    return _TAP_NAMES.get(tag, "events")


def _describe(tag: int, offset: int, found: bytes, wanted: bytes) -> str:
    if len(wanted) < len(found):
        return f"the target has more {_name(tag)} than the host"
    if tag == EVENT_TAG:
        target, host = (np.frombuffer(content, EVENT)[0] for content in (found, wanted))
        return describe_event(target, host, ("on the target", "on the host"))
    name = _name(tag)
    target, host = (decode_tap(name, content, len(content)) for content in (found, wanted))
    index = int(np.argmax(target != host))
    is_signal = target.ndim == 1
    place = offset // target.itemsize + index if is_signal else f"{offset // len(found)}, {index}"
    return f"{name}[{place}] is {target.flat[index]} on the target, {host.flat[index]} on the host"


def differing_field(found: np.void, wanted: np.void) -> str | None:
    fields = ("kind", "sample", *_FIELDS[wanted["kind"]])
    return next((name for name in fields if np.any(found[name] != wanted[name])), None)


def describe_event(found: np.void, wanted: np.void, sides: tuple[str, str]) -> str:
    field = differing_field(found, wanted)
    values: list[Any] = [e[field].tolist() if field else e.tobytes().hex() for e in (found, wanted)]
    if field == "kind":
        values = [_EVENT_NAMES.get(kind, kind) for kind in values]
    return (
        f"the {_EVENT_NAMES[wanted['kind']]} event at sample {wanted['sample']} has "
        f"{field or 'the bytes'} {values[0]} {sides[0]}, {values[1]} {sides[1]}"
    )
