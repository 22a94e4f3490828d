"""The whole product on one synthetic recording: analysis, firmware, verification and report."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edgeecg.atomic_write import check_folder
from edgeecg.core.analysis import Analysis, analyze
from edgeecg.core.rhythm import episodes_of
from edgeecg.device.firmware import Firmware, build_firmware
from edgeecg.io.recording import Recording, Source
from edgeecg.io.results import beat_writers, write_together
from edgeecg.io.rhythm_marks import rhythm_marks
from edgeecg.io.synthetic import Synthetic, synthesize
from edgeecg.progress import note
from edgeecg.report.page import write_analysis_report
from edgeecg.target.verify import verify
from edgeecg.target.verify.result import Verification

NAME = "synthetic"
LEAD = "synthetic_ecg_mv"
BOARD = "nrf52840dk"
FS = 250
SECONDS = 90
RHYTHM = [
    ("NNNVNNNSNNNNNN", 70),
    ("NVNVNVNVNNNN", 73),
    ("NNSNNNVVNNNN", 76),
    *(("NNN", bpm) for bpm in (80, 86, 92, 98, 104, *[108] * 9, 104, 98, 90, 82, 75)),
    ("NNNN--NNNNNVNNNNNNSNNNNNNNNNN", 68),
]
NOISE_MV = 0.012
MOVEMENT_S, MOVEMENT_MV = (50, 60), 0.07
LEAD_OFF_S = (76.5, 80.0)


@dataclass(frozen=True)
class Demo:
    analysis: Analysis
    firmware: Firmware
    verification: Verification
    recording_path: Path
    report_path: Path
    image_path: Path


def demo_ecg() -> Synthetic:
    """In whole microvolts, so that the saved file gives the same results."""
    ecg = synthesize(SECONDS, FS, rhythm=RHYTHM, noise_mv=NOISE_MV)
    moving = ecg.signal[MOVEMENT_S[0] * FS : MOVEMENT_S[1] * FS]
    moving += np.hanning(len(moving)) * np.random.default_rng(0).normal(0, MOVEMENT_MV, len(moving))
    ecg.signal[round(LEAD_OFF_S[0] * FS) : round(LEAD_OFF_S[1] * FS)] = 0
    ecg.signal[:] = ecg.signal.round(3)
    return ecg


def run_demo(folder: Path) -> Demo:
    """Nothing is written to `folder` until everything has been worked out."""
    check_folder(folder)
    ecg = demo_ecg()
    note(f"1/4 analysing {SECONDS} s of synthetic ECG")
    analysis = analyze(ecg.signal, FS)
    note(f"2/4 building firmware for {BOARD}; the first build is the slowest")
    firmware = build_firmware(BOARD, FS)
    note(f"3/4 verifying it on an emulated {firmware.board.target}")
    verification = verify(Recording(ecg.signal, FS, NAME, LEAD), target=firmware.board.target)

    note("4/4 writing the report")
    source = Source(lambda: iter([ecg.signal]), len(ecg.signal), FS, NAME, LEAD, calibrated=True)
    marks = rhythm_marks(episodes_of(analysis.events, FS), FS, analysis.length)
    writers = {
        "csv": lambda path: _write_csv(path, ecg),
        "html": lambda path: write_analysis_report(
            path, analysis, source, verification=verification
        ),
        **beat_writers(analysis.beats, FS, marks=marks),
    }
    paths = {extension: folder / f"{NAME}.{extension}" for extension in writers}
    images = firmware.writers(folder)
    write_together({paths[extension]: write for extension, write in writers.items()} | images)
    (image,) = (path for path in images if path.suffix == ".hex")
    return Demo(analysis, firmware, verification, paths["csv"], paths["html"], image)


def _write_csv(path: Path, ecg: Synthetic) -> None:
    rows = np.column_stack([np.arange(len(ecg.signal)) / ecg.fs, ecg.signal])
    np.savetxt(path, rows, fmt="%.3f", delimiter=",", header=f"time_s,{LEAD}", comments="")
