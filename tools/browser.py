"""Opens reports in headless Chromium, for tests, measurements and the README's picture."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, ViewportSize, sync_playwright

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
WIDTH, HEIGHT = 1280, 800
HANG_MS = 900_000  # in place of Playwright's 30 s, which a busy machine can exceed


@contextmanager
def chromium(executable: str) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=FLAGS, timeout=HANG_MS)


@contextmanager
def opened(
    browser: Browser, report: Path, width: int = WIDTH, *, is_phone: bool = False
) -> Iterator[Page]:
    """The page with every chart drawn. A script error, or any request, is an error on leaving."""
    faults: list[str] = []
    address = report.resolve().as_uri()
    size: ViewportSize = {"width": width, "height": HEIGHT}
    with browser.new_context(
        viewport=size, offline=True, is_mobile=is_phone, has_touch=is_phone
    ) as context:
        context.set_default_timeout(HANG_MS)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda log: faults.append(log.text) if log.type == "error" else None)
        page.on("request", lambda sent: faults.append(sent.url) if sent.url != address else None)
        page.goto(address)
        page.wait_for_selector("body[data-ready], #failure:not([hidden])")
        yield page
    if faults:
        raise RuntimeError(f"{report.name}: {'; '.join(faults)}")
