"""Talking to the firmware: one request at a time, repeated until it is answered."""

import itertools
import random
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.core.beats import EVENT
from edgeecg.core.pipeline import MISSING
from edgeecg.core.verdict import VERDICTS, Verdict
from edgeecg.device.firmware_image import INFO_BYTES, INFO_LAYOUT, Info
from edgeecg.device.front_ends import explain_error
from edgeecg.device.link.clock import ListeningTime, clock_of
from edgeecg.device.link.frames import MAX_PAYLOAD, PROTOCOL, VERSION, Frame, FrameReader
from edgeecg.device.link.messages import (
    STATUS_LAYOUT,
    TWO_U32,
    U32,
    VERDICT_LAYOUT,
    WRAP,
    Message,
    Status,
    encode_deltas,
)
from edgeecg.device.link.port import open_port, read_some
from edgeecg.device.link.session import Session
from edgeecg.errors import EdgeEcgError
from edgeecg.models.own import Own
from edgeecg.progress import note

FIRST_WAIT_S = 0.25  # for an answer; each repeat waits a quarter longer
GIVE_UP_S = 10.0

_TAGS = 0xFFFF
# A J-Link's serial port may drop what does not fit one USB packet of 64 bytes.
_SHORT_PAYLOAD = 64 - len(Frame(Message.SIGNAL, 1).encode())
_GIVE_UP_LONG_FRAMES_S = 0.9  # three tries
_LONGEST_DESCRIPTION = 1 << 20
_SHORTEST_PAYLOAD = {
    Message.INFO.value: INFO_LAYOUT.size,
    Message.STATUS: STATUS_LAYOUT.size,
    Message.EVENT: U32.size + EVENT.itemsize,
    Message.SIGNAL: U32.size,
    Message.GAP: TWO_U32.size,
    Message.VERDICT: VERDICT_LAYOUT.size,
}


class LinkLost(EdgeEcgError):
    """The port closed, or the device stopped answering."""


