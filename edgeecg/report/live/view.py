"""What the page says about a monitor."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from edgeecg.device.monitor import Monitor, Report
from edgeecg.device.trace import Trace
from edgeecg.device.wording import banners, describe, quality_title
from edgeecg.io.wording import VERDICT_TITLES, abbreviations_in
from edgeecg.report.live.server import PageServer

LISTED = 50  # reports, the newest first


class WebView:
    def __init__(self, monitor: Monitor, trace: Trace, server: PageServer) -> None:
        self._monitor, self._trace, self._feed = monitor, trace, server.feed
        self._lines: deque[tuple[float, str]] = deque(maxlen=LISTED)
        self._label: str | None = None  # of the last answer

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Afterwards the page says that the session is over, and after a failure why."""
        failure = ""
        try:
            yield
        except Exception as error:
            failure = str(error)
            raise
        finally:
            self._publish(ended=True, failure=failure)

    def show(self, reports: list[Report]) -> None:
        for report in reports:
            if self._is_news(report) and (text := describe(report)):
                self._lines.appendleft((report["time_s"], text))
        self._publish()

    def _is_news(self, report: Report) -> bool:
        """Beats and answers are on the paper, and would crowd the rest out of the list."""
        if report["event"] != "answer":
            return report["event"] != "beat"
        earlier, self._label = self._label, report["label"]
        return self._label != earlier

    def _publish(self, *, ended: bool = False, failure: str = "") -> None:
        monitor, info = self._monitor, self._monitor.device.info
        verdict = monitor.findings.verdict
        lasting = banners(monitor.findings)
        grave = [title for title, is_grave in lasting if is_grave]
        caveat = "" if monitor.classifies else " · no classifier, so N means any beat"
        status = {
            "device": f"{info.board} · {info.contents} · {monitor.fs:.7g} Hz{caveat}",
            "bpm": monitor.heart_rate_bpm,
            "quality": monitor.quality,
            "quality_title": quality_title(monitor.quality),
            "verdict": VERDICT_TITLES[verdict.rhythm] if verdict and not grave else None,
            "banners": lasting,
            "grave": grave,
            "abbreviations": abbreviations_in(title for title, _ in lasting),
            "replay": monitor.is_replay,
            "answer": self._trace.last_answer,
            "beats": monitor.beats,
            "seconds": monitor.seconds,
            "link": str(monitor.faults),
            "lines": list(self._lines),
            "ended": ended,
            "failure": failure,
        }
        self._feed.publish(self._trace.strip, status)
