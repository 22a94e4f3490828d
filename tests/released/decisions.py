"""What each bundle decides about the stored records, through names that its release has."""

from pathlib import Path

import edgeecg
from edgeecg.constants import WAVES
from edgeecg.core import image, qrs_cnn
from edgeecg.core.pipeline import run
from edgeecg.models import load_bundle

HERE = Path(__file__).resolve().parent
RHYTHM_RECORDS = {"af": "af", "verdict": "af", "ventricular": "vt"}


def decisions(kind, bundles=HERE / "bundles"):
    """The stages around the bundle are the release's too, so new default models change nothing."""
    if kind in (*RHYTHM_RECORDS, "own"):
        return _rhythm_decisions(kind, bundles)
    record = "one" if kind.startswith("id-") else "ectopy"
    recording = edgeecg.read(HERE / "records" / record, quiet=True)
    signal, fs = recording.signal, recording.fs
    bundle, confirm, waves = (load_bundle(bundles / k) for k in (kind, "qrs-confirm", "wave-net"))

    def columns(beats, *names):
        return {name: beats[name].tolist() for name in names}

    def analysed(*labeller):
        return edgeecg.analyze(signal, fs, model=[confirm, waves, *labeller]).beats

    def outputs(slot):
        tap = f"{slot}_output"
        return {tap: run(signal, fs, {"confirm": confirm, slot: bundle}, [tap])[1][tap].tolist()}

    match kind:
        case "qrs-confirm":
            return columns(analysed(), "sample") | outputs("confirm")
        case "wave-net":
            return columns(analysed(), *WAVES)
        case "beat-cnn" | "pvc-mlp" | "svm" | "beat-cnn-2b1c88d" | "own-beats":
            beats = analysed(bundle)
            confidence = (255 * beats["confidence"]).round().astype(int).tolist()
            return columns(beats, "label") | {"confidence": confidence}
        case "qrs-cnn":
            return columns(qrs_cnn.analyze_chunks([signal], fs, bundle).beats, "sample")
        case "id-embedding":
            return outputs("embed")
        case "id-ensemble":
            parts = list(image.stretches(signal, fs))
            segments = image.pick_segments(parts, bundle.card["segments"], 8)
            images = image.draw_images(segments, bundle.card["microvolts_per_row"])
            return {"logits": edgeecg.Int8Model(bundle.tflite).run(images).tolist()}


def _rhythm_decisions(kind, bundles):
    recording = edgeecg.read(HERE / "rhythms" / RHYTHM_RECORDS.get(kind, "vt"), quiet=True)
    stages = {"confirm": "qrs-confirm", "classify": "beat-cnn", "delineate": "wave-net"}
    stages |= {name: name for name in (*RHYTHM_RECORDS, "own")}
    models = {slot: load_bundle(bundles / name) for slot, name in stages.items()}
    analysis = edgeecg.analyze(recording, model=list(models.values()), every_beat=True)
    if kind == "own":
        answers = analysis.answers
        return {
            "times_s": answers.times_s.tolist(),
            "labels": answers.labels.tolist(),
            "confidences": (255 * answers.confidences).round().astype(int).tolist(),
            "values": (256 * answers.values).round().astype(int).tolist(),
        }
    summary, tap = edgeecg.summarise(analysis), f"{kind}_output"
    episodes = [e for e in summary.episodes if e.kind in ("af", "vt", "vf", "asystole")]
    return {
        "rhythm": summary.rhythm,
        "episodes": [[e.kind, round(e.start_s, 3), round(e.duration_s, 3)] for e in episodes],
        tap: run(recording.signal, recording.fs, models, [tap], every_beat=True)[1][tap].tolist(),
    }
