"""WFDB annotation files: reference beats and wave limits in, detected ones out."""

import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from edgeecg.constants import WAVES
from edgeecg.errors import EdgeEcgError
from edgeecg.io.failures import about, parsing
from edgeecg.io.formats.wfdb_record import import_wfdb
from edgeecg.io.rhythm_marks import RETURN_MARK, Mark, around_beats

AAMI_CLASSES = {"N": "NLRB", "S": "AaJSejn", "V": "VrE", "F": "F", "Q": "Q/f?"}
AAMI = {symbol: label for label, symbols in AAMI_CLASSES.items() for symbol in symbols}
FOREVER = np.iinfo(np.int64).max
WAVE_ROW = np.dtype([("sample", np.int64), ("label", "U1"), *((wave, np.int64) for wave in WAVES)])
END = b"\0\0"

_AFTER_R = ("qrs_offset", "t_onset", "t_peak", "t_offset")
# Codes and pseudo-codes of the MIT format. A word is a 6-bit code over a 10-bit interval.
_CODES = {"N": 1, "V": 5, "F": 6, "S": 9, "Q": 13, "p": 24, "t": 27, "(": 39, ")": 40}
_VF_CODES = {"[": 32, "]": 33}
_NOTE, _RHYTHM, _SKIP, _AUX = 22, 28, 59, 63
_UNREADABLE = 0x30  # bits of a `~`'s subtype, one for each of the first two signals
_INTERVAL_BITS = 10
_LONGEST_SKIP = 2**31 - 1


@dataclass(frozen=True, eq=False)
class Reference:
    """A record's annotated beats, except those within ventricular flutter or fibrillation."""

    samples: np.ndarray
    labels: np.ndarray  # AAMI classes
    symbols: np.ndarray  # as annotated
    vf_spans: list[tuple[int, int]]
    rhythm_spans: list[tuple[int, int, str]]  # such as "AFIB"; the last one stops at FOREVER
    fs: float | None = None
    unreadable_spans: list[tuple[int, int]] = field(default_factory=list)  # beats go unmarked

    def at_rate(self, fs: float) -> "Reference":
        """For a lead with several samples in each frame, or annotations with their own rate."""
        scale = fs / (self.fs or fs)
        if scale == 1:
            return self

        def moved(sample: int) -> int:
            return sample if sample == FOREVER else round(sample * scale)

        return replace(
            self,
            samples=np.round(self.samples * scale).astype(np.int64),
            vf_spans=[(moved(start), moved(stop)) for start, stop in self.vf_spans],
            rhythm_spans=[(moved(a), moved(b), name) for a, b, name in self.rhythm_spans],
            fs=fs,
            unreadable_spans=[(moved(a), moved(b)) for a, b in self.unreadable_spans],
        )


def _read(record: str | Path, extension: str) -> Any:
    wfdb = import_wfdb()
    path = Path(f"{record}.{extension}")
    with about(path):
        if not path.is_file():
            raise EdgeEcgError("does not exist, so the record has no reference annotations.")
        with parsing("annotations"):
            if not path.read_bytes().endswith(END):
                raise EOFError
            return wfdb.rdann(str(Path(record).absolute()), extension)


def read_reference(record: str | Path, extension: str = "atr") -> Reference:
    notes = _read(record, extension)
    beats = reference_of(notes.sample, notes.symbol, notes.fs)
    changes = [
        (int(notes.sample[at]), notes.aux_note[at].strip("(\0 "))
        for at, symbol in enumerate(notes.symbol)
        if symbol == "+" and notes.aux_note[at].startswith("(")
    ]
    stops = [start for start, _ in changes[1:]] + [FOREVER]
    rhythms = [(start, stop, name) for (start, name), stop in zip(changes, stops, strict=False)]
    return replace(beats, rhythm_spans=rhythms, unreadable_spans=_unreadable(notes))


