/* AAMI classes. */
#ifndef EDGEECG_CLASSIFY_H
#define EDGEECG_CLASSIFY_H

#include <stdbool.h>

#include "history.h"
#include "qrs.h"

typedef struct {
    uint8_t unused;
} edgeecg_classifier_t;

/* Whether the model is absent or has this stage's shapes. */
bool edgeecg_classify_accepts(const edgeecg_model_t *model);

/* Sets the label and confidence. They come as N, or as Q in unusable signal, and 0. */
void edgeecg_classify(edgeecg_classifier_t *classifier, const edgeecg_config_t *config,
                      const edgeecg_history_t *history, const edgeecg_qrs_t *qrs,
                      edgeecg_beat_t *beat);

#endif
