/* What the detector has learnt of the signal, and the Pan-Tompkins threshold that follows.
 *
 * Heights are 256 log2 of energy, so a gain shifts them all alike and changes no decision. */
#ifndef EDGEECG_LEVELS_H
#define EDGEECG_LEVELS_H

#include <stdbool.h>

#include "peaks.h"

#define EDGEECG_FIRST_RR_MS 1000
#define EDGEECG_LONGEST_RR_MS 2000 /* a longer interval counts as this */
#define EDGEECG_LEARN_SLACK_DB 6   /* the first level is at most this far below the tallest peak */
#define EDGEECG_LEVEL_STEP_DB 6    /* a beat counts as at most this far from the level */

#define EDGEECG_THRESHOLD_DB 11   /* below the level, in a quiet signal */
#define EDGEECG_NOISE_SHARE_Q4 11 /* in noise, this share of the way down to the noise peaks */
#define EDGEECG_EARLY_DB 6        /* added at no interval, falling to 0 at the usual one */
#define EDGEECG_T_WAVE_MS 360
#define EDGEECG_T_WAVE_DB 4   /* a peak that soon must come within this of its beat's height */
#define EDGEECG_OVERDUE_Q4 20 /* of the usual interval */

typedef struct {
    int32_t level;    /* of beats; 0 until learnt */
    int32_t trusted;  /* the level when the signal was last good; 0 when it never was */
    int32_t noise;    /* of the peaks that were no beats */
    int32_t usual_rr; /* ticks in Q4 */
    /* The last beat. Before the first of a stretch, a time just before it, and no height. */
    uint32_t last_tick;
    int32_t last_height;
    int32_t last_rr; /* ticks; 0 when unknown */
} edgeecg_levels_t;

/* Sets the first levels from the queued candidates, of which there is at least one. */
void edgeecg_levels_learn(edgeecg_levels_t *levels, edgeecg_peaks_t *peaks);

/* Forgets the last beat, so that no interval reaches back before `tick`. */
static inline void edgeecg_levels_restart(edgeecg_levels_t *levels, uint32_t tick) {
    levels->last_tick = tick - EDGEECG_TICKS(EDGEECG_T_WAVE_MS);
    levels->last_height = 0;
    levels->last_rr = 0;
}

/* By how much a candidate clears the threshold. */
static inline int32_t edgeecg_levels_margin(const edgeecg_levels_t *levels,
                                            const edgeecg_candidate_t *candidate) {
    int32_t allowance =
        edgeecg_min(EDGEECG_DB(EDGEECG_THRESHOLD_DB),
                    ((levels->level - levels->noise) * EDGEECG_NOISE_SHARE_Q4) >> 4);
    int32_t early =
        levels->usual_rr - 16 * edgeecg_ticks_between(levels->last_tick, candidate->tick);
    if (early > 0 && levels->last_height) {
        allowance -= (int32_t)edgeecg_divide((uint32_t)early * EDGEECG_DB(EDGEECG_EARLY_DB),
                                             (uint32_t)levels->usual_rr);
    }
    return candidate->height - levels->level + allowance;
}

static inline bool edgeecg_levels_t_wave(const edgeecg_levels_t *levels,
                                         const edgeecg_candidate_t *candidate) {
    return edgeecg_ticks_between(levels->last_tick, candidate->tick) <
               EDGEECG_TICKS(EDGEECG_T_WAVE_MS) &&
           candidate->height < levels->last_height - EDGEECG_DB(EDGEECG_T_WAVE_DB);
}

/* How far a beat moves the levels: 0, or any of these. */
typedef uint32_t edgeecg_weight_t;
/* A beat that took long to find suggests that the level is wrong, and moves it further. */
#define EDGEECG_BEAT_SOUGHT 1u
/* False beats would shorten the usual interval, and so invite more. This one moves it less. */
#define EDGEECG_BEAT_DOUBTFUL 2u

void edgeecg_levels_add_beat(edgeecg_levels_t *levels, const edgeecg_candidate_t *beat,
                             edgeecg_weight_t weight);

static inline void edgeecg_levels_add_noise(edgeecg_levels_t *levels, int32_t height) {
    int32_t excess = height - levels->noise;
    levels->noise += excess >> (excess > 0 ? 2 : 4);
}

static inline bool edgeecg_levels_overdue(const edgeecg_levels_t *levels, uint32_t tick) {
    return edgeecg_ticks_between(levels->last_tick, tick) >
           (levels->usual_rr * EDGEECG_OVERDUE_Q4) >> 8;
}

/* The lowest level that is plausible, should artefacts have raised the present one. */
static inline int32_t edgeecg_levels_lowest(const edgeecg_levels_t *levels) {
    return levels->trusted < levels->level ? levels->trusted : levels->level;
}

#endif
