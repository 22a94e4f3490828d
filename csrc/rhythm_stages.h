/* The part of the stream that runs the rhythm stages, and takes their feedback to earlier ones. */
#ifndef EDGEECG_RHYTHM_STAGES_H
#define EDGEECG_RHYTHM_STAGES_H

#include "label.h"
#include "state.h"

#if EDGEECG_HAS(EDGEECG_PART_RHYTHMS)

#define EDGEECG_FEEDBACK(ecg, field) ((ecg)->rhythms.feedback.field)

/* Call these in the order of a stretch of signal. */
void edgeecg_rhythms_start(edgeecg_t *ecg);

/* Takes a beat before it is reported, and adds to the `evidence` for its label. False in a rhythm
 * without P waves, where what passes for one is none. */
bool edgeecg_rhythms_beat(edgeecg_t *ecg, const edgeecg_qrs_t *qrs, const int8_t *features,
                          const edgeecg_event_t *beat, edgeecg_label_evidence_t *evidence);

void edgeecg_rhythms_frame(edgeecg_t *ecg);
void edgeecg_rhythms_end(edgeecg_t *ecg);

#else

#define EDGEECG_FEEDBACK(ecg, field) false
#define edgeecg_rhythms_start(ecg) ((void)0)
#define edgeecg_rhythms_frame(ecg) ((void)0)
#define edgeecg_rhythms_end(ecg) ((void)0)

#endif

#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)

#define edgeecg_rhythms_candidate(ecg, candidate)                                                  \
    edgeecg_ventricular_peak(&(ecg)->rhythms.ventricular, (candidate)->height,                     \
                             (ecg)->detector.levels.level)

/* False when the detection is no beat. */
bool edgeecg_rhythms_admits(edgeecg_t *ecg, const edgeecg_detection_t *detection);

#else

#define edgeecg_rhythms_candidate(ecg, candidate) ((void)0)
#define edgeecg_rhythms_admits(ecg, detection) true

#endif

#endif
