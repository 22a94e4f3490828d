/* The last beats, which wait before their intervals are summed.
 *
 * An interval is judged by those on both sides of it, and AF or VF is recognised only some beats
 * after it began. What is still in doubt when a beat leaves the line is summed apart. */
#ifndef EDGEECG_TOTALS_LINE_H
#define EDGEECG_TOTALS_LINE_H

#include "../rhythm/episodes.h"
#include "sums.h"

/* An episode of AF is dated 12 beats back, and its margin holds up to 21 more. */
#define EDGEECG_LINE_BEATS 36

/* An NN interval joins two normal beats, and is no pause. Without a classifier, a beat is normal
 * unless its interval is under this share of the one before. */
#define EDGEECG_PREMATURE_PERCENT 80
/* It is implausible when it is far from the median of the NN intervals within so many beats: by so
 * many times their usual distance from that, but at least and at most by these shares. */
#define EDGEECG_NEIGHBOUR_BEATS 10
#define EDGEECG_PLAUSIBLE_SWINGS 6
#define EDGEECG_ALWAYS_PLAUSIBLE_PERCENT 20
#define EDGEECG_NEVER_PLAUSIBLE_PERCENT 55

#define EDGEECG_MARK_NORMAL 1u
#define EDGEECG_MARK_NN 2u
#define EDGEECG_MARK_IMPLAUSIBLE 4u
#define EDGEECG_MARK_AF 8u
#define EDGEECG_MARK_VF 16u

typedef struct {
    uint32_t sample; /* wraps */
    uint16_t rr_ms;
    uint8_t marks;
} edgeecg_waiting_t;

/* What the beats that have left mean for the next. */
typedef struct {
    uint16_t rr_ms[EDGEECG_HEART_RATE_INTERVALS]; /* the last ones */
    uint16_t nn_ms;                               /* the last one, if that counted */
    uint8_t marks;                                /* of the last beat */
    uint8_t linked;                               /* intervals in a row; stops at a whole window */
} edgeecg_left_t;

typedef struct {
    edgeecg_left_t left;
    union { /* newest first; at the start, zeros stand for none */
        edgeecg_waiting_t beats[EDGEECG_LINE_BEATS];
        uint64_t words[EDGEECG_LINE_BEATS];
    } as;
} edgeecg_line_t;

/* The oldest drops out. Returns whether it ends an NN interval. */
bool edgeecg_line_add(edgeecg_line_t *line, const edgeecg_event_t *beat, uint32_t pause_ms);

/* Sums the beat of this age, which follows those in `left`: into `rates` what AF cannot take back,
 * and into `variability` the rest. */
void edgeecg_line_sum(const edgeecg_line_t *line, uint32_t age, edgeecg_left_t *left,
                      edgeecg_interval_sums_t *rates, edgeecg_interval_sums_t *variability);

#endif
