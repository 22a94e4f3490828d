"""Model-labelled beats for hospital ECGs: the leads vote, and the record's findings decide.

One lead often hides what makes a beat odd, and a network that has seen few people mistakes an
unusual heart. Several leads show more, and a finding names the class.
"""

import numpy as np

from edgeecg.constants import C
from edgeecg.core.int8_model import Int8Model
from edgeecg.io.annotations import Reference
from edgeecg.train.beat_cnn.network import probabilities
from edgeecg.train.data.hospital import HospitalEcg
from edgeecg.train.data.labelled_beats import IN_DOUBT, NOTHING, detect
from edgeecg.train.data.simulated_rhythms import PACED

SAME_BEAT_S = 0.12
V_LEADS_SHARE = 3 / 8
# Mean probabilities over the leads.
SURELY_ECTOPIC, MAYBE_ECTOPIC = 0.5, 0.15
IRREGULAR = {"af", "flutter"}


def label_by_vote(ecg: HospitalEcg, teacher: Int8Model) -> Reference:
    found = [detect(lead, ecg.fs, NOTHING, "classify") for lead in ecg.leads.T]
    samples = np.concatenate([one.samples[one.usable] for one in found])
    votes = probabilities(teacher, np.concatenate([one.inputs for one in found]))
    order = np.argsort(samples, kind="stable")
    beats = np.split(order, np.flatnonzero(np.diff(samples[order]) > SAME_BEAT_S * ecg.fs) + 1)
    # What one or two leads alone found is an artefact.
    beats = [beat for beat in beats if len(beat) >= V_LEADS_SHARE * len(found)]
    if not beats:
        return NOTHING
    by_class = np.array([votes[beat].mean(axis=0) for beat in beats])
    v_leads = np.array([np.sum(votes[beat].argmax(axis=1) == C.LABEL_V) for beat in beats])
    labels = _decide(by_class, v_leads >= V_LEADS_SHARE * len(found), ecg.findings)
    labels[[len(beat) <= len(found) / 2 for beat in beats]] = IN_DOUBT
    middles = np.array([np.median(samples[beat]) for beat in beats], np.int64)
    return Reference(middles, labels, labels, [], [])


def _decide(by_class: np.ndarray, voted_v: np.ndarray, findings: frozenset[str]) -> np.ndarray:
    if findings & {"paced", "svt"}:
        return np.full(len(voted_v), IN_DOUBT if findings != {"paced"} else PACED)
    s, v = by_class[:, C.LABEL_S] * findings.isdisjoint(IRREGULAR), by_class[:, C.LABEL_V]
    ectopic = voted_v | (s + v > SURELY_ECTOPIC)
    labels = np.where(ectopic, IN_DOUBT, "N")
    if findings.isdisjoint({"pvc", "pac"}):
        return labels
    labels[s + v > MAYBE_ECTOPIC] = IN_DOUBT
    if not ectopic.any():  # the finding says that there is one
        ectopic = s + v >= max((s + v).max(), MAYBE_ECTOPIC)
    if not ectopic.any():
        labels[:] = IN_DOUBT
    if "pvc" in findings:
        # A record may have S beats too that nobody noted.
        labels[voted_v if voted_v.any() else ectopic & ("pac" not in findings)] = "V"
    if "pac" in findings:
        labels[ectopic & (labels != "V")] = "S"
    return labels
