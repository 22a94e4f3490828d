"""Records, whichever way they are labelled: by annotations, a verdict or an alarm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed

from edgeecg.errors import EdgeEcgError
from edgeecg.io.annotations import Reference
from edgeecg.io.beat_labels import open_record, read_labels
from edgeecg.io.record_labels import Alarm, read_alarms, read_verdicts
from edgeecg.progress import track
from edgeecg.train.data.augment import mix_leads
from edgeecg.train.data.patients import other_leads, record_name
from edgeecg.train.data.splits import held_out_of, training_records

Item = TypeVar("Item")
Result = TypeVar("Result")

VALIDATION_EVERY = 8


@dataclass(frozen=True, eq=False)
class Record:
    """It has annotations, a verdict or an alarm."""

    name: str
    leads: np.ndarray  # mV, one in each column, without gaps
    fs: float
    reference: Reference | None = None
    verdict: str | None = None
    alarm: Alarm | None = None

    def lead(self, rng: np.random.Generator, part: slice | np.ndarray = slice(None)) -> np.ndarray:
        """One of its leads or a mix of them, of either polarity and at another gain."""
        leads = self.leads[part].astype(np.float64)
        one = leads[:, rng.integers(leads.shape[1])] * rng.choice([-1, 1])
        return np.asarray(
            (mix_leads(rng, leads) if rng.random() < 0.3 else one) * 2 ** rng.uniform(-1, 1)
        )


def read_records(folders: Sequence[str | Path]) -> list[Record]:
    """All but those kept for reporting. A folder with a list of labels gives only the listed."""
    wanted = []
    for folder in folders:
        paths = training_records(folder)
        home = paths[0].parent if paths and not Path(folder).is_dir() else folder
        verdicts, alarms = read_verdicts(home), read_alarms(home)
        wanted += [
            (path, verdicts.get(path.name), alarms.get(path.name))
            for path in paths
            if path.name in verdicts or path.name in alarms or not (verdicts or alarms)
        ]
    if len(wanted) < 2:
        raise EdgeEcgError(f"found {len(wanted)} records to train on, and needs at least two.")
    return [_read(*entry) for entry in track(wanted, "reading records")]


def _read(path: Path, verdict: str | None, alarm: Alarm | None) -> Record:
    main = open_record(path)
    reference = None if verdict or alarm else read_labels(path, main)
    signals = [main.read().signal, *([] if verdict else other_leads(path, main))]
    leads = [_held(signal) for signal in signals]
    return Record(
        record_name(path), np.stack(leads, 1, dtype=np.float32), main.fs, reference, verdict, alarm
    )


def _held(signal: np.ndarray) -> np.ndarray:
    """The last value across each gap, so that a clip is one stretch of signal."""
    last_known = np.maximum.accumulate(np.where(np.isfinite(signal), np.arange(len(signal)), 0))
    return np.nan_to_num(signal[last_known])


def validation_mask(records: Sequence[str], validate: bool) -> np.ndarray:
    """Which records are only scored."""
    mask = np.zeros(len(records), bool)
    mask[held_out_of(range(len(records)), VALIDATION_EVERY) if validate else []] = True
    return mask


def in_parallel(
    work: Callable[[np.random.Generator, Item], Result],
    items: Sequence[Item],
    seed: int,
    description: str,
) -> list[Result]:
    """Each item has its own random numbers, so the order of the threads changes nothing."""
    jobs = (delayed(work)(np.random.default_rng([seed, at]), item) for at, item in enumerate(items))
    run = Parallel(-1, prefer="threads", return_as="generator", batch_size=16)
    return list(track(run(jobs), description, len(items)))
