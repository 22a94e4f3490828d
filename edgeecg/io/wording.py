"""How the terminal and the report put rhythm findings: as what was seen, never as a diagnosis."""

from collections.abc import Iterable

NO_ALARM = "Findings of a model, not a diagnosis. This is no alarm to rely on."
NOT_IN_AF = (
    "PR and variability leave out AF, which has no P waves and whose intervals are irregular "
    "by nature."
)
VERDICT_TITLES = {
    "normal": "Normal rhythm",
    "af": "Signs of atrial fibrillation (AF)",
    "other": "Another rhythm, neither normal nor atrial fibrillation",
    "noisy": "Too noisy or too short to judge",
}
# The gravest first.
EPISODE_TITLES = {
    "vf": "VF pattern",
    "asystole": "Asystole",
    "vt": "VT pattern",
    "af": "AF pattern",
    "pause": "Pause",
    "svt": "SVT pattern",
    "run": "Run",
    "bradycardia": "Bradycardia",
    "tachycardia": "Tachycardia",
    "bigeminy": "Bigeminy",
    "couplet": "Couplet",
    "frequent_pvc": "Frequent PVCs",
}
ABBREVIATIONS = {
    "VF": "ventricular fibrillation",
    "VT": "ventricular tachycardia",
    "AF": "atrial fibrillation",
    "SVT": "supraventricular tachycardia",
    "PVC": "premature ventricular contraction, a V beat",
}


def abbreviations_in(titles: Iterable[str]) -> list[str]:
    """Each that these titles use, spelt out."""
    words = {word.removesuffix("s") for title in titles for word in title.split()}
    return [f"{short}: {long}" for short, long in ABBREVIATIONS.items() if short in words]


def vf_waves_text(count: int) -> str:
    return (
        f"{count:,} of the detections are waves of the VF pattern. They are no beats, so no rate "
        "or share counts them."
    )
