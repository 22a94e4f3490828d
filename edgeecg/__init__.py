"""ECG analysis for microcontroller wearables. Not a medical device.

Start with `read`, `analyze` and `summarise`. Signals are in millivolts.

Example:
    >>> import edgeecg
    >>> from edgeecg.io.synthetic import synthesize
    >>> recording = edgeecg.Recording(synthesize(seconds=30, fs=250).signal, fs=250)
    >>> len(edgeecg.analyze(recording).beats)
    35
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from edgeecg import moved

__version__ = "0.2.0"
__all__ = [
    "Analysis",
    "EdgeEcgError",
    "Episode",
    "Int8Model",
    "Recording",
    "Stream",
    "Summary",
    "Thresholds",
    "UnitWarning",
    "analyze",
    "beat_segments",
    "dataset",
    "denoise",
    "detect",
    "read",
    "read_features",
    "summarise",
]

moved.install()

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Analysis": "edgeecg.core.analysis",
    "EdgeEcgError": "edgeecg.errors",
    "Episode": "edgeecg.core.rhythm",
    "Int8Model": "edgeecg.core.int8_model",
    "Recording": "edgeecg.io",
    "Stream": "edgeecg.core.stream",
    "Summary": "edgeecg.core.summary",
    "Thresholds": "edgeecg.thresholds",
    "UnitWarning": "edgeecg.errors",
    "analyze": "edgeecg.core.analysis",
    "beat_segments": "edgeecg.papers.houssein.segments",
    "dataset": "edgeecg.train.own.dataset",
    "denoise": "edgeecg.papers.hurr.denoise",
    "detect": "edgeecg.core.analysis",
    "read": "edgeecg.io",
    "read_features": "edgeecg.papers.houssein.segments",
    "summarise": "edgeecg.core.summary",
}

if TYPE_CHECKING:
    from edgeecg.core.analysis import Analysis, analyze, detect
    from edgeecg.core.int8_model import Int8Model
    from edgeecg.core.rhythm import Episode
    from edgeecg.core.stream import Stream
    from edgeecg.core.summary import Summary, summarise
    from edgeecg.errors import EdgeEcgError, UnitWarning
    from edgeecg.io import Recording, read
    from edgeecg.papers.houssein.segments import beat_segments, read_features
    from edgeecg.papers.hurr.denoise import denoise
    from edgeecg.thresholds import Thresholds
    from edgeecg.train.own.dataset import dataset
else:
    # Hidden from type checkers, which would otherwise accept any name.
    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'edgeecg' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
