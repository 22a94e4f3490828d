#include "classify.h"

#if EDGEECG_PROFILE >= EDGEECG_PROFILE_FULL

bool edgeecg_classify_accepts(const edgeecg_model_t *model) {
    return !model;
}

void edgeecg_classify(edgeecg_classifier_t *classifier, const edgeecg_config_t *config,
                      const edgeecg_history_t *history, const edgeecg_qrs_t *qrs,
                      edgeecg_beat_t *beat) {
    (void)classifier, (void)config, (void)history, (void)qrs, (void)beat;
}

#endif
