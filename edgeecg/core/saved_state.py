"""A stream's state as bytes: the core's own, and what Python adds to it."""

import hashlib
import zlib
from functools import cache
from pathlib import Path

from edgeecg.core import _native
from edgeecg.errors import EdgeEcgError

_MAGIC = b"edgeecg state\n"
_HASH_BYTES = hashlib.sha256().digest_size
_ADVICE = "Leave it out to start afresh."
OTHER_BUILD = (
    "the state was saved by another build of edgeecg, or with another rate, gain, model, threshold "
    f"or choice of stages. {_ADVICE}"
)


def seal(content: bytes, settings: object) -> bytes:
    packed = zlib.compress(content, 1)
    checked = _identity(settings) + packed
    return _MAGIC + hashlib.sha256(checked).digest() + checked


def unseal(state: object, settings: object) -> bytes:
    if not isinstance(state, bytes | bytearray | memoryview):
        raise EdgeEcgError(f"a state is the bytes from save(), not {type(state).__name__}.")
    rest = bytes(state).removeprefix(_MAGIC)
    digest, checked = rest[:_HASH_BYTES], rest[_HASH_BYTES:]
    if digest != hashlib.sha256(checked).digest():
        raise EdgeEcgError(f"the saved state is damaged. {_ADVICE}")
    if checked[:_HASH_BYTES] != _identity(settings):
        raise EdgeEcgError(OTHER_BUILD)
    return zlib.decompress(checked[_HASH_BYTES:])


def _identity(settings: object) -> bytes:
    return hashlib.sha256(_build() + repr(settings).encode()).digest()


@cache
def _build() -> bytes:
    return hashlib.sha256(Path(_native.__file__).read_bytes()).digest()
