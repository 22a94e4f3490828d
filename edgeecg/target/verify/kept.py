"""What the core keeps: the recorder's pages and the totals, against the host's and the truth."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from edgeecg.constants import WAVES, C
from edgeecg.core.analysis import KEPT_EVENTS, Analysis
from edgeecg.core.beats import EVENT, BeatBuilder, events_of
from edgeecg.core.counted import normal_intervals_ms
from edgeecg.core.pipeline import MISSING, join_events
from edgeecg.core.summary import summarise
from edgeecg.core.totals import FIGURES, SPANS, Totals
from edgeecg.reference.recorder.entries import BEAT, EXACT_WAVES, WAVE_TOLERANCE_MS, Entry
from edgeecg.reference.recorder.page import Page, read_page
from edgeecg.target.library import Contents
from edgeecg.target.verify.emulated import PERIOD_MINUTES, Run
from edgeecg.target.verify.result import Check, not_checked

_ROUNDING = 0.0501  # of a figure in tenths
_CHECKS = {"totals": "totals", "recorder": "pages"}
_UNSTORED = (C.EVENT_FOUND, C.EVENT_HEART_RATE)


@dataclass(frozen=True)
class Kept:
    events: NDArray[np.void]
    pages: bytes
    totals: bytes


def keep_on_host(run: Run, fs: float, contents: Contents) -> Kept:
    """With the settings and the button press of the target's run."""
    pipeline = contents.pipeline(fs, (), run.recorder, PERIOD_MINUTES)
    before, after = np.split(run.counts, [run.pressed])
    events = [pipeline.push(before)]
    pipeline.record_button()
    events += [pipeline.push(after), pipeline.flush()]
    totals = b"".join(pipeline.totals(span) or b"" for span in SPANS.values())
    return Kept(join_events(events), pipeline.take_pages(), totals)


def check_kept(runs: list[Run], fs: float, contents: Contents) -> tuple[list[Check], list[Check]]:
    """The target against the host, and the host against the reference."""
    exact: list[Check] = []
    right: list[Check] = []
    names = [name for stage, name in _CHECKS.items() if stage in contents.stages]
    if not (names and runs):
        why = "only the self-test reaches them in linked firmware"
        return [not_checked(f"target = host: {name}", why) for name in names], right
    on_host = [keep_on_host(run, fs, contents) for run in runs]
    pairs = list(zip(runs, on_host, strict=True))
    if "totals" in contents.stages:
        exact.append(_same("totals", [(run.totals, host.totals) for run, host in pairs]))
        wrong = totals_difference(on_host[0], fs, len(runs[0].counts), contents)
        right.append(Check("host = float: totals", not wrong, wrong or "those of the summary"))
    if "recorder" in contents.stages:
        exact.append(_same("pages", [(run.pages, host.pages) for run, host in pairs]))
        faults = (
            fault
            for run, host in pairs
            for fault in page_faults(host, run, contents.nanovolts_per_count)
        )
        wrong = next(faults, None)
        held = "they hold the signal, the findings and a button press"
        right.append(Check("host = float: pages", not wrong, wrong or held))
    return exact, right


def _same(what: str, pairs: list[tuple[bytes, bytes]]) -> Check:
    for target, host in pairs:
        if target != host:
            differing = (at for at, (a, b) in enumerate(zip(target, host, strict=False)) if a != b)
            at = next(differing, min(len(target), len(host)))
            return Check(f"target = host: {what}", False, f"they differ from byte {at:,} on")
    size = sum(len(host) for _, host in pairs)
    return Check(f"target = host: {what}", True, f"every bit of {size:,} bytes")


