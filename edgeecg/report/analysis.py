"""What a report shows of an analysis: the data for its charts, and its figures in words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import LABELS, WAVES, C
from edgeecg.core.analysis import Analysis
from edgeecg.core.rhythm import (
    GRAVE_KINDS,
    NETWORK_KINDS,
    Episode,
    heart_rates,
    label_codes,
    rhythm_events,
)
from edgeecg.core.summary import Summary, is_classified, summarise
from edgeecg.io.recording import Source
from edgeecg.io.wording import EPISODE_TITLES, NO_ALARM, NOT_IN_AF, VERDICT_TITLES
from edgeecg.progress import track
from edgeecg.report.answers import describe_answers
from edgeecg.report.packing import pack
from edgeecg.report.typical import TypicalBeats
from edgeecg.report.waveform import Waveform, blocks_of
from edgeecg.thresholds import Thresholds

CLASS_NAMES = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "Q": "Unclassified",
}
_HIDDEN_BY_GAPS = 0.1  # the most beats whose R peak lost packets may take
_LASTING = f"for {C.RATE_EPISODE_LEAST_MS / 1000:g} s or more"
_DEFINITIONS = {
    "vf": "A very fast wave without distinct beats, as in ventricular fibrillation or flutter",
    "asystole": f"{C.ASYSTOLE_MS / 1000:g} s or more without a beat, while the electrodes seem on",
    "vt": f"{C.VT_BEATS} or more ventricular beats in a row at {60_000 // C.VT_INTERVAL_MS} bpm "
    "or more, as in ventricular tachycardia",
    "af": "Irregular beats without steady P waves, as in atrial fibrillation",
    "svt": f"{C.SVT_BEATS} or more supraventricular beats in a row at {C.SVT_BPM} bpm or "
    "more, after a sudden start, as in supraventricular tachycardia",
    "frequent_pvc": f"More than {C.FREQUENT_PVCS - 1} PVCs in a minute",
    "couplet": "Two PVCs in a row",
    "run": f"{C.RUN_PVCS} or more PVCs in a row",
    "bigeminy": f"{C.BIGEMINY_PVCS} or more PVCs, alternating with other beats",
}


def episode_texts(thresholds: Thresholds) -> dict[str, tuple[str, str]]:
    """The gravest first, which is the order of the lanes and of the list."""
    definitions = _DEFINITIONS | {
        "pause": f"More than {thresholds.pause_s:g} s between beats, in usable signal",
        "bradycardia": f"Under {thresholds.bradycardia_bpm} bpm {_LASTING}",
        "tachycardia": f"Over {thresholds.tachycardia_bpm} bpm {_LASTING}",
    }
    return {kind: (title, definitions[kind]) for kind, title in EPISODE_TITLES.items()}


def describe_analysis(analysis: Analysis, source: Source) -> dict[str, Any]:
    """The template's `analysis`. Its `data` goes to the scripts."""
    summary = summarise(analysis)
    waveform = Waveform(analysis.fs, analysis.length, summary.episodes)
    typical = TypicalBeats(analysis.beats, analysis.fs)
    size = waveform.block_samples
    blocks = track(blocks_of(source.chunks(), size), "report", -(-analysis.length // size))
    samples = np.ascontiguousarray(analysis.beats["sample"])
    is_drawn = np.zeros(len(samples), bool)  # a recorder may keep a beat without its signal
    for index, block in enumerate(blocks):
        rows = slice(*np.searchsorted(samples, [index * size, index * size + len(block)]))
        is_drawn[rows] = ~np.isnan(block[samples[rows] - index * size])
        waveform.add(index, block)
        typical.add(index * size, block)

    classified = is_classified(analysis.beats)
    names = CLASS_NAMES if classified else {**CLASS_NAMES, "N": "Any beat"}
    data = {
        "fs": analysis.fs,
        "duration": analysis.duration_s,
        "unit": "mV" if source.calibrated else "a.u.",
        "opening": float(
            samples[is_drawn & ~np.isnan(analysis.beats["rr_ms"])][:1].sum() / analysis.fs
        ),
        "classified": classified,
        "classes": [{"label": k, "name": names[k], "count": analysis.counts[k]} for k in LABELS],
        "kinds": EPISODE_TITLES,
        "grave": GRAVE_KINDS,
        "episodes": _pack_episodes(summary.episodes),
        "unusable": np.array(analysis.unusable) / analysis.fs,
        "beats": _pack_beats(analysis.beats, analysis.fs),
        "waveform": waveform.as_data(),
        "typical": typical.as_data(),
        "answers": describe_answers(analysis.answers) if analysis.answers else None,
    }
    return {
        "result": analysis,
        "source": source,
        "summary": summary,
        "verdict": describe_verdict(summary),
        "episode_texts": episode_texts(analysis.thresholds),
        "rate_intervals": C.HEART_RATE_INTERVALS,
        "waveform": waveform,
        "has_strips": np.sum(~is_drawn) > _HIDDEN_BY_GAPS * len(samples),
        "data": data,
    }


def describe_verdict(summary: Summary) -> dict[str, str] | None:
    """A grave finding takes the title, where "another rhythm" would play it down."""
    kinds = {episode.kind for episode in summary.episodes}
    if not (summary.rhythm or kinds.intersection(NETWORK_KINDS)):
        return None
    grave = [EPISODE_TITLES[kind] for kind in GRAVE_KINDS if kind in kinds]
    rhythm = summary.rhythm or "af"  # without that stage, only a finding gets a title
    return {
        "title": f"Grave finding: {', '.join(grave)}" if grave else VERDICT_TITLES[rhythm],
        "look": "grave" if grave else rhythm,
        "caution": NO_ALARM,
        "left_out": NOT_IN_AF if summary.rhythm == "af" or "af" in kinds else "",
    }


def _pack_beats(beats: NDArray[np.void], fs: float) -> dict[str, str]:
    sample = beats["sample"]
    columns = {
        "step": np.diff(sample, prepend=0),
        "linked": ~np.isnan(beats["rr_ms"]),
        "label": label_codes(beats),
        "rate": heart_rates(beats, rhythm_events(beats, fs)),
    }
    waves = {wave: pack(np.where(beats[wave] < 0, np.nan, beats[wave] - sample)) for wave in WAVES}
    return {name: pack(values) for name, values in columns.items()} | waves


def _pack_episodes(episodes: list[Episode]) -> dict[str, str]:
    kinds = list(EPISODE_TITLES)
    return {
        "kind": pack([kinds.index(episode.kind) for episode in episodes]),
        "start_ms": pack([1000 * episode.start_s for episode in episodes]),
        "duration_ms": pack([1000 * episode.duration_s for episode in episodes]),
        "beats": pack([episode.beats for episode in episodes]),
    }
