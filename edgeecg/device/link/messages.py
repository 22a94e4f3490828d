"""What frames carry. The numbers and the status's layout are firmware_sim/protocol.h's."""

import struct
from collections.abc import Iterable, Iterator
from enum import IntEnum
from typing import NamedTuple

from edgeecg.device.link.frames import MAX_PAYLOAD, PROTOCOL

WRAP = 2**32
U32 = struct.Struct("<I")
TWO_U32 = struct.Struct("<II")
STATUS_LAYOUT = struct.Struct("<Q9Ii")
VERDICT_LAYOUT = struct.Struct("<i4B")

_MORE = 0x80


class Message(IntEnum):
    HELLO = PROTOCOL["MESSAGE_HELLO"]
    LIVE = PROTOCOL["MESSAGE_LIVE"]
    REPLAY = PROTOCOL["MESSAGE_REPLAY"]
    STOP = PROTOCOL["MESSAGE_STOP"]
    SIGNAL = PROTOCOL["MESSAGE_SIGNAL"]
    GAP = PROTOCOL["MESSAGE_GAP"]
    INFO = PROTOCOL["MESSAGE_INFO"]
    STATUS = PROTOCOL["MESSAGE_STATUS"]
    EVENT = PROTOCOL["MESSAGE_EVENT"]
    VERDICT = PROTOCOL["MESSAGE_VERDICT"]
    OWN = PROTOCOL["MESSAGE_OWN"]
    MORE_INFO = PROTOCOL["MESSAGE_MORE_INFO"]


class Status(NamedTuple):
    cycles: int
    longest_push_cycles: int
    mode: int
    position: int
    events: int
    events_crc: int
    rejected_frames: int
    serial_overruns: int
    sample_overruns: int
    stack_bytes: int
    error: int
    front_end_error: int = 0  # only firmware with a front end on SPI sends it

    @classmethod
    def unpack(cls, payload: bytes) -> "Status":
        further = int.from_bytes(payload[STATUS_LAYOUT.size :][:4], "little", signed=True)
        return cls._make((*STATUS_LAYOUT.unpack_from(payload), further))


def encode_deltas(
    samples: Iterable[int], max_payload: int = MAX_PAYLOAD
) -> Iterator[tuple[bytes, int]]:
    """Split samples into runs that fit a SIGNAL frame: each run's bytes, and its length."""
    run, count, last = b"", 0, 0
    for sample in samples:
        code = _varint(sample - last)
        if U32.size + len(run) + len(code) > max_payload:
            yield run, count
            run, count, code = b"", 0, _varint(sample)
        run, count, last = run + code, count + 1, sample
    if count:
        yield run, count


def decode_deltas(run: bytes) -> list[int]:
    samples, last, zigzag, shift = [], 0, 0, 0
    for byte in run:
        zigzag |= (byte & ~_MORE) << shift
        shift += 7
        if byte < _MORE:
            last = _signed(last + (zigzag >> 1 ^ -(zigzag & 1)))
            samples.append(last)
            zigzag = shift = 0
    return samples


def _signed(value: int) -> int:
    return (value + WRAP // 2) % WRAP - WRAP // 2


def _varint(change: int) -> bytes:
    change = _signed(change)
    zigzag = change << 1 ^ change >> 31
    code = bytearray()
    while zigzag >= _MORE:
        code.append(zigzag % _MORE | _MORE)
        zigzag >>= 7
    return bytes([*code, zigzag])