class Device:
    """`port` is an open pyserial port."""

    def __init__(self, port: Any, name: str) -> None:
        self.name = name
        self.repeats = 0  # of requests that got no answer
        self.restarted = False  # since the session began
        self._port = port
        self._listened = ListeningTime(clock_of(name))
        self._heard_at_s = 0.0
        self._max_payload = MAX_PAYLOAD
        self._front_end_error = 0
        self._reader = FrameReader()
        self._frames: deque[Frame] = deque()
        self._session: Session | None = None
        # A random start keeps the answers to an earlier host apart from ours.
        self._tags = (1 + count % _TAGS for count in itertools.count(random.randrange(_TAGS)))
        info = Info.unpack(self._description())
        if info is None:
            raise EdgeEcgError(f"the device on {name} runs unknown firmware. Flash it again.")
        self.info = info
        self._reader.damaged = self.repeats = 0  # joining in mid-frame is no fault of the link

    @property
    def damaged_frames(self) -> int:
        return self._reader.damaged

    @property
    def heard_at(self) -> float:
        """The `time.monotonic()` of the last frame, were the host listening all the while."""
        return time.monotonic() - self.silent_s

    @property
    def silent_s(self) -> float:
        """How long the host has listened since the last frame."""
        return self._listened.seconds - self._heard_at_s

    def start_live(self, *, with_signal: bool = False) -> Session:
        return self._start(Message.LIVE, bytes([with_signal]))

    def start_replay(self, rate_millihz: int, nanovolts_per_count: int) -> Session:
        return self._start(Message.REPLAY, TWO_U32.pack(rate_millihz, nanovolts_per_count))

    def replay(self, counts: NDArray[np.int32], position: int) -> None:
        """Send the samples that follow the first `position` of a replay."""
        first = position
        for message, body, count in _requests(counts, self._max_payload):
            reached = self._send_samples(message, U32.pack(position % WRAP), body)
            if reached == position % WRAP and self._shorten_frames():
                self.replay(counts[position - first :], position)
                return
            position += count
            if self.restarted or reached != position % WRAP:
                raise LinkLost(
                    f"the device on {self.name} restarted during the replay. Check its power "
                    "and cable, and that no other program uses the port."
                )

    def stop(self) -> None:
        """End the session, with its last beats."""
        self._request(Message.STOP)

    def verdict(self) -> Verdict | None:
        """On the last minute, without disturbing the session. None without that stage."""
        if "verdict" not in self.info.models:  # firmware from before it would not even answer
            return None
        answer = self._request(Message.VERDICT, answers=[Message.VERDICT])
        error, rhythm, confidence, beats, seconds = VERDICT_LAYOUT.unpack_from(answer.payload)
        if error or rhythm >= len(VERDICTS):
            raise EdgeEcgError(
                f"the core on {self.name} gives no known verdict (edgeecg_error_t {error}). "
                "Build and flash its firmware again."
            )
        return Verdict(VERDICTS[rhythm], confidence / 255, beats, seconds)

    def own(self) -> Own | None:
        """The user's own network in the firmware, if any. Asking does not disturb the session."""
        if "own" not in self.info.models:
            return None
        text = self._read_parts(Message.OWN, [Message.OWN])
        try:
            return Own.from_description(text)
        except (KeyError, TypeError, ValueError, RecursionError) as error:
            raise EdgeEcgError(
                f"the device on {self.name} gives no valid description of its own network. "
                "Build and flash its firmware again."
            ) from error

    def listen(self, seconds: float) -> None:
        """Let the session hear what the device sends."""
        for _ in self._frames_within(seconds):
            pass

    def _description(self) -> bytes:
        """Older firmware answers every HELLO with INFO, and so shows that it has no more."""
        first = self._request(Message.HELLO, answers=[Message.INFO]).payload
        answers = [Message.MORE_INFO, Message.INFO]
        return first + (
            self._read_parts(Message.HELLO, answers) if len(first) == INFO_BYTES else b""
        )

    def _read_parts(self, message: Message, answers: Sequence[Message]) -> bytes:
        """Ask by offset until a part is short, or the answer is not the first of `answers`."""
        text = b""
        while len(text) < _LONGEST_DESCRIPTION:
            part = self._request(message, U32.pack(len(text)), answers)
            text += part.payload if part.message == answers[0] else b""
            if part.message != answers[0] or len(part.payload) < MAX_PAYLOAD:
                break
        return text

    def _send_samples(self, message: Message, position: bytes, body: bytes) -> int:
        """The position that the device has reached afterwards."""
        answer = None
        if len(position + body) > _SHORT_PAYLOAD:
            answer = self._try(message, position + body, [Message.STATUS], _GIVE_UP_LONG_FRAMES_S)
            body = b""  # only asks whether it was taken after all
        return Status.unpack((answer or self._request(message, position + body)).payload).position

    def _shorten_frames(self) -> bool:
        if self.restarted or self._max_payload == _SHORT_PAYLOAD:
            return False
        self._max_payload = _SHORT_PAYLOAD
        note(
            f"warning: long frames get lost on {self.name}, so the replay goes on with short ones. "
            "If that is a J-Link's port, MSDDisable in J-Link Commander cures it."
        )
        return True

    def _start(self, message: Message, payload: bytes) -> Session:
        self._session = None
        status = Status.unpack(self._request(message, payload).payload)
        if status.error:
            raise EdgeEcgError(
                f"the core on {self.name} refuses to start, with edgeecg_error_t {status.error}. "
                "Build and flash its firmware again."
            )
        self._session, self.restarted = Session(status), False
        return self._session

    def _request(
        self, message: Message, payload: bytes = b"", answers: Sequence[Message] = (Message.STATUS,)
    ) -> Frame:
        frame = self._try(message, payload, answers, GIVE_UP_S)
        if frame is not None:
            return frame
        noise = f" ({self.damaged_frames} damaged frames came)" if self.damaged_frames else ""
        raise LinkLost(
            f"no answer from the device on {self.name}{noise}. Check that it is the right port, "
            "that TX and RX are crossed, and that the board runs an image from `edgeecg build`."
        )

    def _try(
        self, message: Message, payload: bytes, answers: Sequence[Message], for_s: float
    ) -> Frame | None:
        """Each try has its own tag, so that its answer marks the end of all earlier ones."""
        waited_s, wait_s = 0.0, FIRST_WAIT_S
        while waited_s < for_s:
            tag = next(self._tags)
            with self._port_errors():
                self._port.write(Frame(message, tag, payload).encode())
            for frame in self._frames_within(wait_s):
                if frame.tag == tag and frame.message in answers:
                    return frame
            waited_s, wait_s = waited_s + wait_s, wait_s * 1.25
            self.repeats += 1
        return None

    def _frames_within(self, seconds: float) -> Iterator[Frame]:
        deadline = self._listened.seconds + seconds
        while self._frames or self._listened.seconds < deadline:
            if not self._frames:
                with self._port_errors():
                    data = read_some(self._port)
                self._listened.count_read()
                self._frames.extend(self._reader.feed(data))
            elif self._accept(frame := self._frames.popleft()):
                yield frame

    def _accept(self, frame: Frame) -> bool:
        if frame.version != VERSION:
            raise EdgeEcgError(
                f"the device on {self.name} speaks protocol {frame.version}, and this edgeecg "
                f"speaks {VERSION}. Build and flash its firmware again."
            )
        if len(frame.payload) < _SHORTEST_PAYLOAD.get(frame.message, 0):
            self._reader.damaged += 1
            return False
        self._heard_at_s = self._listened.seconds
        self.restarted |= frame.tag == PROTOCOL["BOOT_TAG"]
        if self._session and not self.restarted:
            self._session.hear(frame)
        if frame.message == Message.STATUS:
            self._warn_of_front_end(Status.unpack(frame.payload))
        return True

    def _warn_of_front_end(self, status: Status) -> None:
        if status.mode == PROTOCOL["MODE_LIVE"] and status.front_end_error != self._front_end_error:
            self._front_end_error = status.front_end_error
            if status.front_end_error:
                note(f"warning: {explain_error(status.front_end_error)}")

    @contextmanager
    def _port_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise LinkLost(f"the port {self.name} was lost: {error}. Check the cable.") from error


@contextmanager
def connect(name: str) -> Iterator[Device]:
    with open_port(name) as port:
        yield Device(port, name)


def _requests(counts: NDArray[np.int32], max_payload: int) -> Iterator[tuple[Message, bytes, int]]:
    """The message, the payload after the position, and the length in samples of each request."""
    for run in np.split(counts, np.flatnonzero(np.diff(counts == MISSING)) + 1):
        if len(run) and run[0] == MISSING:
            yield Message.GAP, U32.pack(len(run)), len(run)
        else:
            for body, count in encode_deltas(run.tolist(), max_payload):
                yield Message.SIGNAL, body, count
