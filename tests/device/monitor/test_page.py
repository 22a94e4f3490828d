"""`monitor --web`: its server, and its page in Chromium."""

import json
import re
import socket
import subprocess
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection

import numpy as np
import pytest

from edgeecg.device.monitor import Monitor
from edgeecg.device.trace import Strip, Trace
from edgeecg.errors import WriteError
from edgeecg.report.live import PageServer, WebView
from tests.analyses import episode_event, verdict_event
from tests.conftest import HANG_S
from tests.device.monitor.boards import MONITOR, CoreBoard, ScriptedBoard, on_socket
from tests.device.monitor.pages import await_text, opened
from tests.device.rigs import FS

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def server():
    with PageServer() as server:
        yield server


@contextmanager
def get(server, path="/", hosts=("localhost",)):
    with closing(HTTPConnection(*server.server_address, timeout=HANG_S)) as connection:
        connection.putrequest("GET", path, skip_host=True)
        for host in hosts:
            connection.putheader("Host", host)
        connection.endheaders()
        with connection.getresponse() as response:
            yield response


def test_it_listens_on_loopback_alone(server):
    assert server.socket.getsockname()[0] == "127.0.0.1"


@pytest.mark.parametrize("host", ["127.0.0.1:8000", "LOCALHOST:9", "localhost"])
def test_the_page_is_served_under_this_computers_names(server, host):
    with get(server, hosts=[host]) as response:
        assert (response.status, b"Live ECG" in response.read()) == (200, True)
        assert "default-src 'none'" in response.getheader("Content-Security-Policy")
        assert response.getheader("Access-Control-Allow-Origin") is None


@pytest.mark.parametrize("path", ["/", "/events"])
@pytest.mark.parametrize(
    "hosts",
    [[], ["a.example"], ["localhost.example"], ["127.0.0.1.example:80"], ["localhost", "a"]],
)
def test_any_other_host_is_refused(server, path, hosts):
    with get(server, path, hosts) as response:
        assert response.status == 403


def test_no_file_is_served(server):
    with get(server, "/server.py") as response:
        assert response.status == 404


def test_a_reader_gets_each_sample_once_while_another_reads_nothing():
    mv = np.array([0.001, np.nan, -0.003, 0.004, 0.005, 0.006])
    with PageServer() as server, get(server, "/events"), get(server, "/events") as events:
        heard = []
        for stop in (2, 3, 6):
            server.feed.publish(Strip(FS, stop, mv[:stop][-2:], {}, {}), {})
            message = json.loads((events.readline() + events.readline()).removeprefix(b"data:"))
            heard.append((message["start"], message["uv"]))
    assert heard == [(0, [1, None]), (2, [-3]), (4, [5, 6])]


