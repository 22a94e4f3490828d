/* The part of the stream that runs the rhythm stages, and lets them overrule the others. */
#ifndef EDGEECG_WATCH_H
#define EDGEECG_WATCH_H

#include "state.h"

#define EDGEECG_WATCH_FORGETS_MS 5000 /* after a longer gap, the wearer may be another */
/* An input that has moved 256 log2 of so many beats' heights from its mean has hit a rail. */
#define EDGEECG_RAILED_Q8 340
#define EDGEECG_DRIFT_FRAMES_LOG2 7

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

static inline bool edgeecg_watching(const edgeecg_config_t *config) {
    const edgeecg_rhythm_models_t *models = &config->rhythm_models;
    return models->ventricular || models->af || models->verdict;
}

/* Call these in the order of a stretch of signal. */
void edgeecg_watch_start(edgeecg_t *ecg);

static inline void edgeecg_watch_candidate(edgeecg_t *ecg, const edgeecg_candidate_t *candidate) {
    const int32_t level = ecg->detector.levels.level;
    if (level && candidate->height > level - EDGEECG_DB(EDGEECG_SPARE_PEAK_DB)) {
        edgeecg_ventricular_t *stage = &ecg->watch.ventricular;
        stage->spare_peaks_q8 = (int16_t)edgeecg_min(stage->spare_peaks_q8 + 256, INT16_MAX);
    }
}

/* False when the detection is no beat. */
bool edgeecg_watch_admits(edgeecg_t *ecg, const edgeecg_detection_t *detection);

/* Before a beat in usable signal is reported. It may make the beat V or N, or take its P wave away.
 */
void edgeecg_watch_beat(edgeecg_t *ecg, const edgeecg_qrs_t *qrs, const int8_t *features,
                        edgeecg_event_t *beat);

void edgeecg_watch_frame(edgeecg_t *ecg);
void edgeecg_watch_end(edgeecg_t *ecg);

#else

#define edgeecg_watch_start(ecg) ((void)0)
#define edgeecg_watch_candidate(ecg, candidate) ((void)0)
#define edgeecg_watch_admits(ecg, detection) true
#define edgeecg_watch_frame(ecg) ((void)0)
#define edgeecg_watch_end(ecg) ((void)0)

#endif

#endif