def totals_difference(kept: Kept, fs: float, length: int, contents: Contents) -> str | None:
    """Of the totals since the start, from the summary of the same events."""
    totals = Totals.of(kept.totals[: len(kept.totals) // len(SPANS)], fs)
    # Without verdicts: one of AF on a short recording takes all variability from the summary.
    events = events_of(kept.events, *set(KEPT_EVENTS) - {C.EVENT_VERDICT})
    beats = BeatBuilder(fs).build(kept.events)
    analysis = Analysis(beats, fs, length, events, None, None, contents.stages, contents.thresholds)
    summary = summarise(analysis)
    expected = {name: getattr(summary, name) for name in (*FIGURES, "implausible_intervals")}
    expected["usable_s"] = analysis.usable_fraction * analysis.duration_s
    expected["duration_s"] = analysis.duration_s
    limits = {
        name: (value - _ROUNDING, value + _ROUNDING)
        for name, value in expected.items()
        if value is not None
    }
    limits.pop("qtc_ms", None)
    limits |= _qtc_limits(analysis)
    if totals.counts != analysis.counts:
        return f"the counts are {totals.counts}, and the summary's {analysis.counts}"
    for name, wanted in expected.items():
        found, (low, high) = getattr(totals, name), limits.get(name, (None, None))
        if (found is None) != (low is None) or (found is not None and not low <= found <= high):
            return f"{name} is {found}, and the summary's {wanted}"
    return None


def _qtc_limits(analysis: Analysis) -> dict[str, tuple[float, float]]:
    """The bins that hold the middle values, whose roots and quotients the C rounds by 1 ms."""
    beats = analysis.beats
    values = beats["qtc_ms"][~np.isnan(normal_intervals_ms(beats, analysis.thresholds))]
    values = np.sort(values[~np.isnan(values)])
    if not len(values):
        return {}
    middles = values[[(len(values) - 1) // 2, len(values) // 2]] + np.array([-1, 1])
    bins = np.clip((middles - C.QTC_LEAST_MS) // C.QTC_BIN_MS, 0, C.QTC_BINS - 1)
    low, high = C.QTC_LEAST_MS + C.QTC_BIN_MS * bins
    return {"qtc_ms": (low, high + C.QTC_BIN_MS)}


def page_faults(kept: Kept, run: Run, nanovolts_per_count: int) -> Iterator[str]:
    size = run.recorder.page_bytes
    try:
        pages = [read_page(kept.pages[at : at + size]) for at in range(0, len(kept.pages), size)]
    except ValueError as error:
        yield str(error)
        return
    if [page.sequence for page in pages] != list(range(len(pages))):
        yield "the pages are not numbered in order"
    yield from _signal_faults(pages, run, nanovolts_per_count)
    stored = [
        e for p in pages if p.kind in (C.PAGE_KIND_WHOLE, C.PAGE_KIND_DIGEST) for e in p.entries
    ]
    if [e.sample for e in stored if e.kind == C.ENTRY_BUTTON] != [run.pressed]:
        yield "the button press is not stored at its sample"
    found = [entry for entry in stored if entry.kind < C.ENTRY_BUTTON]
    wanted = [_entry(event) for event in kept.events if event["kind"] not in _UNSTORED]
    slack = WAVE_TOLERANCE_MS * pages[0].rate_millihz // 1_000_000 if pages else 0
    for index, (one, other) in enumerate(zip_longest(found, wanted)):
        if not (one and other and _is_stored(one, other, slack)):
            yield f"finding {index} is stored as {one}, and was {other}"


def _signal_faults(pages: list[Page], run: Run, nanovolts: int) -> Iterator[str]:
    counts, settings = run.counts, run.recorder
    stored, covered = np.full(len(counts), MISSING, np.int64), np.zeros(len(counts), bool)
    for page in pages:
        if page.start + page.span > len(counts):
            yield f"page {page.sequence} reaches past the end of the signal"
            return
        stored[list(page.samples)] = list(page.samples.values())
        covered[page.start : page.start + page.span] |= page.kind != C.PAGE_KIND_DIGEST
    needed = np.ones(len(counts), bool)
    if settings.keeps_events and pages:
        seconds = (np.arange(len(counts)) - run.pressed) * 1000 / pages[0].rate_millihz
        needed = (seconds >= 1 - C.BEFORE_BUTTON_S) & (seconds < C.STRIP_MARGIN_S - 1)
    errors_uv = np.abs(stored - counts) * nanovolts / 1000
    for at in np.flatnonzero((needed | covered) & (errors_uv > settings.tolerance_uv))[:1]:
        yield f"sample {at} is {counts[at]}, and is stored as {stored[at]}"


def _is_stored(stored: Entry, entry: Entry, slack: int) -> bool:
    if (stored.sample, stored.kind) != (entry.sample, entry.kind) or entry.kind != BEAT:
        return stored == entry
    allowed = [0, 0, 0, *(slack * (wave not in EXACT_WAVES) for wave in range(len(WAVES)))]
    return bool(np.all(np.abs(np.subtract(list(stored.content), list(entry.content))) <= allowed))


def _entry(event: np.void) -> Entry:
    content: tuple[int, ...] | bytes = event.tobytes()[EVENT.itemsize - 28 :]
    if event["kind"] == C.EVENT_BEAT:
        content = (*event[["label", "confidence", "rr_ms"]].item(), *event["waves"].tolist())
    return Entry(int(event["sample"]), int(event["kind"]), content)
