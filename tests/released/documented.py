"""The Python names that docs/api.md of 2b1c88d gives. Its other names are internal."""

from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import edgeecg

HERE = Path(__file__).resolve().parent
RETURNED = "returned"  # stands for a module: these classes are public, and their homes are not

# Braces hold a class's members. Only a name with () has its parameters pinned.
DOCUMENTED = {
    "edgeecg": """
        read() detect() analyze() summarise() dataset() denoise() beat_segments() read_features()
        EdgeEcgError UnitWarning Int8Model(){run()} Stream(){push() flush() verdict() answers}
        Recording(){signal fs name lead calibrated duration_s}
        Analysis{beats counts mean_hr_bpm unusable usable_fraction to_pandas() plot() answers}
        Episode{kind start_s duration_s beats}
        Summary{
            rhythm rhythm_reason af_burden_percent mean_hr_bpm min_hr_bpm max_hr_bpm sdnn_ms
            rmssd_ms pnn50_percent pr_ms qrs_ms qtc_ms ventricular_percent
            supraventricular_percent episodes
        }""",
    RETURNED: """
        Answers{times_s labels confidences values names to_pandas()}
        Dataset{windows labels records samples save()}""",
    "edgeecg.io": "open_recording() Source",
    "edgeecg.io.synthetic": "synthesize()",
    "edgeecg.io.database": "read_reference()",
    "edgeecg.models": "load_bundle()",
    "edgeecg.compiler": "compile_model() compile_models()",
    "edgeecg.evaluate.database": "evaluate()",
    "edgeecg.evaluate.ec57": "score()",
    "edgeecg.target.verify": "verify() Limits()",
    "edgeecg.device.link.frames": "Frame()",
    "edgeecg.device.link.messages": """
        Message{HELLO LIVE REPLAY STOP SIGNAL GAP INFO STATUS EVENT VERDICT OWN}""",
    "edgeecg.sources": "FIRMWARE",
}


def holder(name):
    """The module, or for RETURNED the classes of what the public calls give."""
    if name != RETURNED:
        return import_module(name)
    recording = edgeecg.read(HERE / "records/one", quiet=True)
    answers = edgeecg.analyze(recording, profile="minimal", model=HERE / "bundles/own").answers
    windows = edgeecg.dataset(recording, fs=50, length=100, scale="mv", every=2)
    return SimpleNamespace(Answers=type(answers), Dataset=type(windows))
