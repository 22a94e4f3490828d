/* What the classifier knows of the wearer and measures of a beat, and the network's input.
 *
 * The state never depends on the network's answers. So a mistake cannot feed on itself, and
 * training inputs can be cut before there is a model. */
#ifndef EDGEECG_CLASSIFY_INPUT_H
#define EDGEECG_CLASSIFY_INPUT_H

#include "../detect/qrs.h"
#include "course.h"

/* First comes the beat, interleaved with its difference from the dominant template. */
#define EDGEECG_CLASSIFY_CHANNELS 2
#define EDGEECG_CLASSIFY_FEATURES 103
#define EDGEECG_CLASSIFY_FIRST_FEATURES 88 /* all that the first release's models read */
#define EDGEECG_CLASSIFY_CARRIED 8         /* features that are shown again with the next beat */
#define EDGEECG_CLASSIFY_WAVEFORM_BYTES (EDGEECG_CLASSIFY_CHANNELS * EDGEECG_SHAPE_POINTS)
#define EDGEECG_CLASSIFY_INPUT_BYTES (EDGEECG_CLASSIFY_WAVEFORM_BYTES + EDGEECG_CLASSIFY_FEATURES)

/* The signal's swing on either side of a beat shows an artefact that the beat is part of. */
#define EDGEECG_SWING_BEFORE_MS 120
#define EDGEECG_SWING_AFTER_MS 360
#define EDGEECG_SWING_REACH_MS 680
#define EDGEECG_SWING_STEP_MS 20
#define EDGEECG_SWING_LEAST_UV 16

typedef struct {
    edgeecg_template_t templates[EDGEECG_TEMPLATES];
    edgeecg_intervals_t intervals;
#if EDGEECG_HAS(EDGEECG_STAGE_CLASSES)
    edgeecg_course_t course;
#endif
    /* Means in Q4. The first five are of dominant beats, of which `matched` counts up to 24. */
    int32_t p_likeness, quick_p_likeness, p_residual, qrs_residual, t_residual;
    int32_t distance, doubt;
    int32_t matched;
    /* Of the beat before. */
    bool knew_next, last_dominant;
    int8_t carried[EDGEECG_CLASSIFY_CARRIED];
    uint8_t turn; /* the coming beat's place in `cuts`; the other holds the last */
    edgeecg_cut_shape_t cuts[2];
} edgeecg_classifier_t;

typedef struct {
    const edgeecg_shape_t *shape, *next;  /* with no next beat, this one stands in */
    const edgeecg_shape_t *usual;         /* the dominant template's, or at first `shape` */
    edgeecg_template_t *dominant, *rival; /* the first two in rank; NULL when there is none */
    edgeecg_template_t *match;            /* NULL for a new shape */
    int32_t distance_q8;                  /* to the nearest template */
    int32_t centre_q4;
    edgeecg_span_t span;
    edgeecg_comparison_t p, qrs, t; /* with `usual` */
} edgeecg_measures_t;

/* Writes the INPUT_BYTES, and keeps the features that are carried to the next beat. Unless `whole`,
 * it writes only those, and the ones that the rhythm stages read. */
void edgeecg_classify_input(edgeecg_classifier_t *classifier, const edgeecg_measures_t *beat,
                            const edgeecg_history_t *history, const edgeecg_qrs_t *qrs, bool whole,
                            int8_t *input);

#endif
