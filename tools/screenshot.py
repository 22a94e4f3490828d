"""Remakes docs/images/report.png from the demo's synthetic recording."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image

from edgeecg.atomic_write import staged
from edgeecg.report.demo import run_demo
from tools.browser import WIDTH, chromium, opened

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "report.png"
MARGIN_PIXELS = 8


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        report = run_demo(Path(folder)).report_path
        with (
            chromium(shutil.which("chromium") or "chromium") as browser,
            opened(browser, report) as page,
        ):
            bottom = page.evaluate("document.getElementById('ecg').getBoundingClientRect().bottom")
            page.set_viewport_size({"width": WIDTH, "height": round(bottom) + MARGIN_PIXELS})
            picture = Image.open(io.BytesIO(page.screenshot()))
    with staged(PICTURE) as fresh:
        picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=2).save(
            fresh, optimize=True
        )


if __name__ == "__main__":
    main()
