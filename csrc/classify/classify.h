/* AAMI classes from a beat's shape and timing, each measured against the wearer's own. */
#ifndef EDGEECG_CLASSIFY_H
#define EDGEECG_CLASSIFY_H

#include "input.h"

/* The network ends in a softmax over the labels. Its Q is a detection that is no beat. */
#define EDGEECG_CLASSIFY_CLASSES 5

/* Whether the model is absent or has this stage's shapes. */
bool edgeecg_classify_accepts(const edgeecg_model_t *model);

/* Cuts a beat and compares it with the templates. False for one in unusable signal, which stays Q
 * and teaches nothing. Reads up to 200 ms past the next beat's R peak. */
bool edgeecg_classify_measure(edgeecg_classifier_t *classifier, const edgeecg_history_t *history,
                              const edgeecg_qrs_t *qrs, bool learns, edgeecg_measures_t *beat);

/* Sets the label and confidence from the network's input. */
void edgeecg_classify_label(const edgeecg_config_t *config, const int8_t *input,
                            edgeecg_beat_t *beat);

/* Adds a measured beat to the templates and the running means. Call it last. */
void edgeecg_classify_learn(edgeecg_classifier_t *classifier, const edgeecg_measures_t *beat,
                            const edgeecg_qrs_t *qrs);

#endif
