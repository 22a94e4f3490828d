/* AAMI classes from a beat's shape and timing, each measured against the wearer's own. */
#ifndef EDGEECG_CLASSIFY_H
#define EDGEECG_CLASSIFY_H

#include "../label.h"
#include "input.h"

/* The network ends in a softmax over the labels. Its Q is a detection that is no beat. */
#define EDGEECG_CLASSIFY_CLASSES 5

#define EDGEECG_CLASSIFY_LAYOUT                                                                    \
    {2, EDGEECG_CLASSIFY_CLASSES, EDGEECG_CLASSIFY_INPUT_BYTES,                                    \
     EDGEECG_CLASSIFY_WAVEFORM_BYTES + EDGEECG_CLASSIFY_FIRST_FEATURES}

/* Cuts a beat and compares it with the templates. False for one in unusable signal, which
 * teaches nothing. Reads up to 200 ms past the next beat's R peak. */
bool edgeecg_classify_measure(edgeecg_classifier_t *classifier, const edgeecg_history_t *history,
                              const edgeecg_qrs_t *qrs, bool learns, edgeecg_measures_t *beat);

/* Asks the network. */
void edgeecg_classify_label(const edgeecg_config_t *config, const int8_t *input,
                            edgeecg_class_t *answer);

/* Adds a measured beat to the templates and the running means. Call it last. */
void edgeecg_classify_learn(edgeecg_classifier_t *classifier, const edgeecg_measures_t *beat,
                            const edgeecg_qrs_t *qrs);

#endif
