"""The report of a whole day: its size, the memory to write it, and the time to open it."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from edgeecg.io import read
from edgeecg.io.database import list_records
from tools.browser import chromium, opened
from tools.results import Folders, table

TITLE = "The report of a 24-hour recording"

FS = 360
DAY_SAMPLES = 24 * 3600 * FS
OPENINGS = 3


def write_day(database: Path, folder: Path) -> Path:
    """The DS1 records end to end, again and again, as one WFDB record."""
    records = [read(record, quiet=True).signal for record in list_records(database, ["DS1"])]
    counts = np.concatenate([np.rint(signal * 200).astype("<i2") for signal in records])
    np.resize(counts, DAY_SAMPLES).tofile(folder / "day.dat")
    (folder / "day.hea").write_text(
        f"day 1 {FS} {DAY_SAMPLES}\nday.dat 16 200/mV 16 0 0 0 0 MLII\n"
    )
    return folder / "day"


def write_report(record: Path) -> tuple[float, float]:
    """The command's CPU seconds and peak memory in MB."""
    command = [sys.executable, "-m", "edgeecg", "analyze", str(record), "--report"]
    # A small process starts it, since a child begins with its parent's peak.
    starter = (
        "import resource, subprocess, sys\n"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN)\n"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", starter, *command, "--out", str(record.parent)], text=True
    )
    cpu_s, peak = map(float, printed.split())
    return cpu_s, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def seconds_to_open(report: Path) -> tuple[float, float, str]:
    """Until every chart is drawn, with nothing cached; the page's CPU time; and the browser."""
    times, cpu_times = [], []
    with chromium(shutil.which("chromium") or "chromium") as browser:
        for _ in range(OPENINGS):
            with opened(browser, report) as page:
                times.append(page.evaluate("performance.now()") / 1000)
                session = page.context.new_cdp_session(page)
                session.send("Performance.enable")
                metrics = session.send("Performance.getMetrics")["metrics"]
                cpu_times += [row["value"] for row in metrics if row["name"] == "ProcessTime"]
        return median(times), median(cpu_times), browser.version.split(".")[0]


def measure(folders: Folders) -> str:
    with tempfile.TemporaryDirectory() as folder:
        record = write_day(folders.data / "mitdb", Path(folder))
        cpu_s, peak_mb = write_report(record)
        report = record.with_suffix(".html")
        size_mb = report.stat().st_size / 1e6
        open_s, page_cpu_s, version = seconds_to_open(report)
    rows = [
        ("File size, MB", size_mb),
        (f"Time to open and draw every chart, s (median of {OPENINGS})", open_s),
        ("CPU time of the page in that, s", page_cpu_s),
        ("Peak memory of `analyze --report`, MB", round(peak_mb)),
        ("CPU time of `analyze --report`, s", round(cpu_s)),
    ]
    return (
        f"MIT-BIH DS1 repeated to 24 hours at {FS} Hz, with the full profile; the strip holds all "
        f"of it. Headless Chromium {version} without a GPU, on {os.cpu_count()} cores.\n\n"
        + table(("", "Measured"), rows)
    )
