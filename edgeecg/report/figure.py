"""An analysis as one Plotly figure, whose size does not grow with the recording's length."""

import html
import math
import re
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray
from plotly.colors import qualitative

from edgeecg.constants import LABELS, WAVES
from edgeecg.core.analysis import Analysis
from edgeecg.core.counted import is_classified
from edgeecg.core.rhythm import GRAVE_KINDS, Episode
from edgeecg.core.summary import summarise
from edgeecg.errors import EdgeEcgError
from edgeecg.io.wording import EPISODE_TITLES
from edgeecg.report.analysis import CLASS_NAMES, describe_verdict
from edgeecg.terminal import printable

MAX_SAMPLES = 150_000  # drawn one by one: five minutes at 500 Hz
COLUMNS = 2000  # into which a longer span is gathered: more than a screen has
MAX_LETTERS = 80  # more would overlap
MAX_WAVE_BEATS = 400
SIGNAL_PX, LANE_PX, MARGIN_PX, TITLE_PX = 320, 20, 70, 110

_STYLES = (Path(__file__).parent / "assets" / "report.css").read_text("utf-8")
COLOURS = dict(re.findall(r"--([\w-]+): (#[0-9a-f]{6})", _STYLES))


@dataclass(frozen=True)
class _View:
    start_s: float
    stop_s: float
    fs: float

    @property
    def column_s(self) -> float:
        return (self.stop_s - self.start_s) / COLUMNS

    @property
    def samples(self) -> range:
        return range(math.ceil(self.start_s * self.fs), math.ceil(self.stop_s * self.fs))

    def holds(self, samples: NDArray[np.int64]) -> NDArray[np.bool_]:
        return (samples >= self.samples.start) & (samples < self.samples.stop)

    def spans(self, spans_s: list[tuple[float, float]]) -> list[tuple[float, float]]:
        """Those in view, joined where less than a column parts them."""
        joined: list[tuple[float, float]] = []
        for start, stop in sorted(spans_s):
            if stop < self.start_s or start > self.stop_s:
                continue
            if joined and start - joined[-1][1] < self.column_s:
                start, earlier_stop = joined.pop()
                stop = max(stop, earlier_stop)
            joined.append((start, stop))
        return joined


def plot(analysis: Analysis, start_s: float = 0, stop_s: float | None = None) -> go.Figure:
    """The signal above, and beneath it a lane for each class of beat and each kind of episode."""
    view = _view_of(analysis, start_s, stop_s)
    beats = analysis.beats[view.holds(analysis.beats["sample"])]
    names = CLASS_NAMES if is_classified(analysis.beats) else {**CLASS_NAMES, "N": "Any beat"}
    summary = summarise(analysis)
    lanes = [*_beat_lanes(beats, names, view), *_episode_lanes(summary.episodes, view)]
    traces = _unusable(analysis, view)
    is_detailed = len(view.samples) <= MAX_SAMPLES and len(beats) <= MAX_WAVE_BEATS
    if analysis.recording is not None:
        signal = analysis.recording.signal
        traces.append(_signal(signal, view))
        if is_detailed:
            traces += _waves(analysis.beats, signal, view)
    remarks = [] if is_detailed else ["An overview. For the waves, plot a few minutes or less."]
    if verdict := describe_verdict(summary):
        remarks.insert(0, f"<b>{verdict['title']}.</b> {verdict['caution']}")
    return go.Figure([*traces, *lanes], _layout(analysis, view, lanes, "<br>".join(remarks)))


def _view_of(analysis: Analysis, start_s: float, stop_s: float | None) -> _View:
    end_s = analysis.duration_s
    stop_s = end_s if stop_s is None else stop_s
    if not (isinstance(start_s, Real) and isinstance(stop_s, Real)):
        raise EdgeEcgError("give the span to plot as two numbers of seconds, as in plot(10, 20).")
    if not max(start_s, 0) < min(stop_s, end_s):
        raise EdgeEcgError(
            f"there is no signal from {start_s:g} to {stop_s:g} s. "
            f"Give a span within 0 to {end_s:g} s."
        )
    return _View(max(start_s, 0), min(stop_s, end_s), analysis.fs)


