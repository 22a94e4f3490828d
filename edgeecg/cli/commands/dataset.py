"""edgeecg dataset"""

from pathlib import Path
from typing import Annotated

import typer

from edgeecg.atomic_write import check_folder, check_kind
from edgeecg.cli import options, window_options
from edgeecg.cli.app import app, print_json, print_lines
from edgeecg.cli.stage_choice import chosen_profile
from edgeecg.errors import EdgeEcgError


@app.command("dataset")
def dataset_command(
    data: Annotated[
        list[str], typer.Argument(metavar="DIR...", help="Folders of records, or recordings.")
    ],
    fs: window_options.Rate,
    length: Annotated[int, typer.Option(metavar="N", help="The samples in a window.")],
    scale: window_options.Scale,
    out: Annotated[Path, typer.Option(metavar="FILE.npz", help="The file to write.")],
    before: window_options.Before = None,
    every: window_options.Every = None,
    rr: window_options.Intervals = None,
    band: window_options.Band = None,
    records: options.Records = None,
    profile: options.Profile = None,
    stages: options.Stages = None,
    lead: options.Lead = None,
    unit: options.Unit = None,
    data_fs: window_options.DataRate = None,
    as_json: options.Json = False,
) -> None:
    """Cut windows to train your own network on, as the device will cut them.

    The file holds the arrays windows, labels, records and samples, with a row for each window.
    With --rr it also holds rr.
    """
    from edgeecg.train.own.dataset import dataset

    if out.suffix != ".npz":
        raise EdgeEcgError(f"--out must name an .npz file, such as windows.npz, not {out}.")
    check_folder(out.resolve().parent)
    check_kind(out, is_folder=False)
    if out.exists() and any(Path(item).is_file() and out.samefile(item) for item in data):
        raise EdgeEcgError(f"{out} is an input and would be lost. Choose another --out.")
    cut = dataset(
        data, fs=fs, length=length, scale=scale, before=before, every=every, records=records,
        profile=chosen_profile(profile, stages), lead=lead, unit=unit, data_fs=data_fs, rr=rr,
        band=window_options.band_of(band),
    )  # fmt: skip
    cut.save(out)
    names = len(set(cut.records.tolist()))
    if as_json:
        counts = {"windows": len(cut), "length": length, "records": names, "labels": cut.counts}
        print_json({"file": str(out), **counts})
    else:
        labels = ", ".join(f"{n:,} {label or 'without a label'}" for label, n in cut.counts.items())
        print_lines(f"{out}: {len(cut):,} windows of {names:,} record(s): {labels}")
