/* The last 4.8 s of signal at 50 Hz, as the ventricular network sees them, and their period. */
#ifndef EDGEECG_WINDOW_H
#define EDGEECG_WINDOW_H

#include "../signal/history.h"

#define EDGEECG_WINDOW_POINTS 240
#define EDGEECG_WINDOW_STEP_TICKS 4
#define EDGEECG_WINDOW_CHANNELS 2 /* the signal, and how sharply it bends */
#define EDGEECG_WINDOW_FEATURES 11
#define EDGEECG_WINDOW_SIGNAL_BYTES (EDGEECG_WINDOW_CHANNELS * EDGEECG_WINDOW_POINTS)
#define EDGEECG_WINDOW_BYTES (EDGEECG_WINDOW_SIGNAL_BYTES + EDGEECG_WINDOW_FEATURES)
#define EDGEECG_WINDOW_BASELINE_POINTS 8 /* a high-pass at 1 Hz, against the wander */
#define EDGEECG_WINDOW_MEAN_STEPS 16     /* the signal's mean size is scaled to this */

#define EDGEECG_PERIOD_POINTS 128 /* the last so many are searched for a period */
#define EDGEECG_SHORTEST_PERIOD_POINTS 7
#define EDGEECG_LONGEST_PERIOD_POINTS 33
#define EDGEECG_PERIOD_NEARLY_Q4 12 /* a shorter period wins with this share of the best match */

/* Running means over the wearer's beats, each 256 log2 of something, and 0 until known. */
typedef struct {
    int32_t height;   /* microvolts, of any sure beat */
    int32_t width;    /* of plain beats, as the classifier measures it */
    int32_t interval; /* milliseconds, before plain beats */
} edgeecg_habits_t;

typedef enum {
    EDGEECG_FADING_V = 0,
    EDGEECG_FADING_PLAIN = 1,
    EDGEECG_FADING_P = 2,
    EDGEECG_FADING_UNLIKE = 3,
    EDGEECG_FADING_COUNT = 4
} edgeecg_fading_t;

typedef struct {
    int32_t ticks;    /* 0 when the signal does not repeat */
    int32_t match_q8; /* its correlation with itself a period earlier */
} edgeecg_period_t;

/* Writes the network's input, and the period. `fading_q8` has a sum for each edgeecg_fading_t.
 * Returns the size of the later half: microvolts from the baseline, summed over its ticks. */
int32_t edgeecg_window_cut(const edgeecg_history_t *history, const edgeecg_habits_t *habits,
                           const int16_t *fading_q8, int8_t out[EDGEECG_WINDOW_BYTES],
                           edgeecg_period_t *period);

#endif
