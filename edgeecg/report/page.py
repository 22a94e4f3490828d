"""Fills the template, with the styles, scripts and Plotly inside it."""

import base64
import json
import re
import zlib
from dataclasses import is_dataclass
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import numpy as np

from edgeecg import __version__
from edgeecg.atomic_write import staged
from edgeecg.core.analysis import Analysis
from edgeecg.io.recording import Source
from edgeecg.report.analysis import describe_analysis
from edgeecg.target.verify.result import Verification, format_number

if TYPE_CHECKING:
    from edgeecg.evaluate.database import Evaluation

HERE = Path(__file__).parent
DECIMALS = 5
# Where Plotly's bundle loads its trace types. A bundle without this line is used as it is.
_ALL_TRACE_TYPES = re.compile(rb"\.register\(\[((?:[\w$]+\(\),?){40,})\]\)")


def write_analysis_report(
    path: str | Path,
    analysis: Analysis,
    source: Source,
    *,
    verification: Verification | None = None,
) -> None:
    """Write the report of `analysis`, reading the signal once more from `source`, in chunks."""
    described = describe_analysis(analysis, source)
    _write(path, source.name, analysis=described, verification=verification)


def write_verify_report(path: str | Path, result: Verification) -> None:
    """Write the report of a verification."""
    _write(path, result.record, verification=result)


def write_evaluation_report(
    path: str | Path,
    name: str,
    evaluation: "Evaluation",
    against: "Evaluation | None",
    result: dict[str, Any],
) -> None:
    """Write the scores in `result`, and the wrong beats, for which it reads the records again."""
    from edgeecg.report.evaluation import describe_evaluation

    _write(
        path, Path(name).name or name, evaluation=describe_evaluation(evaluation, against, result)
    )


def _write(path: str | Path, name: str, **content: Any) -> None:
    licence, plotly = ("", "") if "evaluation" in content else _plotly()
    content = dict.fromkeys(("analysis", "verification", "evaluation")) | content
    page = _environment().get_template("page.html")
    parts = page.generate(name=name, version=__version__, licence=licence, plotly=plotly, **content)
    with staged(Path(path)) as fresh, fresh.open("w", encoding="utf-8", errors="replace") as file:
        file.writelines(parts)


@cache
def _plotly() -> tuple[str, str]:
    """Plotly's licence notice, and its script deflated to a third."""
    script = (files("plotly") / "package_data" / "plotly.min.js").read_bytes()
    notice = script[: script.index(b"*/") + 2].decode()
    script = _ALL_TRACE_TYPES.sub(_only_bars, script, count=1)
    return notice, base64.b64encode(zlib.compress(script, 4)).decode()


def _only_bars(found: re.Match[bytes]) -> bytes:
    """Lines are built in. Loading the other types, maps among them, would slow every opening."""
    return b'.register([%b].find(load=>load().name=="bar")())' % found[1].replace(b"()", b"")


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["asset"] = lambda name: (HERE / "assets" / name).read_text("utf-8")
    environment.filters.update(figure=_figure, duration=_duration)
    environment.policies["json.dumps_function"] = _to_json
    return environment


def _to_json(data: Any, **_: Any) -> str:
    return json.dumps(data, default=_plain, separators=(",", ":"), allow_nan=False)


def _plain(values: Any) -> Any:
    """What `json` cannot write by itself. A number that is not finite becomes null."""
    if is_dataclass(values):
        return {k: _plain(v) if isinstance(v, float) else v for k, v in vars(values).items()}
    rounded = np.round(np.asarray(values, np.float64), DECIMALS)
    return np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist()


def _figure(value: float | None, decimals: int | None = None) -> str:
    if value is None:
        return "\N{EN DASH}"
    return format_number(value) if decimals is None else f"{value:,.{decimals}f}"


def _duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.3g} s"
    minutes, rest_s = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    parts = [(hours, "h"), (minutes, "min"), (0 if hours else rest_s, "s")]
    return " ".join(f"{count} {unit}" for count, unit in parts if count)
