"""What the ventricular network learns from: windows cut by the C core, and what is true of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edgeecg.constants import C
from edgeecg.core.pipeline import BlankModel, run
from edgeecg.train.building.ingredients import upstream
from edgeecg.train.data.records import Record, in_parallel
from edgeecg.train.rhythm.clips import Clip, clip_of, synthetic_clip, ventricular_spans
from edgeecg.train.rhythm.variations import varied, ventricular_shapes

SECOND_S = C.SECOND_FRAMES * C.FRAME_TICKS / C.RATE_HZ
SIGNAL_BYTES = C.WINDOW_POINTS * C.WINDOW_CHANNELS
INPUT_BYTES = SIGNAL_BYTES + C.WINDOW_FEATURES
SYNTHETIC = -1  # in place of a record's index
SYNTHETIC_SHARE = 0.06
# Of the clips: those around a ventricular rhythm, other annotated ones, alarms, and verdicts.
SHARES = np.array([0.33, 0.24, 0.25, 0.18])


@dataclass(frozen=True)
class Windows:
    inputs: np.ndarray
    targets: np.ndarray  # a column for each edgeecg_sees_t; NaN where unknown
    records: np.ndarray  # the index of each one's record
    alarms: np.ndarray  # a number for the windows of one clip of which some hold a run; else -1

    def where(self, mask: np.ndarray) -> "Windows":
        return Windows(*(column[mask] for column in vars(self).values()))


def collect(
    records: Sequence[Record], noises: Sequence[np.ndarray], clips: int, seed: int
) -> Windows:
    blank = BlankModel(2, INPUT_BYTES, C.PROBABILITY_COUNT)  # its answers keep the network running
    models: dict[str, object] = {**upstream("ventricular"), "ventricular": blank}
    events = [ventricular_spans(record) for record in records]
    groups = [
        [i for i, spans in enumerate(events) if spans],
        [i for i, record in enumerate(records) if record.reference],
        [i for i, record in enumerate(records) if record.alarm],
        [i for i, record in enumerate(records) if record.verdict],
    ]
    shares = SHARES * [bool(group) for group in groups]
    odds = [
        np.array([_odds(records[i], events[i] if at == 0 else []) for i in group])
        for at, group in enumerate(groups)
    ]
    shapes = [own for record in records if (own := ventricular_shapes(record))]

    def cut(rng: np.random.Generator, number: int) -> Windows:
        if rng.random() < SYNTHETIC_SHARE:
            index, clip = SYNTHETIC, synthetic_clip(rng)
        else:
            group = rng.choice(len(groups), p=shares / shares.sum())
            index = rng.choice(groups[group], p=odds[group] / odds[group].sum())
            clip = clip_of(rng, records[index], events[index] if group == 0 else [])
        inputs, targets, before_alarm = _windows(varied(rng, clip, noises, shapes), models)
        return Windows(
            inputs, targets, np.full(len(inputs), index), np.where(before_alarm, number, -1)
        )

    parts = in_parallel(cut, range(clips), seed, "cutting windows")
    return Windows(
        *(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
    )


def _odds(record: Record, events: Sequence[tuple[int, int]]) -> float:
    if events:  # long and many episodes count for more, but not in proportion
        return float(sum(stop - start for start, stop in events) / record.fs + 5) ** 0.35
    return (
        3.0 if record.alarm and record.alarm.is_true and record.alarm.kind in ("vt", "vf") else 1.0
    )


def _windows(clip: Clip, models: dict[str, object]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    # Otherwise a clip that begins with plain beats would never be looked at.
    _, taps = run(clip.signal, clip.fs, models, ["ventricular_input"], every_beat=True)
    inputs = taps["ventricular_input"].reshape(-1, INPUT_BYTES)
    ends_s = SECOND_S * (C.WARM_UP_SECONDS + np.arange(len(inputs)))
    # A window has no time of its own, so a missing one would shift the labels of the rest.
    assert len(inputs) >= len(clip.signal) / clip.fs / SECOND_S - C.WARM_UP_SECONDS - 1

    def shares(truth: np.ndarray, from_s: float, to_s: float) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most of that time before each end for which it may be true."""
        first, last = (
            np.clip((ends_s - s) * clip.fs, 0, len(truth) - 1).astype(int) for s in (from_s, to_s)
        )
        sums = (np.cumsum(np.nan_to_num(truth, nan=unknown)) for unknown in (0, 1))
        least, most = ((total[last] - total[first]) / np.maximum(last - first, 1) for total in sums)
        return least, most

    def target(truth: np.ndarray, from_s: float, to_s: float, no: float, yes: float) -> np.ndarray:
        least, most = shares(truth, from_s, to_s)
        return np.select([least >= yes, most <= no], [1.0, 0.0], np.nan)

    sustained = target(clip.ventricular, 3.2, 0.2, 0.35, 0.85)
    columns = {
        C.PROBABILITY_SUSTAINED: sustained,
        C.PROBABILITY_FIBRILLATION: np.where(
            sustained == 1, target(clip.fibrillation, 3.2, 0.2, 0.3, 0.7), np.nan
        ),
        C.PROBABILITY_RUN: target(clip.run, 4.7, 0.1, 0, 0.15),
        C.PROBABILITY_NO_RECOVERY: target(
            np.maximum(clip.ventricular, clip.obscured), 3.2, 0.2, 0.35, 0.85
        ),
        C.PROBABILITY_SILENCE: target(clip.silence, 3.0, 0.1, 0.7, 0.99),
    }
    targets = np.stack([columns[at] for at in range(C.PROBABILITY_COUNT)], 1, dtype=np.float32)
    return inputs, targets, (ends_s - 2) * clip.fs > (clip.alarm_from or np.inf)
