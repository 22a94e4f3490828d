"""The findings of a page."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from edgeecg.reference.recorder.coder import Reader, fold, signed, spread_of

BEAT, V, ABSENT = 2, 2, -32768
P_WAVE, EXACT_WAVES, WAVE_TOLERANCE_MS = 0b111, (0, 3, 4, 7), 10
_SIZES = {"rr": 256, "unusual rr": 1280, "sample": 6, "rounded wave": 12}
_SIZES_MS = {"exact wave": 24, "new wave": 320, "unlinked sample": 2400}
_USUAL_WAVES_MS = (-190, -140, -90, -45, 50, 170, 270, 350)


class Entry(NamedTuple):
    sample: int
    kind: int
    # Of a beat: its label, confidence, interval and eight waves. Else its event's last 28 bytes.
    content: tuple[int, ...] | bytes


@dataclass
class _Last:
    waves: list[int]
    present: int
    doubt: int = 0
    known: set[int] = field(default_factory=set)


class Entries:
    def __init__(self, reader: Reader, start: int, rate_millihz: int) -> None:
        self._reader, self._sample = reader, start
        self._per_ms_q10 = rate_millihz * 1024 // 1_000_000
        self._sizes = _SIZES | {name: self._samples(ms) for name, ms in _SIZES_MS.items()}
        usual = [self._samples(ms) for ms in _USUAL_WAVES_MS]
        self._last = [_Last(list(usual), 0xFF), _Last(list(usual), 0xFF - P_WAVE)]
        self._has_beat, self._usual_ms, self._after_ectopic = False, 800, False

    def __iter__(self) -> Iterator[Entry]:
        reader = self._reader
        while True:
            if not reader.flag(40):
                yield self._beat()
            elif reader.flag(160):
                return
            else:
                kind, offset = reader.bits(5), reader.value(13)
                content = bytes(reader.value(7) % 256 for _ in range(reader.bits(5)))
                yield Entry(self._sample + offset, kind, content.ljust(28, b"\0"))

    def _beat(self) -> Entry:
        reader, has_beat = self._reader, self._has_beat
        label = 1 + reader.bits(2) if reader.flag(24) else 0
        last = self._last[label == V]
        if reader.flag(56):
            last.doubt = fold(reader.value(5))
        unusual, rr_ms = bool(label) or self._after_ectopic, 0
        if not reader.flag(2):
            rr_ms = self._usual_ms + self._sized("rr" if has_beat and not unusual else "unusual rr")
            self._usual_ms = self._usual_ms if unusual else rr_ms
        self._sample += self._samples(rr_ms if has_beat else -800)
        self._sample += self._sized("sample" if has_beat and rr_ms else "unlinked sample")
        self._has_beat, self._after_ectopic = True, bool(label)
        return Entry(self._sample, BEAT, (label, 255 - last.doubt, rr_ms, *self._waves(last)))

    def _waves(self, last: _Last) -> list[int]:
        if self._reader.flag(28):
            last.present ^= P_WAVE if self._reader.flag(192) else self._reader.bits(8)
        present = [wave for wave in range(8) if last.present >> wave & 1]
        step = 2 * (WAVE_TOLERANCE_MS * self._per_ms_q10 // 1024) + 1
        for wave in present:
            if wave in EXACT_WAVES:
                move = self._sized("exact wave" if wave in last.known else "new wave")
            else:
                move = step * self._sized("rounded wave")
            last.waves[wave] = signed(last.waves[wave] + move, 16)
        last.known.update(present)
        return [last.waves[wave] if wave in present else ABSENT for wave in range(8)]

    def _sized(self, name: str) -> int:
        size = self._sizes[name]
        value = self._reader.value(spread_of(size))
        self._sizes[name] = (size - size // 4 + fold(value)) % 2**16
        return value

    def _samples(self, ms: int) -> int:
        return (ms * self._per_ms_q10 + 512) // 1024