def reference_of(samples: np.ndarray, symbols: Sequence[str], fs: float | None) -> Reference:
    """The beats among marks in rising order, and the spans between `[` and `]`."""
    samples = samples.astype(np.int64)
    kept, vf_spans, opened = [], [], None
    for index, (sample, symbol) in enumerate(zip(samples.tolist(), symbols, strict=True)):
        if symbol == "[" and opened is None:
            opened = sample
        elif symbol == "]" and opened is not None:
            vf_spans.append((opened, sample))
            opened = None
        elif symbol in AAMI and opened is None:
            kept.append(index)
    if opened is not None:
        vf_spans.append((opened, FOREVER))
    beats = [symbols[index] for index in kept]
    labels = np.array([AAMI[symbol] for symbol in beats], dtype="U1")
    return Reference(samples[kept], labels, np.array(beats, dtype="U1"), vf_spans, [], fs)


def _unreadable(notes: Any) -> list[tuple[int, int]]:
    """From each `~` that calls the signals unreadable to the next `~`."""
    changes = [at for at, symbol in enumerate(notes.symbol) if symbol == "~"]
    edges = pairwise([*notes.sample[changes].tolist(), FOREVER])
    spans = zip(changes, edges, strict=True)
    return [span for at, span in spans if int(notes.subtype[at]) & _UNREADABLE == _UNREADABLE]


def read_waves(record: str | Path, extension: str) -> np.ndarray:
    """One `WAVE_ROW` a beat from a `(p)(N)(t)` file, with -1 for what is not marked.

    A P wave belongs to the next beat and a T wave to the last. U waves are left out.
    """
    notes = _read(record, extension)
    samples, symbols = [-1, *notes.sample.tolist(), -1], ["", *notes.symbol, ""]
    rows: list[dict[str, Any]] = []
    p_wave: dict[str, int] = {}
    for at, symbol in enumerate(symbols):
        if symbol not in AAMI and symbol not in ("p", "t"):
            continue
        onset = samples[at - 1] if symbols[at - 1] == "(" else -1
        offset = samples[at + 1] if symbols[at + 1] == ")" else -1
        if symbol == "p":
            p_wave = {"p_onset": onset, "p_peak": samples[at], "p_offset": offset}
        elif symbol != "t":
            qrs = {"sample": samples[at], "qrs_onset": onset, "qrs_offset": offset}
            rows.append({"label": AAMI[symbol], **qrs, **p_wave})
            p_wave = {}
        elif rows and symbols[at - 1] == "t":  # the second lobe of a biphasic wave
            rows[-1]["t_offset"] = offset
        elif rows and "t_peak" not in rows[-1]:
            rows[-1].update(t_onset=onset, t_peak=samples[at], t_offset=offset)
    columns = ("sample", "label", *WAVES)
    return np.array([tuple(row.get(column, -1) for column in columns) for row in rows], WAVE_ROW)


def encode_beats(beats: np.ndarray, fs: float, marks: Sequence[Mark] = ()) -> bytes:
    """An annotation file with each beat's label at its R peak, and a `+` for each rhythm mark."""
    return encode_placed(beats, fs, around_beats(marks, RETURN_MARK, beats, fs))


def encode_placed(beats: np.ndarray, fs: float, marks: Sequence[Mark]) -> bytes:
    """The same, for marks that come from `around_beats`."""
    marked = np.array([sample for sample, _ in marks], np.int64)
    before = np.searchsorted(beats["sample"], marked)
    samples = np.insert(beats["sample"], before, marked)
    codes = np.array([_VF_CODES.get(text, _RHYTHM) for _, text in marks], np.int64)
    rhythms = np.flatnonzero(codes == _RHYTHM).tolist()
    texts = {int(before[earlier]) + earlier: marks[earlier][1] for earlier in rhythms}
    return _encode(samples, np.insert(_label_codes(beats), before, codes), fs, texts)


