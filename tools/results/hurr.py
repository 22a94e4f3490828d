"""Hurr et al. 2022: its Table 2, its Table 3 and its Figure 9."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import butter, lfilter, sosfiltfilt

from edgeecg import denoise, read
from edgeecg.evaluate.database import evaluate
from edgeecg.evaluate.detectors import Analyser, prepare
from edgeecg.evaluate.ec57 import Confusion, rates, score
from edgeecg.io.database import DS2, list_records, read_reference
from edgeecg.papers.hurr.denoise import threshold_wavelets
from edgeecg.papers.hurr.training import train
from edgeecg.progress import track
from tools.results import WITHOUT_MLII, Folders, table

TITLE = "Results"

FS = 360
INTERFERENCE_MV = {50: 0.15, 200: 0.1, 0.1: 0.3}  # by Hz; the paper gives no amplitudes
EXCERPT_S = 30
LMS_STEPS = (0.02, 0.005)  # for the hum's two weights, and for the drift's
SNRS_DB = (-10, -5, 0, 5, 10, 20, 40)
CURVE_S = 120
KEYS = ("tp", "fp", "fn", "se", "ppv", "der")


def adaptive_filter(signal: np.ndarray, fs: float) -> np.ndarray:
    """An LMS canceller whose references are a 50 Hz pair and a constant.

    With those references the weight updates amount to a fixed recursion, which is run here.
    """
    (hum_step, drift_step), cosine = LMS_STEPS, np.cos(2 * np.pi * 50 / fs)
    hum, drift = [1, -2 * cosine, 1], [1, -1]
    zeros = np.convolve(hum, drift)
    feedback = hum_step * np.convolve([0, cosine, -1], drift) + drift_step * np.convolve(
        [0, 1], hum
    )
    return np.asarray(lfilter(zeros, zeros + feedback, signal))


def snr_db(truth: np.ndarray, estimate: np.ndarray) -> float:
    return float(10 * np.log10(np.var(truth) / np.var(estimate - truth)))


def table_2(mitdb: Path) -> str:
    methods: dict[str, tuple[Callable[[np.ndarray, float], np.ndarray], object, object]] = {
        "None": (lambda signal, _: signal, "", ""),
        "Wavelets and morphology": (denoise, 9.34, 201),
        "Wavelets alone": (threshold_wavelets, 8.64, 347),
        "Adaptive filter": (adaptive_filter, 6.60, 186),
    }
    t = np.arange(EXCERPT_S * FS) / FS
    noise = sum(size * np.sin(2 * np.pi * hz * t) for hz, size in INTERFERENCE_MV.items())
    high_pass = butter(2, 0.5, "highpass", fs=FS, output="sos")
    excerpts = (read(record, quiet=True).signal[: len(t)] for record in list_records(mitdb, DS2))
    truths = [sosfiltfilt(high_pass, excerpt) for excerpt in excerpts]
    rows = []
    for name, (method, paper_db, paper_ms) in methods.items():
        started = time.process_time()
        cleaned = [method(truth + noise, FS) for truth in truths]
        cost_ms = 1000 * (time.process_time() - started) / len(truths)
        mean_db = float(np.mean([snr_db(*pair) for pair in zip(truths, cleaned, strict=True)]))
        rows.append([name, mean_db, paper_db, cost_ms, paper_ms])
    return table(["Method", "SNR, dB", "Paper", "Time, ms", "Paper"], rows)


def table_3(data: Path, fitted: dict[str, Any]) -> str:
    def shipped(db: str, records: list[str] | None = None) -> dict[str, Any]:
        return evaluate(data / db, records, detector="cnn").gross.summary()["qrs"]

    results = {
        "Paper, as printed": rates(110_224, 276, 101) | {"se": 99.88, "ppv": 99.92, "der": 0.33},
        "Paper, from its counts": rates(110_224, 276, 101),
        "The paper's protocol (46 records, scored on its training set), float": fitted["float"],
        "The same, int8": fitted["int8"],
        "Shipped int8 model, on DS2": shipped("mitdb", ["DS2"]),
        "Shipped int8 model, on svdb": shipped("svdb"),
        "Shipped int8 model, on the noise stress records": shipped("nstdb"),
    }
    rows = ([name, *(result[key] for key in KEYS)] for name, result in results.items())
    return table(["", "TP", "FP", "FN", "Se", "+P", "DER"], rows)


def noise_curves(mitdb: Path, detectors: dict[str, Analyser]) -> dict[str, list[dict[str, Any]]]:
    totals = {name: [Confusion()] * len(SNRS_DB) for name in detectors}
    rng = np.random.default_rng(0)
    for record in track(list_records(mitdb, DS2), "adding noise"):
        signal, reference = read(record, quiet=True).signal, read_reference(record)
        # The end of the record, since scoring runs from a start to the end.
        first = len(signal) - CURVE_S * FS
        noise = rng.normal(0, signal[first:].std(), CURVE_S * FS)
        for step, level_db in enumerate(SNRS_DB):
            noisy = signal[first:] + noise * 10 ** (-level_db / 20)
            for name, detector in detectors.items():
                found = first + detector([noisy], FS).beats["sample"]
                totals[name][step] += score(reference, found, FS, first / FS + 2)
    return {name: [total.summary()["qrs"] for total in row] for name, row in totals.items()}


def plot(curves: dict[str, list[dict[str, Any]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((10, 3.4), layout="constrained")
    titles = {"se": "Se, %", "ppv": "+P, %", "der": "DER, %"}
    for axes, (key, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        for (name, curve), marker in zip(curves.items(), "os^", strict=True):
            axes.plot(SNRS_DB, [point[key] for point in curve], marker=marker, label=name)
        axes.set(title=title, xlabel="SNR, dB")
        axes.grid(alpha=0.3)
    axes.set_yscale("symlog", linthresh=0.1)
    axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=100)


def measure(folders: Folders) -> str:
    mitdb = folders.data / "mitdb"
    names = [record.name for record in list_records(mitdb) if record.name not in WITHOUT_MLII]
    with tempfile.TemporaryDirectory() as folder:
        fitted = train([mitdb], names, Path(folder, "bundle"), faithful=True)
        detectors = {
            "CNN, the paper's protocol": prepare("cnn", model=fitted),
            "CNN, shipped": prepare("cnn"),
            "C core, full profile": prepare(),
        }
        curves = noise_curves(mitdb, detectors)
    plot(curves, folders.images / "hurr-snr.png")
    amplitudes = ", ".join(f"{size} mV at {hz} Hz" for hz, size in INTERFERENCE_MV.items())
    der = ([name, *(point["der"] for point in curve)] for name, curve in curves.items())
    return f"""
**Table 2.** The mean over the first {EXCERPT_S} s of each DS2 record, high-passed at 0.5 Hz, with
{amplitudes} added. The paper gives no amplitudes and ran on
another machine, so only the order of the methods compares. Wavelets alone leave the drift in, which
puts them last here.

{table_2(mitdb)}

**Table 3.** The paper's protocol scores whole records. The shipped model never saw the people that
it is scored on (but 202 is the person of 201), and is scored by EC57, after five minutes.

{table_3(folders.data, fitted.card["scores"])}

**Figure 9.** White noise on the last {CURVE_S} s of each DS2 record. Those records are in the
training set of the paper's protocol. The paper finds Se and +P near their noiseless values above
10 dB. The table gives DER.

![Se, +P and DER against SNR](../images/hurr-snr.png)

{table(["", *(f"{level} dB" for level in SNRS_DB)], der)}
"""
