"""What a record's annotations say of its rhythm, in the product's terms."""

import numpy as np

from edgeecg.constants import C
from edgeecg.core.rhythm import Episode
from edgeecg.io.annotations import Reference

Span = tuple[int, int]

# Noise counts neither for nor against a finding. Atrial flutter is no AF, as EC57 has it.
KIND_OF_MARK = {
    "AFIB": "af",
    "AFL": "flutter",
    "VT": "vt",
    "VF": "vf",
    "VFIB": "vf",
    "VFL": "vf",
    "ASYS": "asystole",
    "NOISE": "noise",
}


def marked_spans(reference: Reference, length: int) -> dict[str, list[Span]]:
    """The samples of each kind in KIND_OF_MARK, from the rhythm marks and the brackets of VF."""
    spans: dict[str, list[Span]] = {kind: [] for kind in KIND_OF_MARK.values()}
    for start, stop, mark in reference.rhythm_spans:
        if mark in KIND_OF_MARK:
            spans[KIND_OF_MARK[mark]].append((start, min(stop, length)))
    spans["vf"] += [(start, min(stop, length)) for start, stop in reference.vf_spans]
    return spans


def episode_spans(reference: Reference, length: int, fs: float) -> dict[str, list[Span]]:
    """`marked_spans`, with the VT and the asystole that only the beat labels show."""
    spans, samples = marked_spans(reference, length), reference.samples
    beatless = [*spans["vf"], *spans["vt"], *spans["noise"], *reference.unreadable_spans]

    def is_annotated(span: Span) -> bool:
        return not any(start < span[1] and stop > span[0] for start, stop in beatless)

    before = np.flatnonzero(1000 * np.diff(samples) >= C.ASYSTOLE_MS * fs)
    pauses = [(int(samples[at]), int(samples[at + 1])) for at in before]
    if reference.rhythm_spans:  # cudb's records without any leave up to minutes of beats unmarked
        spans["asystole"] += filter(is_annotated, pauses)
    spans["vt"] += fast_runs(samples, reference.labels == "V", fs)
    return spans


def span_of(episode: Episode, fs: float) -> Span:
    """At least a sample long, so that every episode is counted."""
    start = round(episode.start_s * fs)
    return start, start + max(round(episode.duration_s * fs), 1)


def as_mask(spans: list[Span], length: int) -> np.ndarray:
    mask = np.zeros(length, bool)
    for start, stop in spans:
        mask[max(start, 0) : max(stop, 0)] = True
    return mask


def v_runs(is_v: np.ndarray, least: int) -> list[Span]:
    """The first and the last index of each run of at least `least` V beats."""
    edges = np.flatnonzero(np.diff(is_v, prepend=False, append=False))
    return [
        (first, stop - 1) for first, stop in edges.reshape(-1, 2).tolist() if stop - first >= least
    ]


def fast_runs(
    samples: np.ndarray, is_v: np.ndarray, fs: float, least: int = C.VT_BEATS
) -> list[Span]:
    """From the first beat to the last of each run of V beats at 100 a minute or more."""
    return [
        (int(samples[first]), int(samples[last]))
        for first, last in v_runs(is_v, least)
        if 1000 * (samples[last] - samples[first]) <= (last - first) * C.VT_INTERVAL_MS * fs
    ]
