/* Whether the electrodes are on a heart at all. A loose lead can look like any grave rhythm. */
#ifndef EDGEECG_HEART_H
#define EDGEECG_HEART_H

#include "../stage.h"

/* It is seen once the beats that repeat a shape outnumber the others by HEART_BEATS. Electrode
 * motion can repeat too, so at first the signal must be good. */
#define EDGEECG_REPEATING_LIKENESS 108 /* of 128 */
#define EDGEECG_HEART_BEATS 2
#define EDGEECG_HEART_SECONDS 40

typedef struct {
    uint8_t beats;
    uint8_t seconds;  /* for which it still counts as seen recently, which VT and VF need */
    bool undisturbed; /* since it was seen, which asystole needs */
} edgeecg_heart_t;

static inline void edgeecg_heart_see(edgeecg_heart_t *heart) {
    heart->seconds = EDGEECG_HEART_SECONDS;
    heart->undisturbed = true;
}

static inline void edgeecg_heart_add_beat(edgeecg_heart_t *heart, bool repeats, bool clear) {
    heart->beats =
        (uint8_t)edgeecg_clamp(heart->beats + (repeats ? 1 : -1), 0, EDGEECG_HEART_BEATS);
    if (heart->beats == EDGEECG_HEART_BEATS && (clear || heart->seconds)) {
        edgeecg_heart_see(heart);
    }
}

static inline void edgeecg_heart_add_second(edgeecg_heart_t *heart) {
    heart->seconds = (uint8_t)(heart->seconds - (heart->seconds != 0));
}

/* By a long gap, a lead that seems off, or a signal that is loud beside the beats. */
static inline void edgeecg_heart_disturb(edgeecg_heart_t *heart) {
    heart->beats = 0;
    heart->undisturbed = false;
}

#endif
