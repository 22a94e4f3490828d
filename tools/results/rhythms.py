"""The rhythm stages on records that nothing was trained or tuned on."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import edgeecg
from edgeecg.core.rhythm import GRAVE_KINDS, NETWORK_KINDS, episodes_of
from edgeecg.core.verdict import VERDICTS
from edgeecg.evaluate.database import evaluate
from edgeecg.io.database import list_records
from edgeecg.io.record_labels import read_verdicts
from edgeecg.progress import track
from edgeecg.train.data.splits import is_test_record
from tools.results import Folders, table

TITLE = "Rhythms"


def measure(folders: Folders) -> str:
    return "\n\n".join(part(folders.data) for part in (_verdicts, _af, _false_findings))


def _reporting_records(data: Path) -> list[Path]:
    return list(filter(is_test_record, list_records(data / "challenge-2017")))


def _verdicts(data: Path) -> str:
    names = [record.name for record in _reporting_records(data)]
    scores = evaluate(data / "challenge-2017", names, jobs=-1).as_dict()["verdicts"]
    rows = [
        (name, *counts, scores["f1"][name])
        for name, counts in zip(VERDICTS, scores["confusion"], strict=True)
    ]
    return (
        f"**The verdict** on the {len(names):,} reporting records of the 2017 challenge. The mean "
        f"F1 of normal, af and other is **{scores['mean_f1']:.1f}**. The challenge's winners had "
        "83 on its hidden test set, which is not these records. The set names no people, so one "
        "person may be on both sides of the split.\n\n"
        + table(["Reference", *(f"Called {name}" for name in VERDICTS), "F1"], rows)
    )


def _af(data: Path) -> str:
    scores = evaluate(data / "mitdb", ["DS2"], jobs=-1).as_dict()["episodes"]
    return (
        "**Episodes on DS2**, by the rules of EC57. AF that is found in atrial flutter counts as "
        "false. Record 202 is of the same person as 201, which was trained on. Its VT is a few "
        "short runs, and its asystole is the long pauses of record 232.\n\n"
        + table(
            ["Kind", "Time Se", "Time Sp", "Time +P", "Episodes", "Episode Se", "Episode +P"],
            [
                (
                    name,
                    *(kind["duration"][key] for key in ("se", "sp", "ppv")),
                    *(kind["episodes"][key] for key in ("reference", "se", "ppv")),
                )
                for name, kind in scores.items()
                if name in ("af", "vt", "asystole")
            ],
        )
    )


def _false_findings(data: Path) -> str:
    verdicts = read_verdicts(data / "challenge-2017")
    stressed = [record for record in list_records(data / "nstdb") if record.name[0].isdigit()]
    normal = [record for record in _reporting_records(data) if verdicts[record.name] == "normal"]
    logs = sorted((data / "wearable-motion").glob("*.csv"))
    rows = [
        _row("DS2, which has no VF", list_records(data / "mitdb", "DS2")),
        _row("Noise stress records, which have none", stressed),
        _row("Normal reporting records of the 2017 challenge", normal),
        _row("People at rest and moving (`wearable-motion`)", logs),
    ]
    columns = ["Records", "In all", *NETWORK_KINDS, "Any but af"]
    return "**Records with a finding** of each kind.\n\n" + table(columns, rows)


def _row(title: str, records: list[Path]) -> tuple[object, ...]:
    found = [set(_kinds_in(record)) for record in track(records, "looking for findings")]
    counts = Counter(kind for kinds in found for kind in kinds)
    grave = sum(not kinds.isdisjoint(GRAVE_KINDS) for kinds in found)
    return (title, len(records), *(counts[kind] for kind in NETWORK_KINDS), grave)


def _kinds_in(record: Path) -> Iterable[str]:
    analysis = edgeecg.analyze(edgeecg.read(record, quiet=True))
    return (episode.kind for episode in episodes_of(analysis.events, analysis.fs))
