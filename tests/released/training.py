"""How each kind of bundle is trained here: on synthetic people, for as few steps as will do."""

from tests.signals import synthesize, write_database, write_record

# Enough steps that answers depend on the input, and too few for the outputs to saturate.
TRAINING = {
    "qrs-confirm": "--data beats --steps 30",
    "beat-cnn": "--data beats --steps 5",
    "pvc-mlp": "--data beats --steps 300",
    "wave-net": "--data beats --steps 200",
    "id-embedding": "--data people --steps 30",
    "qrs-cnn": "--data beats --steps 100",
    "svm": "--data beats",
    "id-ensemble": "--data pair --steps 15",
}
RHYTHM_TRAINING = {
    "af": "--data labelled --steps 60",
    "verdict": "--data labelled --steps 60",
    "ventricular": "--data runs --steps 100",
}


def training_command(kind):
    return f"train {kind} {(TRAINING | RHYTHM_TRAINING)[kind]} --out {kind} --json"


def write_training_data(folder):
    write_database(folder / "beats", "abcd", seconds=30, waves="q1c", rhythm="NNNVNNNS")
    write_database(folder / "pair", "ab", seconds=40, rhythm="N")
    for person in range(1, 13):
        for seed in range(2):
            ecg = synthesize(20, rhythm="N", person=person, seed=seed)
            write_record(folder / "people" / f"p{person}", f"visit{seed}", ecg)


def write_rhythm_data(folder):
    from tests.rhythm_signals import FS, fast, irregular  # which 44951eb lacks

    for person in range(4):
        sinus = synthesize(30, FS, rhythm="N", bpm=60 + 8 * person, person=person)
        af = irregular(0.5, 30, 30, person, person=person)
        write_record(folder / "labelled", f"n{person}", sinus, beats=None)
        write_record(folder / "labelled", f"a{person}", af, beats=None)
        vt = fast("V", 150 + 10 * person, 10, 30, 40, person=person)
        write_record(folder / "runs", f"t{person}", vt)
    lines = (f"{label.lower()}{person},{label}\n" for person in range(4) for label in "NA")
    (folder / "labelled/REFERENCE.csv").write_text("".join(lines))
