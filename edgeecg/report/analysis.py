"""What a report shows of an analysis: the data for its charts, and its figures in words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import LABELS, WAVES, C
from edgeecg.core.analysis import Analysis
from edgeecg.core.rhythm import EPISODE_KINDS, Episode, heart_rates, label_codes, rhythm_events
from edgeecg.core.summary import is_classified, summarise
from edgeecg.io.recording import Source
from edgeecg.progress import track
from edgeecg.report.packing import pack
from edgeecg.report.typical import TypicalBeats
from edgeecg.report.waveform import Waveform, blocks_of

CLASS_NAMES = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Unclassified",
}
EPISODE_TEXTS = {
    "frequent_pvc": ("Frequent PVCs", f"More than {C.FREQUENT_PVCS - 1} PVCs in a minute"),
    "couplet": ("Couplet", "Two PVCs in a row"),
    "run": ("Run", f"{C.RUN_PVCS} or more PVCs in a row"),
    "bigeminy": ("Bigeminy", f"{C.BIGEMINY_PVCS} or more PVCs, alternating with other beats"),
    "pause": ("Pause", f"More than {C.PAUSE_MS / 1000:g} s between beats, in usable signal"),
    "bradycardia": ("Bradycardia", f"Under {C.BRADYCARDIA_BPM} bpm"),
    "tachycardia": ("Tachycardia", f"Over {C.TACHYCARDIA_BPM} bpm"),
}


def describe_analysis(analysis: Analysis, source: Source) -> dict[str, Any]:
    """The template's `analysis`. Its `data` goes to the scripts."""
    summary = summarise(analysis)
    waveform = Waveform(analysis.fs, analysis.length, summary.episodes)
    typical = TypicalBeats(analysis.beats, analysis.fs)
    size = waveform.block_samples
    blocks = track(blocks_of(source.chunks(), size), "report", -(-analysis.length // size))
    for index, block in enumerate(blocks):
        waveform.add(index, block)
        typical.add(index * size, block)

    classified = is_classified(analysis.beats)
    names = CLASS_NAMES if classified else {**CLASS_NAMES, "N": "Any beat"}
    data = {
        "fs": analysis.fs,
        "duration": analysis.duration_s,
        "unit": "mV" if source.calibrated else "a.u.",
        "classified": classified,
        "classes": [{"label": k, "name": names[k], "count": analysis.counts[k]} for k in LABELS],
        "kinds": {kind: EPISODE_TEXTS[kind][0] for kind in EPISODE_KINDS},
        "episodes": _pack_episodes(summary.episodes),
        "unusable": np.array(analysis.unusable) / analysis.fs,
        "beats": _pack_beats(analysis.beats),
        "waveform": waveform.as_data(),
        "typical": typical.as_data(),
    }
    return {
        "result": analysis,
        "source": source,
        "summary": summary,
        "episode_texts": EPISODE_TEXTS,
        "rate_intervals": C.HEART_RATE_INTERVALS,
        "waveform": waveform,
        "data": data,
    }


def _pack_beats(beats: NDArray[np.void]) -> dict[str, str]:
    sample = beats["sample"]
    columns = {
        "step": np.diff(sample, prepend=0),
        "linked": ~np.isnan(beats["rr_ms"]),
        "label": label_codes(beats),
        "rate": heart_rates(beats, rhythm_events(beats)),
        **{wave: np.where(beats[wave] < 0, np.nan, beats[wave] - sample) for wave in WAVES},
    }
    return {name: pack(values) for name, values in columns.items()}


def _pack_episodes(episodes: list[Episode]) -> dict[str, str]:
    return {
        "kind": pack([EPISODE_KINDS.index(episode.kind) for episode in episodes]),
        "start_ms": pack([1000 * episode.start_s for episode in episodes]),
        "duration_ms": pack([1000 * episode.duration_s for episode in episodes]),
        "beats": pack([episode.beats for episode in episodes]),
    }
