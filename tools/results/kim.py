"""Kim 2019, Tables 2 and 3 and Figures 9 and 10, on the Normal Sinus Rhythm data at hand."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from edgeecg.papers.kim.training import Recipe, train_ensemble
from edgeecg.train.id_embedding.examples import Reader
from tools.results import Folders, table

TITLE = "Results"
QT_SUBJECTS = (16265, 16272, 16273, 16420, 16483, 16539, 16773, 16786, 16795, 17453)
DATABASES = {"nsrdb-excerpts": None, "qtdb": [f"sel{subject}" for subject in QT_SUBJECTS]}
SHORT_STEPS = 800
STEPS = {"nsrdb-excerpts": Recipe().steps, "qtdb": SHORT_STEPS}
PAPER_ACCURACY = {"fiducial": (97.3, 97.9, 97.2, 98.9), "window": (97.2, 96.6, 97.7, 98.6)}
PAPER_IMAGES = {"fiducial": (4_500 + 2_700, 1_800), "window": (90_000 + 54_000, 36_000)}
HEADINGS = {"fiducial": "Table 2: fiducial segments", "window": "Table 3: sliding windows"}

Card = dict[str, Any]


def measure(folders: Folders) -> str:
    sections = [
        "Each person's signal is split by time into 80% training and 20% test "
        "before any segment is cut. The figures are the int8 networks', on the test part, in "
        f"percent, from one seed. Each network trains for {Recipe().steps:,} steps on "
        f"nsrdb-excerpts, and for {SHORT_STEPS} on qtdb and with `--no-vary`, the paper's "
        "augmentation alone."
    ]
    for kind, heading in HEADINGS.items():
        cards = {
            name: _train(folders, name, Recipe(kind, steps=steps)) for name, steps in STEPS.items()
        }
        plain = _train(folders, "nsrdb-excerpts", Recipe(kind, vary=False, steps=SHORT_STEPS))
        rows = {**cards, "nsrdb-excerpts, --no-vary": plain}
        _plot(cards, folders.images / f"kim-{kind}.png")
        picture = f"![Confusion matrices, {kind} segments](../images/kim-{kind}.png)"
        sections += [f"### {heading}", _results(kind, rows), _amounts(kind, cards), picture]
    return "\n\n".join(sections)


def _train(folders: Folders, database: str, recipe: Recipe) -> Card:
    with tempfile.TemporaryDirectory() as folder:
        data, out = [str(folders.data / database)], Path(folder, "bundle")
        return train_ensemble(data, out, Reader(), recipe, DATABASES[database]).card


def _results(kind: str, cards: dict[str, Card]) -> str:
    keys = ("precision", "recall", "f1", "accuracy", "float_accuracy")
    rows = [
        [database, network, *(result[key] for key in keys), f"{paper:.1f}"]
        for database, card in cards.items()
        for (network, result), paper in zip(
            card["results"].items(), PAPER_ACCURACY[kind], strict=True
        )
    ]
    columns = ["Precision", "Recall", "F1", "Accuracy", "In float", "Paper's accuracy"]
    return table(["Data", "Network", *columns], rows)


def _amounts(kind: str, cards: dict[str, Card]) -> str:
    paper = PAPER_IMAGES[kind]
    rows: list[list[Any]] = [["The paper", 18, "not stated", *paper, 100]]
    for database, card in cards.items():
        images = list(card["images"].values())
        share = round(100 * sum(images) / sum(paper))
        rows.append([database, len(card["people"]), round(card["seconds"] / 60), *images, share])
    columns = ["Training images", "Test images", "Of the paper's, %"]
    return table(["Data", "People", "Minutes of ECG", *columns], rows)


def _plot(cards: dict[str, Card], path: Path) -> None:
    figure = Figure(figsize=(19, 10), layout="constrained")
    for row, (database, card) in zip(figure.subplots(len(cards), 4), cards.items(), strict=True):
        for axes, (network, result) in zip(row, card["results"].items(), strict=True):
            axes.set_title(f"{database}, {network}: {result['accuracy']:.2f}%")
            _plot_matrix(axes, np.array(result["confusion"]), card["people"])
    figure.savefig(path, dpi=90)


def _plot_matrix(axes: Any, counts: np.ndarray, people: list[str]) -> None:
    shares = counts / counts.sum(axis=1, keepdims=True)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for row, column in np.argwhere(counts):
        colour = "white" if shares[row, column] > 0.5 else "black" if row == column else "firebrick"
        axes.text(column, row, counts[row, column], ha="center", va="center", size=7, color=colour)
    axes.set_xticks(range(len(people)), people, rotation=90, size=8)
    axes.set_yticks(range(len(people)), people, size=8)
    axes.set(xlabel="named as", ylabel="person")
