/* A user's own network: the window that it reads, and what its outputs mean.
 *
 * `edgeecg export --model` writes one of these from a bundle that `edgeecg import` made. */
#ifndef EDGEECG_OWN_NETWORK_H
#define EDGEECG_OWN_NETWORK_H

#include "../nn/model.h"

#define EDGEECG_OWN_MIN_RATE_HZ 10
#define EDGEECG_OWN_MAX_RATE_HZ 2000
#define EDGEECG_OWN_LONGEST_WINDOW_S 30
/* A beat is complete within 2.5 s, so a window that labels it ends at most this long after R. */
#define EDGEECG_OWN_LABEL_REACH_MS 2000
#define EDGEECG_OWN_MAX_OUTPUTS 32768
#define EDGEECG_OWN_MAX_CLASSES 255

typedef enum {
    EDGEECG_SCALING_MV = 0,     /* millivolts */
    EDGEECG_SCALING_ZSCORE = 1, /* each window to a mean of 0 and a standard deviation of 1 */
    EDGEECG_SCALING_MINMAX = 2  /* each window from 0 to 1 */
} edgeecg_scaling_t;

/* Of classes, the largest output wins. A lone output is the odds of the second of two classes. */
typedef enum {
    EDGEECG_MEANING_PROBABILITIES = 0, /* of classes, in 256ths from -128 */
    EDGEECG_MEANING_LOGITS = 1,        /* of classes */
    EDGEECG_MEANING_VALUES = 2         /* quantities, or a series */
} edgeecg_meaning_t;

/* The intervals that a network at each beat may read: in seconds, or over their recent mean. */
typedef enum {
    EDGEECG_OWN_RR_BEFORE = 0,
    EDGEECG_OWN_RR_AFTER = 1,
    EDGEECG_OWN_RR_MEAN = 2,
    EDGEECG_OWN_RR_BEFORE_RATIO = 3,
    EDGEECG_OWN_RR_AFTER_RATIO = 4
} edgeecg_rr_kind_t;

#define EDGEECG_OWN_RR_KINDS 5

/* See band.c. No value is above 2. */
typedef struct {
    int32_t high_pass_q24[3], low_pass_q24[3];
    int32_t damping_q24;
    int32_t gain_q24; /* 0 for no filter */
} edgeecg_band_design_t;

typedef struct edgeecg_own_network {
    const edgeecg_model_t *model; /* of one output tensor */

    /* A model may have one more input. Unless that takes intervals, these are its values. */
    const int8_t *other_input;
    const uint8_t *beat_labels; /* each class's edgeecg_label_t; NULL to get ANSWER events */

    /* Lengths are in samples at the model's rate. */
    uint32_t rate_millihz;
    uint32_t length;
    uint32_t hop;    /* from one window to the next; 0 for a window at each beat */
    uint32_t before; /* the samples ahead of R in a beat's window */

    uint32_t input_steps_q16;  /* int8 steps to one unit of the scaled window */
    uint32_t output_scale_q16; /* of logits: the real value of a step, at most 2^22 */
    int8_t input_zero_point;
    uint8_t window_input; /* which input takes the window */
    uint8_t scaling;      /* edgeecg_scaling_t */
    uint8_t meaning;      /* edgeecg_meaning_t */

    uint8_t rr_count; /* of the intervals in its other input */
    uint8_t rr[5];    /* edgeecg_rr_kind_t */
    int8_t rr_zero_point;
    uint32_t rr_steps_q16;
    edgeecg_band_design_t band;

    /* A sliding network may bring one for each beat. Its answers are BEAT_ANSWER events. */
    const struct edgeecg_own_network *beat_network;
} edgeecg_own_network_t;

/* What it needs, with any beat network, of EDGEECG_OWN_SAMPLES, of EDGEECG_OWN_BEATS, and of the
 * arena. */
uint32_t edgeecg_own_samples(const edgeecg_own_network_t *network);
uint32_t edgeecg_own_beats(const edgeecg_own_network_t *network);
uint32_t edgeecg_own_arena_bytes(const edgeecg_own_network_t *network);

#endif
