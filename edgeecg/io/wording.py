"""How the terminal and the report put rhythm findings: as what was seen, never as a diagnosis."""

NO_ALARM = "Findings of a model, not a diagnosis. This is no alarm to rely on."
NOT_IN_AF = (
    "PR and variability leave out AF, which has no P waves and whose intervals are irregular "
    "by nature."
)
VERDICT_TITLES = {
    "normal": "Normal rhythm",
    "af": "Signs of atrial fibrillation (AF)",
    "other": "Another rhythm, neither normal nor AF",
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
