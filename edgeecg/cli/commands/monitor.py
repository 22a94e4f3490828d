import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgeecg.cli import options
from edgeecg.cli.app import app, print_json
from edgeecg.errors import EdgeEcgError
from edgeecg.progress import note

if TYPE_CHECKING:
    from edgeecg.cli.live_view import LiveView
    from edgeecg.device.link.connection import Device
    from edgeecg.device.monitor import Monitor, Report
    from edgeecg.report.live import PageServer, WebView


@app.command()
def monitor(
    port: Annotated[
        str, typer.Option(help="A serial port, or a pyserial URL such as socket://HOST:PORT.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the signal and results as they come.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(help="Stop after this much signal. Default: at Ctrl-C.")
    ] = None,
    replay: Annotated[
        str | None, typer.Option(metavar="REC", help="Send a recording in place of the ADC.")
    ] = None,
    fs: options.Fs = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    as_json: options.Json = False,
    verdict: Annotated[
        bool, typer.Option("--verdict", help="Only ask for the verdict on the last minute.")
    ] = False,
    web: Annotated[
        bool, typer.Option("--web", help="Also show it on a page, served to this computer only.")
    ] = False,
    web_port: Annotated[
        int | None,
        typer.Option(metavar="N", help="The page's port; implies --web. Default: any free one."),
    ] = None,
) -> None:
    """Show a board's ECG, heart rate, beats, rhythm and signal quality as they come."""
    from edgeecg.core.pipeline import RHYTHM_SLOTS
    from edgeecg.device.link.connection import connect
    from edgeecg.device.monitor import Monitor
    from edgeecg.io import open_recording
    from edgeecg.io.wording import NO_ALARM

    if seconds is not None and not 0 < seconds < float("inf"):
        raise EdgeEcgError(f"--seconds {seconds:g} is no length of time. Give a number above 0.")
    if replay is None and (fs, lead, unit) != (None, None, None):
        raise EdgeEcgError("--fs, --lead and --unit describe a recording. Add --replay REC.")
    if web_port is not None and not 0 <= web_port <= 0xFFFF:
        raise EdgeEcgError(f"--web-port {web_port} is no port. Give a number from 1024 to 65535.")
    web = web or web_port is not None
    if verdict and (web or (out, seconds, replay) != (None, None, None)):
        raise EdgeEcgError(
            "--verdict starts no session. Drop --out, --seconds, --replay and --web."
        )
    source = open_recording(replay, fs, lead, unit) if replay is not None else None

    with ExitStack() as stack:
        server = stack.enter_context(_page_server(web_port or 0)) if web else None
        device = stack.enter_context(connect(port))
        info = device.info
        models = "".join(f", {slot} {digest}" for slot, digest in info.models.items())
        note(f"{info.board}: {info.contents}, {info.fs:.7g} Hz, build {info.build}{models}")
        if info.models.keys() & RHYTHM_SLOTS:
            note(NO_ALARM)
        if verdict:
            _print_verdict(device, as_json)
            return
        if server:
            note(f"the ECG is at {server.url}")
        if as_json:
            print_json({"event": "device", **info.as_dict(), "page": server and server.url})
        watched = Monitor(device)
        if source is None:
            steps = watched.live(seconds)
        else:
            steps = watched.replay_source(source, seconds, paced=web or sys.stdout.isatty())
        _follow(watched, steps, out, server, as_json)


def _page_server(port: int) -> "PageServer":
    from edgeecg.report.live import PageServer

    return PageServer(port)


def _follow(
    watched: "Monitor",
    steps: "Iterator[list[Report]]",
    out: Path | None,
    server: "PageServer | None",
    as_json: bool,
) -> None:
    from edgeecg.cli.live_view import LiveView
    from edgeecg.device.saving import SessionWriter, reserve_session
    from edgeecg.device.trace import Trace

    trace = Trace(watched.fs)
    terminal = LiveView(watched, as_json, trace)
    views: list[LiveView | WebView] = [terminal]
    if server:
        from edgeecg.report import live

        views.append(live.WebView(watched, trace, server))
    writer = SessionWriter(watched, reserve_session(out)) if out else None
    try:
        with _stop_requests() as stop, ExitStack() as stack:
            for view in views:
                stack.enter_context(view.opened())
            if writer:
                watched.listeners.append(stack.enter_context(writer).write)
            if server or terminal.is_live:
                watched.listeners.append(trace.add)
            _show_to_the_end(watched, steps, views, stop)
    finally:
        # Where the output goes may be full too, and that must not hide the first failure.
        with suppress(OSError) if sys.exception() else nullcontext():
            terminal.summarise([str(path) for path in writer.paths] if writer else [])


def _show_to_the_end(
    watched: "Monitor",
    steps: "Iterator[list[Report]]",
    views: "list[LiveView | WebView]",
    stop: threading.Event,
) -> None:
    try:
        for reports in steps:
            for view in views:
                view.show(reports)
            if stop.is_set():
                break
    except OSError:  # of a file or of the output, so the device can still be left in order
        with suppress(EdgeEcgError):
            watched.finish()
        raise
    reports = watched.finish()
    for view in views:
        view.show(reports)


def _print_verdict(device: "Device", as_json: bool) -> None:
    from edgeecg.device.monitor import verdict_report
    from edgeecg.device.wording import describe

    verdict = device.verdict()
    if verdict is None:
        raise EdgeEcgError(
            f"the firmware on {device.name} gives no verdict. Build it with --stages verdict."
        )
    report = verdict_report(verdict)
    if as_json:
        print_json(report)
    else:
        print(describe(report))


@contextmanager
def _stop_requests() -> Iterator[threading.Event]:
    """Ctrl-C, a closed terminal and a plain kill end the session between two steps, not in a write.

    A second Ctrl-C does not wait for that.
    """
    stop = threading.Event()

    def on_signal(number: int, _: object) -> None:
        if number == signal.SIGINT and stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    with ExitStack() as stack:
        for number in (getattr(signal, name) for name in names):
            if signal.getsignal(number) != signal.SIG_IGN:
                stack.callback(signal.signal, number, signal.signal(number, on_signal))
        yield stop
