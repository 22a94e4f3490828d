"""The faults of real wear, made from people and noise that nothing was trained on."""

from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.random import default_rng

import edgeecg
from edgeecg.io.database import list_records
from edgeecg.io.record_labels import read_verdicts
from edgeecg.progress import track
from edgeecg.train.data.augment import resample
from edgeecg.train.data.splits import is_test_record
from edgeecg.train.data.wear import loose_lead
from tools.results import Folders, table
from tools.wear_cases import ALARMS, CASES, heartless, plain_minutes, result_of

TITLE = "Faults of real wear"
PEOPLE = 10
HEARTLESS_RECORDINGS, HEARTLESS_S, HEARTLESS_HZ = 100, 60, 250


def measure(folders: Folders) -> str:
    counts = alarms_without_a_heart(folders.data)
    return (
        f"Each fault is made from a minute of {PEOPLE} people, the first of DS2 and then of "
        "svdb's reporting records who have one of plain sinus rhythm, and from the electrode noise "
        "that no model learns. The AF is of the 2017 challenge's reporting records. "
        "[wear_cases.py](../tools/wear_cases.py) has the limits.\n\n"
        + table(["Fault, and what is right", f"Right, of {PEOPLE}"], right(folders.data).items())
        + f"\n\nOf {HEARTLESS_RECORDINGS} seeded minutes with no heart, {counts['any']} give VT, "
        f"VF, asystole or AF, and {counts['rate']} a heart rate. Half are that noise with hum and "
        "handling, and half the loose leads that training simulates."
    )


def right(data: Path) -> dict[str, int]:
    records = list_records(data / "mitdb", "DS2")
    records += filter(is_test_record, list_records(data / "svdb"))
    minutes = list(islice(plain_minutes(records, _motion(data)), PEOPLE))
    counts = {
        title: sum(bool(case(default_rng([kind, at]), one)) for at, one in enumerate(minutes))
        for kind, (title, case) in enumerate(track(CASES.items(), "faults", len(CASES)))
    }
    return {**counts, "AF that loses 46 ms every 10 s: one episode": _unbroken_af(data)}


def alarms_without_a_heart(data: Path) -> Counter[str]:
    motion, length = _motion(data), HEARTLESS_S * HEARTLESS_HZ
    noise = resample(motion.signal, motion.fs, HEARTLESS_HZ).signal
    counts: Counter[str] = Counter()
    for seed in range(HEARTLESS_RECORDINGS):
        rng = default_rng(seed)
        part = noise[rng.integers(len(noise) - length) :][:length]
        signal = (
            heartless(rng, (part - part.mean()) / part.std(), HEARTLESS_HZ)
            if seed % 2
            else loose_lead(rng, length, HEARTLESS_HZ, [motion.signal])
        )
        result = result_of(signal, HEARTLESS_HZ)
        counts.update(any=bool(result.kinds & ALARMS), rate=bool(result.summary.mean_hr_bpm))
    return counts


def _motion(data: Path) -> edgeecg.Recording:
    return edgeecg.read(data / "nstdb" / "em", lead=0, quiet=True)


def _unbroken_af(data: Path) -> int:
    """Among the first that are one episode without the losses."""
    folder = data / "challenge-2017"
    verdicts = read_verdicts(folder)
    records = (r for r in list_records(folder) if verdicts[r.name] == "af" and is_test_record(r))

    def is_one_episode(signal: np.ndarray, fs: float) -> bool:
        return result_of(signal, fs).summary.episode_counts.get("af") == 1

    recordings = (edgeecg.read(record, quiet=True) for record in records)
    count = 0
    for one in islice((one for one in recordings if is_one_episode(one.signal, one.fs)), PEOPLE):
        is_lost = np.arange(len(one.signal)) / one.fs % 10 > 10 - 0.046
        count += is_one_episode(np.where(is_lost, np.nan, one.signal), one.fs)
    return count
