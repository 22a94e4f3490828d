"""Parts that a lower package offers by name, though they live above it.

`edgeecg.analyze` takes an SVM, an `Analysis` can plot itself, and a bundle is checked as it opens.
Yet `core` knows neither the papers nor the plots, and `models` does not know the compiler. This
table is the only way up the layout.
"""

from pkgutil import resolve_name
from typing import Any

_HOMES = {
    "svm labels": "edgeecg.papers.houssein.svm:relabel",
    "cnn detector": "edgeecg.papers.hurr.detector",
    "graph of a network": "edgeecg.compiler.load:load_graph",
    "table scanner": "edgeecg.core.table_scanner:scan",
    "log pages": "edgeecg.core.log_pages",
    "plot": "edgeecg.report.figure:plot",
}


def import_late(name: str) -> Any:
    return resolve_name(_HOMES[name])
