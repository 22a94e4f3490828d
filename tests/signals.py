"""Test inputs made from the synthetic ECG: CSV files and small annotated WFDB databases."""

from pathlib import Path

import numpy as np
import wfdb

from edgeecg.io.synthetic import Synthetic, render, synthesize

__all__ = ["Synthetic", "render", "synthesize", "write_csv", "write_database", "write_record"]

MIT_SYMBOLS = {"N": "N", "S": "A", "V": "V", "F": "F"}


def write_csv(path, ecg, *, time=True):
    """`time_s,ecg_mv`, or with time=False one bare column that needs --fs."""
    if time:
        rows = np.column_stack([np.arange(len(ecg.signal)) / ecg.fs, ecg.signal])
        np.savetxt(path, rows, fmt="%.6f,%.4f", header="time_s,ecg_mv", comments="")
    else:
        np.savetxt(path, ecg.signal, fmt="%.4f")
    return Path(path)


def write_record(folder, name, ecg, *, leads=("MLII",), beats="atr", waves=None, comments=()):
    """A WFDB record, returned as its path without extension. Later leads are scaled copies.

    `beats` and `waves` are the extensions of the beat and (p)(N)(t) annotations; None omits one.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    count = len(leads)
    wfdb.wrsamp(
        name,
        ecg.fs,
        ["mV"] * count,
        list(leads),
        p_signal=np.outer(ecg.signal, (-0.6) ** np.arange(count)),
        fmt=["16"] * count,
        adc_gain=[1000.0] * count,
        baseline=[0] * count,
        comments=list(comments),
        write_dir=str(folder),
    )
    symbols = [MIT_SYMBOLS[label] for label in ecg.labels]
    if beats:
        _annotate(folder, name, beats, zip(ecg.samples, symbols, strict=True))
    if waves:
        _annotate(folder, name, waves, _wave_marks(ecg, symbols))
    return folder / name


def write_database(folder, names=("a", "b", "c"), seconds=60, fs=360, *, waves=None, **options):
    """A folder with one record for each name, each another person. `options` go to synthesize."""
    for person, name in enumerate(names):
        ecg = synthesize(seconds, fs, person=person, **options)
        write_record(folder, name, ecg, waves=waves)
    return Path(folder)


def _wave_marks(ecg, symbols):
    columns = {**ecg.waves, "qrs_peak": ecg.samples}
    for beat, symbol in enumerate(symbols):
        for wave, peak in (("p", "p"), ("qrs", symbol), ("t", "t")):
            samples = [columns[f"{wave}_{part}"][beat] for part in ("onset", "peak", "offset")]
            if min(samples) >= 0:
                yield from zip(samples, ("(", peak, ")"), strict=True)


def _annotate(folder, name, extension, marks):
    samples, symbols = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
    # wfdb refuses to write an extension with a digit, such as the QT Database's q1c.
    wfdb.wrann(name, "new", np.array(samples), list(symbols), write_dir=str(folder))
    (folder / f"{name}.new").replace(folder / f"{name}.{extension}")
