"""The embedding's training set: typical beats cut by the C core, from every lead of everybody."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import C
from edgeecg.core.pipeline import BlankModel, run
from edgeecg.io import Recording, read
from edgeecg.io.formats.wfdb_record import header_path, read_header
from edgeecg.progress import track
from edgeecg.reference.identity.identify import uprightness
from edgeecg.train.data.augment import DEVICE_RATES_HZ, add_noise, resample

EXCERPT_S = 20  # a recording that does not hold two is taken whole
EXCERPTS = 6  # of a long recording, evenly spread
LEAD_TILT = 0.06  # how much of the other leads a moved electrode mixes in, in all
SNR_DB = (15.0, 30.0)
FIRST_LEAD_WEIGHT = 15.0  # it is mostly a limb lead, as a wearable's is

People = Mapping[str, Sequence[Path]]


class Subject(NamedTuple):
    """One lead of one person. Another lead looks like another person, and is trained as one."""

    person: str
    weight: float
    beats: NDArray[np.int8]
    revisited: bool = False  # its beats come from several days or conditions


@dataclass(frozen=True)
class Reader:
    """The options of the command line, for files that need them."""

    fs: float | None = None
    lead: str | None = None
    unit: str | None = None

    def one_lead(self, path: Path) -> Recording:
        return read(path, self.fs, self.lead, self.unit, quiet=True)

    def all_leads(self, path: Path) -> list[Recording]:
        if not header_path(path).is_file():
            return [self.one_lead(path)]
        return [read(path, lead=lead, quiet=True) for lead in range(read_header(path).n_sig)]


def cut_subjects(
    people: People, reader: Reader, rng: np.random.Generator, *, all_leads: bool, description: str
) -> list[Subject]:
    """A subject for each person and lead that has typical beats, turned so that they point up."""
    subjects = []
    for person, paths in track(people.items(), description):
        found: dict[int, list[NDArray[np.int8]]] = {}
        for path in paths:
            leads = reader.all_leads(path) if all_leads else [reader.one_lead(path)]
            for lead, beats in _typical_beats(leads, rng):
                found.setdefault(lead, []).append(beats)
        for lead, parts in found.items():
            beats = np.concatenate(parts)
            upright = beats if uprightness(beats).sum() >= 0 else -beats
            subjects.append(Subject(person, 1.0 if lead else FIRST_LEAD_WEIGHT, upright))
    return subjects


def _typical_beats(
    leads: Sequence[Recording], rng: np.random.Generator
) -> Iterator[tuple[int, NDArray[np.int8]]]:
    """Each excerpt of each lead as it is, and as a tilted, noisier lead on another device."""
    blank = {"embed": BlankModel(1, C.AVERAGE_POINTS, C.EMBEDDING_SIZE)}
    fs = leads[0].fs
    alike = [lead.signal for lead in leads if lead.fs == fs]
    for excerpt in _excerpts(alike, fs):
        for lead, signal in enumerate(excerpt.T):
            versions = [(signal, fs)]
            if np.isfinite(excerpt).all() and len(excerpt) > fs:
                tilt = rng.normal(0, LEAD_TILT / np.sqrt(len(alike)), len(alike))
                tilted = resample(signal + excerpt @ tilt, fs, rng.choice(DEVICE_RATES_HZ))
                versions.append((add_noise(rng, tilted.signal, tilted.fs, SNR_DB), tilted.fs))
            for version in versions:
                _, taps = run(*version, blank, ["embed_input"])
                if len(taps["embed_input"]):
                    yield lead, taps["embed_input"][::2]  # the rows between are inverted


def _excerpts(signals: Sequence[NDArray[np.float64]], fs: float) -> Iterator[NDArray[np.float64]]:
    length = min(map(len, signals))
    width = round(EXCERPT_S * fs) if length >= 2 * EXCERPT_S * fs else length
    for start in np.linspace(0, length - width, min(length // width, EXCERPTS)).astype(int):
        yield np.column_stack([signal[start : start + width] for signal in signals])
