/* The wearer's recent intervals, and the features that place a beat's own among them.
 *
 * An interval is held as 256 log2 of its length in 1/16 ticks, so a difference is a ratio. */
#ifndef EDGEECG_CLASSIFY_INTERVALS_H
#define EDGEECG_CLASSIFY_INTERVALS_H

#include <stdbool.h>
#include <stdint.h>

#define EDGEECG_INTERVALS 32
#define EDGEECG_INTERVALS_SHOWN 6     /* the latest go to the network one by one */
#define EDGEECG_INTERVAL_NEAR 20      /* intervals this close, 5.6%, count as alike */
#define EDGEECG_INTERVAL_STEP 48      /* one interval moves a robust mean as if at most 14% away */
#define EDGEECG_INTERVAL_RESTING 2898 /* 800 ms */

/* A beat's intervals, each 0 when unknown. */
typedef struct {
    int32_t before, after, both;
} edgeecg_span_t;

/* Means are in Q4, and start as plain means of what there is. */
typedef struct {
    int16_t recent[EDGEECG_INTERVALS]; /* newest first */
    int16_t sorted[EDGEECG_INTERVALS];
    int32_t count;        /* of all intervals, up to 256 */
    int32_t mean, slow;   /* over 16 and 256 intervals */
    int32_t steady_count; /* of intervals between two dominant beats, up to 256 */
    int32_t steady;       /* their robust mean over 6 */
    int16_t steady_last[3];
    int32_t change, quick_change; /* their mean change over 32 and 8 */
    int32_t novelty;              /* mean distance to the nearest of the last 3: high in AF alone */
    int32_t calm;                 /* share that hardly changed, of 256 */
} edgeecg_intervals_t;

/* Moves a mean in Q4 by 1/`count` of the way to `value`. */
void edgeecg_average(int32_t *mean_q4, int32_t value, int32_t count);

/* 256 log2 of a mean change in octaves, and a little. */
int32_t edgeecg_change_log(int32_t change_q4);

/* Writes a beat's rhythm features into their places among all; unless `whole`, the first two
 * surprises alone. */
void edgeecg_intervals_describe(int16_t *out, const edgeecg_intervals_t *intervals,
                                const edgeecg_span_t *span, bool whole);

/* Adds an interval. It is `steady` when the beats at both ends have the dominant shape. */
void edgeecg_intervals_add(edgeecg_intervals_t *intervals, int32_t interval, bool steady);

#endif
