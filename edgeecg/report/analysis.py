"""What a report shows of an analysis: the data for its charts, and its figures in words."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import LABELS, WAVES, C
from edgeecg.core.analysis import Analysis
from edgeecg.core.counted import Counted, count
from edgeecg.core.periods import HOUR_S, periods_of
from edgeecg.core.reasons import ADVICE
from edgeecg.core.rhythm import (
    GRAVE_KINDS,
    NETWORK_KINDS,
    Episode,
    label_codes,
)
from edgeecg.core.summary import Summary, summary_of
from edgeecg.core.variability import FEWEST_SEGMENTS, SEGMENT_S
from edgeecg.io.clock import Start
from edgeecg.io.recording import Source
from edgeecg.io.wording import (
    EPISODE_TITLES,
    NO_ALARM,
    NOT_IN_AF,
    VERDICT_TITLES,
    abbreviations_in,
    vf_waves_text,
)
from edgeecg.progress import track
from edgeecg.report.answers import describe_answers
from edgeecg.report.packing import pack
from edgeecg.report.shape_groups import RATE_HZ as GROUPS_RATE_HZ
from edgeecg.report.shape_groups import ShapeGroups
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
_TRENDS = ("qtc", "sdnn", "rmssd")
_UNIX_DAY = date(1970, 1, 1)
_HIDDEN_BY_GAPS = 0.1  # the most beats whose R peak lost packets may take
_LASTING = (
    f"for {C.RATE_EPISODE_LEAST_MS / 1000:g} s or more. Brief returns are part of one episode"
)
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
    counted = count(analysis)
    summary, fs = summary_of(counted), analysis.fs
    waveform = Waveform(fs, analysis.length, summary.episodes, _times_of_extreme_rates(counted))
    typical = TypicalBeats(counted.beats, fs)
    is_v = (analysis.beats["label"] == "V") & ~counted.in_vf
    shapes = ShapeGroups(analysis.beats["sample"][is_v], fs)
    size = waveform.block_samples
    blocks = track(blocks_of(source.chunks(), size), "report", -(-analysis.length // size))
    samples = np.ascontiguousarray(analysis.beats["sample"])
    is_drawn = np.zeros(len(samples), bool)  # a recorder may keep a beat without its signal
    for index, block in enumerate(blocks):
        rows = slice(*np.searchsorted(samples, [index * size, index * size + len(block)]))
        is_drawn[rows] = ~np.isnan(block[samples[rows] - index * size])
        waveform.add(index, block)
        typical.add(index * size, block)
        shapes.add(index * size, block)

    classified = counted.is_classified
    names = CLASS_NAMES if classified else {**CLASS_NAMES, "N": "Any beat"}
    groups = np.full(len(samples), np.nan, np.float32)
    groups[is_v], shown_groups = shapes.finish()
    is_long = analysis.duration_s >= FEWEST_SEGMENTS * SEGMENT_S
    data = {
        "name": source.name,
        "fs": fs,
        "duration": analysis.duration_s,
        "start": _clock_data(source.start),
        "unit": "mV" if source.calibrated else "a.u.",
        "opening": float(samples[is_drawn & ~np.isnan(analysis.beats["rr_ms"])][:1].sum() / fs),
        "classified": classified,
        "classes": [
            {"label": k, "name": names[k], "count": int(np.sum(counted.beats["label"] == k))}
            for k in LABELS
        ],
        "kinds": EPISODE_TITLES,
        "grave": GRAVE_KINDS,
        "episodes": _pack_episodes(summary.episodes),
        "unusable": np.array(analysis.unusable) / fs,
        "beats": _pack_beats(counted, groups),
        "waveform": waveform.as_data(),
        "typical": typical.as_data(),
        "groups": {"rate": GROUPS_RATE_HZ, "shapes": shown_groups},
        "trends": _pack_trends(counted) if is_long else None,
        "answers": {
            name: describe_answers(each) for name, each in analysis.own_answers.items() if each
        },
    }
    return {
        "result": analysis,
        "source": source,
        "start": source.start and _start_text(source.start),
        "summary": summary,
        "hours": [(_hour_title(hour.start_s, source.start), hour) for hour in summary.hours],
        "verdict": describe_verdict(summary),
        "vf_waves": summary.vf_waves and vf_waves_text(summary.vf_waves),
        "episode_texts": episode_texts(analysis.thresholds),
        "abbreviations": abbreviations_in(EPISODE_TITLES[kind] for kind in summary.episode_counts),
        "class_names": names,
        "advice": ADVICE,
        "rate_intervals": C.HEART_RATE_INTERVALS,
        "waveform": waveform,
        "has_strips": np.sum(~is_drawn) > _HIDDEN_BY_GAPS * len(samples),
        "data": data,
    }


def _times_of_extreme_rates(counted: Counted) -> list[float]:
    rates = counted.rates_bpm
    ends = () if np.isnan(rates).all() else (np.nanargmin(rates), np.nanargmax(rates))
    return [counted.beats["sample"][at] / counted.analysis.fs for at in ends]


def _as_datetime(start: datetime | time) -> datetime:
    """As its clock showed it, whatever the zone."""
    whole = start if isinstance(start, datetime) else datetime.combine(_UNIX_DAY, start)
    return whole.replace(tzinfo=UTC)


def _clock_data(start: Start) -> dict[str, Any] | None:
    if start is None:
        return None
    return {"seconds": _as_datetime(start).timestamp(), "dated": isinstance(start, datetime)}


def _start_text(start: datetime | time) -> str:
    form = "%Y-%m-%d %H:%M:%S %Z" if isinstance(start, datetime) else "%H:%M:%S"
    return start.strftime(form).strip()


def _hour_title(start_s: float, start: Start) -> str:
    if start is None:
        return f"{start_s // HOUR_S:.0f}:00"
    then = _as_datetime(start) + timedelta(seconds=start_s)
    if isinstance(start, datetime):
        return f"{then:%b} {then.day}, {then:%H:%M}"
    return f"Day {(then.date() - _UNIX_DAY).days + 1}, {then:%H:%M}"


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


def _pack_beats(counted: Counted, groups: NDArray[np.float32]) -> dict[str, str]:
    """A wave of fibrillation has the code after the last label's, and no interval or rate."""
    beats, in_vf = counted.analysis.beats, counted.in_vf
    sample = beats["sample"]

    def of_counted(values: NDArray[Any]) -> NDArray[np.float32]:
        column = np.full(len(beats), np.nan, np.float32)
        column[~in_vf] = values
        return column

    packed = {
        "step": pack(np.diff(sample, prepend=0)),
        "rr": pack(of_counted(counted.beats["rr_ms"])),
        "label": pack(np.where(in_vf, len(LABELS), label_codes(beats))),
        "rate": pack(of_counted(counted.rates_bpm)),
        "group": pack(groups),
    }
    return packed | {w: pack(np.where(beats[w] < 0, np.nan, beats[w] - sample)) for w in WAVES}


def _pack_trends(counted: Counted) -> dict[str, Any]:
    periods = [each for each in periods_of(counted, SEGMENT_S) if each.duration_s > SEGMENT_S / 2]
    columns = {name: [getattr(each, f"{name}_ms") for each in periods] for name in _TRENDS}
    packed = {name: pack(np.array(values, float)) for name, values in columns.items()}
    return {"seconds": SEGMENT_S, "columns": packed}


def _pack_episodes(episodes: list[Episode]) -> dict[str, str]:
    kinds = list(EPISODE_TITLES)
    return {
        "kind": pack([kinds.index(episode.kind) for episode in episodes]),
        "start_ms": pack([1000 * episode.start_s for episode in episodes]),
        "duration_ms": pack([1000 * episode.duration_s for episode in episodes]),
        "beats": pack([episode.beats for episode in episodes]),
    }
