"""`edgeecg train svm`."""

from edgeecg.cli import options
from edgeecg.cli.app import print_json, print_lines, print_table, train_app
from edgeecg.cli.commands.train_classifiers import Exclude, HoldOut


@train_app.command("svm")
def train_svm(
    data: options.Data,
    out: options.BundleOut,
    records: options.Records = None,
    exclude: Exclude = None,
    hold_out: HoldOut = None,
    lead: options.Lead = None,
    seed: options.Seed = 0,
    json: options.Json = False,
    fs: options.Fs = None,
    unit: options.Unit = None,
) -> None:
    """Houssein's RBF SVM on 19 wave features, from labelled recordings. It runs on the host."""
    from edgeecg.papers.houssein import training as svm
    from edgeecg.train.data.patients import Selection

    selection = Selection(data, records or (), exclude or (), hold_out or (), lead, fs, unit)
    card = svm.train_svm(selection, out, seed=seed).card
    if json:
        print_json(card)
        return
    scores, search = dict(card["scores"]), card["search"]
    by_class = {f"F of {label}": f for label, f in scores.pop("f_by_class").items()}
    rows = [
        (name.replace("_f", " F"), f"{value:.2f}") for name, value in (scores | by_class).items()
    ]
    print_table(["Measure", "%"], rows, f"On {card['scored_on'].replace('_', '-')} records")
    print_lines(f"wrote {out}: C {search['penalty']:g}, gamma {search['gamma']:g}")