def encode_waves(beats: np.ndarray, fs: float) -> bytes:
    """A `(p)(N)(t)` annotation file, as LUDB and the QT Database have."""
    layout = (
        ("p_onset", "("), ("p_peak", "p"), ("p_offset", ")"),
        ("qrs_onset", "("), ("sample", "N"), ("qrs_offset", ")"),
        ("t_onset", "("), ("t_peak", "t"), ("t_offset", ")"),
    )  # fmt: skip
    samples = np.stack([beats[column] for column, _ in layout], axis=1)
    codes = np.tile(np.array([_CODES[symbol] for _, symbol in layout], np.uint16), (len(beats), 1))
    codes[:, layout.index(("sample", "N"))] = _label_codes(beats)
    # A bracket without its peak would seem to belong to the neighbouring wave.
    marked = (samples >= 0) & np.repeat(samples[:, 1::3] >= 0, 3, axis=1)
    return _encode(_in_order(samples[marked], codes[marked]), codes[marked], fs, {})


def header(fs: float) -> bytes:
    return encode_beats(np.zeros(0, WAVE_ROW), fs).removesuffix(END)


class WaveAnnotations:
    """Settled up to the last R peak, since the waves after it give way to the next beat."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._last_beat: list[np.ndarray] = []
        self._skipped = len(header(fs))  # bytes up to the R peak, were that beat the file's first

    def add(self, beats: np.ndarray) -> tuple[bytes, bytes]:
        beats = np.concatenate([*self._last_beat, beats])
        cut, start = self._bytes_to_last_r(beats), self._skipped
        self._last_beat = [beats[-1:].copy()]
        self._skipped = self._bytes_to_last_r(beats[-1:])
        whole = encode_waves(beats, self._fs)
        return whole[start:cut], whole[cut:]

    def _bytes_to_last_r(self, beats: np.ndarray) -> int:
        beats = beats.copy()
        for wave in _AFTER_R:
            beats[wave][-1:] = -1
        return len(encode_waves(beats, self._fs)) - len(END)


def _in_order(samples: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """The format needs rising times. Where waves overlap they give way, and R peaks stay."""
    is_beat = np.isin(codes, [_CODES[label] for label in AAMI_CLASSES])
    next_beat = np.minimum.accumulate(np.where(is_beat, samples, FOREVER)[::-1])[::-1]
    return np.maximum.accumulate(np.minimum(samples, next_beat))


def _label_codes(beats: np.ndarray) -> np.ndarray:
    labels = beats["label"].astype("U1")
    return np.select([labels == name for name in AAMI_CLASSES], [_CODES[n] for n in AAMI_CLASSES])


def _encode(samples: np.ndarray, codes: np.ndarray, fs: float, texts: Mapping[int, str]) -> bytes:
    """wfdb.wrann refuses an empty list and most file names, and takes seconds for a day's beats."""
    parts = [struct.pack("<H", _NOTE << _INTERVAL_BITS), _aux(f"## time resolution: {fs:.12g}")]
    intervals = np.diff(samples, prepend=0).astype(np.int64)
    long = intervals >> _INTERVAL_BITS != 0
    words = (codes.astype(np.int64) << _INTERVAL_BITS | np.where(long, 0, intervals)).astype("<u2")
    # A text follows its word, and a skip precedes its own.
    ahead_of = {index + 1: _aux(text) for index, text in texts.items()}
    for index in np.flatnonzero(long).tolist():
        ahead_of[index] = ahead_of.get(index, b"") + _skip(int(intervals[index]))
    done = 0
    for index in sorted(ahead_of):
        parts += [words[done:index].tobytes(), ahead_of[index]]
        done = index
    return b"".join([*parts, words[done:].tobytes(), END])


def _aux(text: str) -> bytes:
    padding = b"\0" * (len(text) % 2)
    return struct.pack("<H", _AUX << _INTERVAL_BITS | len(text)) + text.encode() + padding


def _skip(interval: int) -> bytes:
    step = min(interval, _LONGEST_SKIP)
    word = struct.pack("<HhH", _SKIP << _INTERVAL_BITS, step >> 16, step & 0xFFFF)
    return word + (_skip(interval - step) if interval > step else b"")