def _signal(signal: NDArray[np.float64], view: _View) -> go.Scatter:
    values, step = signal[view.samples.start : view.samples.stop], 1.0
    if len(values) > MAX_SAMPLES:
        # Each column's lowest and highest value, so that no peak is lost.
        width = -(-len(values) // COLUMNS)
        edges = np.arange(0, len(values), width)
        extremes = [extreme.reduceat(values, edges) for extreme in (np.fmin, np.fmax)]
        values, step = np.column_stack(extremes).ravel(), width / 2
    return go.Scatter(
        x0=view.samples.start / view.fs,
        dx=step / view.fs,
        y=values,
        name="Signal",
        mode="lines",
        line={"color": COLOURS["N"], "width": 1},
        showlegend=False,
    )


def _waves(beats: NDArray[np.void], signal: NDArray[np.float64], view: _View) -> list[go.Scatter]:
    traces = []
    for wave in ("p", "qrs", "t"):
        limits = [name for name in WAVES if name.startswith(f"{wave}_")]
        marked = [beats[name][view.holds(beats[name])] for name in limits]
        samples = np.concatenate(marked)
        if len(samples):
            names = np.repeat(limits, [len(each) for each in marked])
            symbols = np.where(np.char.endswith(names, "peak"), "circle-open", "line-ns-open")
            marker = {"color": COLOURS[wave], "symbol": symbols, "size": 8, "line": {"width": 1.5}}
            traces.append(
                go.Scatter(
                    x=samples / view.fs,
                    y=signal[samples],
                    name=wave.upper(),
                    mode="markers",
                    marker=marker,
                    hovertext=names,
                )
            )
    return traces


def _unusable(analysis: Analysis, view: _View) -> list[go.Scatter]:
    spans = view.spans([(start / view.fs, stop / view.fs) for start, stop in analysis.unusable])
    if not spans:
        return []
    shade = go.Scatter(
        x=[x for start, stop in spans for x in (start, start, stop, stop, start, None)],
        y=[0, 1, 1, 0, 0, None] * len(spans),
        yaxis="y3",
        name="Unusable",
        mode="none",
        fill="toself",
        fillcolor=COLOURS["unusable"],
        opacity=0.3,
        hoverinfo="skip",
    )
    return [shade]


def _beat_lanes(beats: NDArray[np.void], names: dict[str, str], view: _View) -> list[go.Scatter]:
    lanes = []
    for label in LABELS:
        times_s, colour = beats["time_s"][beats["label"] == label], COLOURS[label]
        if len(beats) <= MAX_LETTERS:
            look = {"mode": "text", "text": label, "textfont": {"color": colour, "weight": 700}}
        else:
            times_s = times_s[np.unique(times_s // view.column_s, return_index=True)[1]]
            look = {"mode": "markers", "marker": {"color": colour, "symbol": "line-ns-open"}}
        if len(times_s):
            lanes.append(_lane(names[label], times_s, look))
    return lanes


def _episode_lanes(episodes: list[Episode], view: _View) -> list[go.Scatter]:
    titles = EPISODE_TITLES | {e.kind: e.kind for e in episodes if e.kind not in EPISODE_TITLES}
    lanes = []
    for index, kind in enumerate(titles):
        own = [(e.start_s, e.end_s) for e in episodes if e.kind == kind]
        if spans := view.spans(own):
            lesser = COLOURS.get(kind, qualitative.Dark2[index % len(qualitative.Dark2)])
            colour = COLOURS["grave"] if kind in GRAVE_KINDS else lesser
            look = {
                "mode": "lines+markers",  # the markers show an episode narrower than a pixel
                "line": {"color": colour, "width": 10},
                "marker": {"symbol": "line-ns-open", "size": 7},
            }
            lanes.append(_lane(titles[kind], [x for span in spans for x in (*span, None)], look))
    return lanes


def _lane(name: str, times_s: Any, look: dict[str, Any]) -> go.Scatter:
    rows = [name] * len(times_s)
    return go.Scatter(
        x=times_s, y=rows, yaxis="y2", name=name, showlegend=False, hoverinfo="x+y", **look
    )


def _layout(analysis: Analysis, view: _View, lanes: list[go.Scatter], hint: str) -> dict[str, Any]:
    recording = analysis.recording
    title = f"{recording.name}, lead {recording.lead}" if recording else "Beats and episodes"
    unit = "" if recording is None else "mV" if recording.calibrated else "uncalibrated"
    lanes_px = LANE_PX * max(len(lanes), 1)
    split = lanes_px / (lanes_px + SIGNAL_PX)
    return {
        "template": "plotly_white",
        "title": {"text": _as_text(title), "subtitle": {"text": hint}},
        "height": SIGNAL_PX + lanes_px + MARGIN_PX + TITLE_PX,
        "margin": {"t": TITLE_PX, "b": MARGIN_PX, "r": 20},
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        "xaxis": {
            "title": "Time, s",
            "range": [view.start_s, view.stop_s],
            "anchor": "y2" if lanes else "y",
            "exponentformat": "none",
            "zeroline": False,
        },
        "yaxis": {"title": unit, "domain": [split + 0.02, 1], "zeroline": False},
        "yaxis2": {
            "domain": [0, split],
            "type": "category",
            "range": [len(lanes) - 0.5, -0.5],
            "dtick": 1,
            "fixedrange": True,
        },
        "yaxis3": {
            **({"overlaying": "y"} if recording else {}),
            "range": [0, 1],
            "visible": False,
            "fixedrange": True,
        },
    }


def _as_text(text: str) -> str:
    """Plotly reads tags in a title, and a formula between dollar signs."""
    return html.escape(printable(text), quote=False).replace("$", "&#36;")
