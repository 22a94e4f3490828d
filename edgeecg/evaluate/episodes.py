"""Episode-by-episode comparison by the rules of ANSI/AAMI EC57, which WFDB's epicmp follows.

The standard has them for AF and VF. Here they serve VT and asystole too, and what the reference
marks as noise is not scored.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from edgeecg.core.analysis import Analysis
from edgeecg.core.rhythm import Episode, episodes_of
from edgeecg.evaluate.ec57 import LEARNING_S
from edgeecg.evaluate.reference_rhythms import Span, as_mask, episode_spans, span_of, v_runs
from edgeecg.evaluate.tally import Tally, percent
from edgeecg.io.annotations import Reference

# What is scored: the kinds that count as it, and the reference's kinds whose time is left out.
FINDINGS = {
    "af": (("af",), ("noise",)),
    "vt": (("vt",), ("noise",)),
    "vf": (("vf",), ("noise",)),
    "asystole": (("asystole",), ("noise",)),
    "vt_or_vf": (("vt", "vf"), ("noise", "asystole")),
}
VENTRICULAR_CLASSES = ("vt", "vf", "other")


@dataclass(frozen=True)
class FindingScore:
    episodes: Tally = field(default_factory=Tally)
    seconds: Tally = field(default_factory=Tally)
    scored_s: float = 0
    delays_s: tuple[float, ...] = ()

    def __add__(self, other: "FindingScore") -> "FindingScore":
        return FindingScore(*(value + getattr(other, name) for name, value in vars(self).items()))

    def summary(self) -> dict[str, Any]:
        free_s = self.scored_s - self.seconds.reference
        false_s = self.seconds.found - self.seconds.confirmed
        return {
            "episodes": self.episodes.summary(),
            "duration": {**self.seconds.summary(), "sp": percent(free_s - false_s, free_s)},
            "median_delay_s": round(float(np.median(self.delays_s)), 2) if self.delays_s else None,
        }


@dataclass(frozen=True, eq=False)
class EpisodeScore:
    """`confusion_s` has the reference in rows, in the order of `VENTRICULAR_CLASSES`."""

    findings: dict[str, FindingScore] = field(default_factory=dict)  # of the stages that ran
    confusion_s: np.ndarray = field(default_factory=lambda: np.zeros((3, 3)))

    def __add__(self, other: "EpisodeScore") -> "EpisodeScore":
        none = FindingScore()
        findings = {
            name: self.findings.get(name, none) + other.findings.get(name, none)
            for name in self.findings | other.findings
        }
        return EpisodeScore(findings, self.confusion_s + other.confusion_s)

    def summary(self) -> dict[str, Any]:
        """`covered` is the share of each class's time that was called either VT or VF."""
        rows = dict(zip(VENTRICULAR_CLASSES, self.confusion_s.tolist(), strict=True))
        findings = {name: score.summary() for name, score in self.findings.items()}
        if "vt_or_vf" not in findings:
            return findings
        return {
            **findings,
            "covered": {name: percent(sum(row[:2]), sum(row)) for name, row in rows.items()},
            "confusion_s": self.confusion_s.round(3).tolist(),
        }


class _Timeline:
    """A record cut wherever something starts or stops, so that a mask of a day stays small."""

    def __init__(self, spans: Iterable[Span], length: int, fs: float) -> None:
        self._edges = np.unique(np.clip([0, length, *chain.from_iterable(spans)], 0, length))
        self.starts_s = self._edges[:-1] / fs
        self.seconds = np.diff(self._edges) / fs

    def pieces(self, span: Span) -> Span:
        first, stop = np.searchsorted(self._edges, span).tolist()
        return first, stop

    def mask(self, spans: Iterable[Span]) -> np.ndarray:
        return as_mask([self.pieces(span) for span in spans], len(self.seconds))


def score_episodes(
    reference: Reference,
    analysis: Analysis,
    start_s: float = LEARNING_S,
    reported_s: Mapping[Episode, float] | None = None,
) -> EpisodeScore:
    """Compare from `start_s` on. `reported_s`, from `report_times`, adds the delays."""
    fs, marked = analysis.fs, episode_spans(reference, analysis.length, analysis.fs)
    found = {episode: span_of(episode, fs) for episode in episodes_of(analysis.events, fs)}
    learning = (0, round(start_s * fs))
    line = _Timeline(chain([learning], found.values(), *marked.values()), analysis.length, fs)
    truth = {kind: line.mask(spans) for kind, spans in marked.items()}
    for kind in ("af", "vt", "asystole"):
        truth[kind] &= ~truth["vf"]  # its brackets end no rhythm mark

    def any_of(kinds: Iterable[str]) -> np.ndarray:
        return np.any([truth[kind] for kind in kinds], axis=0)

    findings, scored_s = {}, {}
    for name, (kinds, left_out) in FINDINGS.items():
        scored_s[name] = line.seconds * ~(any_of(left_out) | line.mask([learning]))
        own = {e: line.pieces(span) for e, span in found.items() if e.kind in kinds}
        if not analysis.stages or ("af" if name == "af" else "ventricular") in analysis.stages:
            findings[name] = _compare(any_of(kinds), own, scored_s[name], line, reported_s or {})

    vt, vf = (line.mask(s for e, s in found.items() if e.kind == kind) for kind in ("vt", "vf"))
    classes = _ventricular_class(truth["vt"], truth["vf"]), _ventricular_class(vt, vf)
    score = EpisodeScore(findings)
    np.add.at(score.confusion_s, classes, scored_s["vt_or_vf"])
    return score


def _ventricular_class(vt: np.ndarray, vf: np.ndarray) -> np.ndarray:
    return np.select([vf, vt], [1, 0], 2)


def _compare(
    truth: np.ndarray,
    found: Mapping[Episode, Span],
    scored_s: np.ndarray,
    line: _Timeline,
    reported_s: Mapping[Episode, float],
) -> FindingScore:
    """Any overlap in scored time detects a reference episode, and confirms a found one."""
    called = as_mask(list(found.values()), len(truth))
    shared_s = scored_s * (truth & called)
    known_at_s = np.full(len(truth), np.inf)
    for episode, (first, stop) in found.items():
        known_at_s[first:stop] = np.minimum(known_at_s[first:stop], reported_s.get(episode, np.inf))
    known_at_s[shared_s == 0] = np.inf

    counts, delays_s = [], []
    for mask in (truth, called):
        episodes = [slice(first, last + 1) for first, last in v_runs(mask, 1)]
        counts += [sum(bool(s[each].any()) for each in episodes) for s in (scored_s, shared_s)]
    for first, last in v_runs(truth, 1):
        delay_s = known_at_s[first : last + 1].min() - line.starts_s[first]
        if scored_s[first] and np.isfinite(delay_s):
            delays_s.append(max(float(delay_s), 0.0))
    seconds = (scored_s[truth], shared_s, scored_s[called], shared_s)
    return FindingScore(
        Tally(*counts),
        Tally(*(float(each.sum()) for each in seconds)),
        float(scored_s.sum()),
        tuple(delays_s),
    )
