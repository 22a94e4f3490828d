"""The size of the recorder's log, its cost, and two weeks of it on the workstation."""

import io
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import resample_poly

import edgeecg
from edgeecg.core.pipeline import to_counts
from edgeecg.core.record import DAY_S, log_of, room_for_log
from edgeecg.core.recorder_settings import RecorderSettings
from edgeecg.io.database import DS2
from edgeecg.models import choose_profile
from edgeecg.progress import track
from edgeecg.target.recipe import Recipe
from tools import workload
from tools.results import Folders, table
from tools.results.scaling import write_wfdb
from tools.results.tables import FS, RECORD, TILE_S, metered

TITLE = "The recorder"
GAIN, MB, FLASH_MB, DAYS = 200, 1 << 20, 64, 14
ALONE, WHOLE, FLAC, CALM = "Pages of 1 KB, the default", "Without loss", "FLAC's best", "100"
SIGNAL_ALONE = {
    ALONE: RecorderSettings(findings=False),
    "Pages of 4 KB": RecorderSettings(findings=False, page=4096),
}
WITH_FINDINGS = {
    WHOLE: RecorderSettings(),
    "`--tolerance 10`": RecorderSettings(tolerance_uv=10),
    "`--keep events`": RecorderSettings("events"),
}


def measure(folders: Folders) -> str:
    ds2 = [folders.data / "mitdb" / name for name in DS2]
    sets = {
        "DS2, 360 Hz": _sizes(ds2, 360),
        "DS2 brought to 250 Hz": _sizes(ds2, workload.PATCH_FS),
        "svdb, 128 Hz": _sizes(sorted((folders.data / "svdb").glob("*.hea")), 128),
    }
    bits = [[name, *_bits(sizes)] for name, sizes in sets.items()]
    sets[f"Record {CALM} at 250 Hz"] = _sizes([folders.data / "mitdb" / CALM], workload.PATCH_FS)
    days = [[name, _findings_mb(s), *_days(s)] for name, s in sets.items()]
    added = workload.added_by_keeping(folders.data, workload.FOUR_RECORDS)
    costs = ["Flash, B", "RAM, B", *(f"Instructions/s on {name}" for name in workload.FOUR_RECORDS)]
    return f"""
The [recorder](patch.md) on each record's first lead, at the databases' {GAIN} counts a millivolt.
Headers and checksums are counted. Without loss, in bits a sample:

{table(("Records", FLAC, *SIGNAL_ALONE), bits)}

The days that {FLASH_MB} MB hold, with the `full` profile's findings and the default pages. Most of
these people have far more episodes than a usual wearer. Record {CALM} has few.

{table(("Records", "Findings, MB a day", *WITH_FINDINGS), days)}

What `recorder` and `totals` add to `full` on a Cortex-M4, on the first minute of four MIT-BIH
records at {workload.PATCH_FS} Hz and 1000 counts a millivolt. That leaves out your flash's driver,
and what is linked only on use: keeping events, the clock, and saving the state.

{table(costs, [list(added.values())])}

{DAYS} days of record {RECORD} repeated, at {FS} Hz:

{table(("Command", "Peak memory, MB", "CPU, s"), _two_weeks(folders.data))}
"""


def _sizes(paths: list[Path], fs: int) -> Counter[str]:
    sizes = Counter(fs=fs)
    for path in track(paths, "records"):
        recording = edgeecg.read(path, lead=0, quiet=True)
        signal = resample_poly(recording.signal, fs, round(recording.fs), padtype="line")
        counts, flac = to_counts(signal, GAIN), io.BytesIO()
        soundfile.write(flac, counts.astype(np.int16), fs, format="FLAC", compression_level=1.0)
        sizes.update({"samples": len(counts), FLAC: len(flac.getvalue())})
        for name, settings in (SIGNAL_ALONE | WITH_FINDINGS).items():
            profile = choose_profile("full" if settings.findings else "minimal", ["recorder"])
            pipeline = Recipe(fs, GAIN, profile).contents.pipeline(fs, recorder=settings)
            sizes[name] += sum(map(len, log_of(pipeline, [counts])))
    return sizes


def _bits(sizes: Counter[str]) -> list[str]:
    per_byte = 8 / sizes["samples"]
    ours = (f"{sizes[k] * per_byte:.2f} ({sizes[k] / sizes[FLAC]:.1%})" for k in SIGNAL_ALONE)
    return [f"{sizes[FLAC] * per_byte:.2f}", *ours]


def _per_day(sizes: Counter[str], name: str) -> float:
    return sizes[name] * DAY_S * sizes["fs"] / sizes["samples"]


def _findings_mb(sizes: Counter[str]) -> float:
    return (_per_day(sizes, WHOLE) - _per_day(sizes, ALONE)) / MB


def _days(sizes: Counter[str]) -> list[str]:
    return [
        f"{room_for_log(FLASH_MB * MB, sizes['fs'], settings) / _per_day(sizes, name):.1f}"
        for name, settings in WITH_FINDINGS.items()
    ]


def _two_weeks(data: Path) -> list[list[object]]:
    with tempfile.TemporaryDirectory() as name:
        record, log = write_wfdb(Path(name), data, DAYS * DAY_S // TILE_S), Path(name, "log.ecglog")
        commands = {
            "`record`": ("record", record, "--gain", str(GAIN), "--out", log),
            "`unpack`": ("unpack", log, "--out", name),
            "`unpack --report`": ("unpack", log, "--out", name, "--report"),
        }
        runs = {title: metered("-m", "edgeecg", *line) for title, line in commands.items()}
    return [[title, round(run.peak_bytes / 1e6), round(run.cpu_s)] for title, run in runs.items()]