def test_a_port_in_use_is_named_before_the_board_is_touched(board, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        code, _, err = cli("monitor", "--port", "bench", "--web", "--web-port", port)
    assert (code, err.count("\n"), board.requests) == (2, 1, [])
    assert f"port {port}: it is in use" in err


@pytest.mark.parametrize("arguments", [["--web-port", 65536], ["--web", "--verdict"]])
def test_bad_options(cli, arguments):
    code, _, err = cli("monitor", "--port", "none", *arguments)
    assert (code, err.count("\n"), arguments[0] in err) == (2, 1, True)


@pytest.mark.long
def test_the_page_follows_the_command_to_its_end(browser, ecg):
    now_s = [10]
    with on_socket(CoreBoard(ecg.signal, lambda: now_s[0])) as port:
        command = [*MONITOR, "--port", port, "--web", "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            try:
                with opened(browser, json.loads(process.stdout.readline())["page"]) as page:
                    await_text(page, "#session", "0:10")
                    check_trace(page, ecg.signal[: 10 * FS])
                    assert 60 < int(page.inner_text("#bpm")) < 90
                    assert page.inner_text("#quality") == "signal good"

                    now_s[0] = 13
                    await_text(page, "#session", "0:13")
                    await_text(page, "#quality", "lead off")
                    gap_mm = page.eval_on_selector("#gaps", "gaps => gaps.getBBox().width")
                    assert gap_mm == pytest.approx(25, abs=0.2)

                    process.terminate()
                    await_text(page, "#connection", "has ended")
                    code = process.wait(HANG_S)
            finally:
                process.terminate()
    assert code == 0


def check_trace(page, signal_mv):
    """It is the signal's end, at 25 mm/s and 10 mm/mV, with each label over an R peak."""
    x, y = np.array(re.findall(r"[ML](\S+) ([-\d.]+)", page.get_attribute("#ecg", "d")), float).T
    assert len(x) > 8 * FS
    np.testing.assert_allclose(np.diff(x), 25 / FS, atol=0.011)
    np.testing.assert_allclose(
        y[0] - y, 10 * (signal_mv[-len(y) :] - signal_mv[-len(y)]), atol=0.02
    )
    labels = page.eval_on_selector_all(
        "#labels text", "all => all.map((text) => [text.textContent, +text.getAttribute('x')])"
    )
    assert {label for label, _ in labels} >= {"N", "V"}
    heights = [abs(np.interp(at, x, y) - np.median(y)) for _, at in labels if at > 0]
    assert min(heights) > 5


@pytest.mark.long
def test_a_narrow_page_shows_findings_silence_and_a_failure_as_text(browser):
    events = [episode_event("vf", 1, 4, FS, ended=False), verdict_event("other", 5, FS)]
    monitor, trace = Monitor(ScriptedBoard(lambda _: events, FS, 5)), Trace(FS)
    monitor.listeners.append(trace.add)
    with PageServer() as server, opened(browser, server.url, width=360) as page:
        view = WebView(monitor, trace, server)
        view.show(next(monitor.live()))
        await_text(page, "#connection", "Live")
        assert page.inner_text("#banners .grave") == "VF pattern"
        assert "VF pattern began" in page.inner_text("#events")
        assert page.inner_text("main > :visible >> nth=0").startswith("Grave finding: VF pattern")
        assert page.inner_text("#rhythm") == ""
        assert page.inner_text("#scale").startswith("12.5 mm/s")

        page.clock.run_for(3000)
        assert page.inner_text("#connection") == "No signal is arriving"
        assert page.inner_text("#quality") == "--"

        with pytest.raises(WriteError), view.opened():
            raise WriteError(f"cannot write {MARKUP}")
        await_text(page, "#failure", MARKUP)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.long
def test_the_page_says_when_the_monitor_is_gone(browser):
    with PageServer() as server, opened(browser, server.url) as page:
        server.feed.close()
        await_text(page, "#connection", "does not answer")


@pytest.mark.long
def test_the_page_finds_the_next_session_and_calls_a_replay_one(browser):
    def show(server, events, is_replay):
        monitor, trace = Monitor(ScriptedBoard(lambda _: events, FS, 5)), Trace(FS)
        monitor.listeners.append(trace.add)
        monitor.is_replay = is_replay
        WebView(monitor, trace, server).show(next(monitor.live()))

    with ExitStack() as first:
        server = first.enter_context(PageServer())
        with opened(browser, server.url) as page:
            show(server, [verdict_event("other", 5, FS)], is_replay=False)
            await_text(page, "#rhythm", "Another rhythm")
            assert page.inner_text("h1") == "Live ECG"
            first.close()
            await_text(page, "#connection", "does not answer")
            with PageServer(server.server_address[1]) as second:
                show(second, [], is_replay=True)
                page.clock.run_for(1000)
                await_text(page, "#connection", "Replay")
                assert page.inner_text("h1") == "Replay of a recording"
                assert page.inner_text("#rhythm") == ""


def test_a_normal_verdict_does_not_outlive_the_start_of_a_finding():
    events = [verdict_event("normal", 1, FS), episode_event("vf", 2, 4, FS, ended=False)]
    for count, rhythm in ((1, "normal"), (2, None)):
        monitor = Monitor(ScriptedBoard(lambda _, count=count: events[:count], FS, 5))
        next(monitor.live())
        assert getattr(monitor.findings.verdict, "rhythm", None) == rhythm
