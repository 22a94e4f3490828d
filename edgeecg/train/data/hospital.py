"""Short ECGs in many leads, whose findings say what is in them, but not in which beat."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from edgeecg.errors import EdgeEcgError
from edgeecg.io.database import list_records
from edgeecg.io.failures import about, parsing
from edgeecg.io.record_labels import read_findings
from edgeecg.progress import track

FEWEST_LEADS = 3


@dataclass(frozen=True, eq=False)
class HospitalEcg:
    leads: np.ndarray  # mV, one in each column
    lead_names: list[str]
    fs: float
    findings: frozenset[str]


def hospital_records(folder: Path) -> list[tuple[Path, frozenset[str]]]:
    findings = read_findings(folder)
    records = [record for record in list_records(folder) if record.name in findings]
    if not records:
        raise EdgeEcgError(
            f"{folder} has no FINDINGS.csv that names its records. After a line of headings, give "
            "a line NAME,FINDINGS for each, with words such as af, pvc and pac."
        )
    return [(record, findings[record.name]) for record in records]


def read_hospital(folder: Path) -> list[HospitalEcg]:
    return [_read(*entry) for entry in track(hospital_records(folder), "reading hospital ECGs")]


def _read(record: Path, findings: frozenset[str]) -> HospitalEcg:
    with about(record), parsing("signals"):
        read = wfdb.rdrecord(str(record), return_res=32)
        if read.n_sig < FEWEST_LEADS:
            raise EdgeEcgError(f"has {read.n_sig} lead(s), and a vote needs {FEWEST_LEADS}.")
    return HospitalEcg(np.nan_to_num(read.p_signal), read.sig_name, read.fs, findings)
