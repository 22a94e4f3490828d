"""Runs the device's recorder on the host."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.pipeline import MISSING, Pipeline, rate_millihz
from edgeecg.core.recorder_settings import RecorderSettings

SECTOR_BYTES = 4096
DAY_S = 86_400


def log_of(
    pipeline: Pipeline,
    chunks: Iterable[NDArray[np.int32]],
    buttons: Sequence[int] = (),
    start: datetime | None = None,
) -> Iterator[bytes]:
    """The pages, as they fill. `buttons` are the samples at which the wearer pressed one."""
    if start:
        pipeline.record_time(round(1000 * start.timestamp()))
    done = 0
    for counts in chunks:
        pressed = sorted(at - done for at in buttons if 0 <= at - done < len(counts))
        for index, part in enumerate(np.split(counts, pressed)):
            if index:
                pipeline.record_button()
            pipeline.push(part)
        done += len(counts)
        yield pipeline.take_pages()
    pipeline.flush()
    yield pipeline.take_pages()


def common_step(chunks: Iterable[NDArray[np.int32]]) -> int:
    """Of which every sample is a multiple, as when a file's counts are coarser than the gain's."""
    step = 0
    for counts in chunks:
        step = int(np.gcd.reduce(counts[counts != MISSING], initial=step))
        if step == 1:
            break
    return step if 0 < step < 2**16 else 1


def room_for_log(flash_bytes: float, fs: float, settings: RecorderSettings) -> float:
    """In a flash of the usual sectors. To keep only events, a part of it holds the last minutes."""
    recent = C.RING_BYTES_PER_SAMPLE * (C.RING_S * rate_millihz(fs) // 1000) // SECTOR_BYTES + 2
    return max(flash_bytes // SECTOR_BYTES - recent * settings.keeps_events, 0) * SECTOR_BYTES
