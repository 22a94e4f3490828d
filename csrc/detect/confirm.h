/* The two-level network that decides the candidates which the threshold leaves in doubt. */
#ifndef EDGEECG_CONFIRM_H
#define EDGEECG_CONFIRM_H

#include "levels.h"

#define EDGEECG_NO_BEAT (-32768)

typedef struct {
    int32_t score; /* positive for a beat; EDGEECG_NO_BEAT when not even search-back may take it */
    uint8_t certainty; /* of 255 */
    int8_t likeness;   /* the correlation with the usual beat, of 128 */
    int8_t ectopic_likeness;
    bool sure;  /* only a taller candidate can displace it */
    bool asked; /* the network ran */
} edgeecg_opinion_t;

/* The inputs: differences tick by tick over the complex, differences of means over the beat,
 * and what the detector knows. */
#define EDGEECG_CONFIRM_POINTS 56
#define EDGEECG_CONFIRM_STRIDE_TICKS 3
#define EDGEECG_CONFIRM_AFTER_TICKS 54
#define EDGEECG_CONFIRM_FEATURES 24
#define EDGEECG_CONFIRM_INPUT_BYTES (2 * EDGEECG_CONFIRM_POINTS + EDGEECG_CONFIRM_FEATURES)

/* A candidate is plainly a beat when it has the shape and height of a template, and stands out.
 */
#define EDGEECG_PLAIN_LIKENESS 115 /* of 128 */
#define EDGEECG_PLAIN_ECTOPIC_LIKENESS 122
#define EDGEECG_PLAIN_HEIGHT_DB 4
#define EDGEECG_PLAIN_PROMINENCE_DB 20
/* Never one that falls by this share of its heights within SPIKE_TICKS. In a paced heart the
 * template holds the spike, and would pass one that no beat follows. */
#define EDGEECG_SPIKE_TICKS 3
#define EDGEECG_SPIKE_FALL_Q5 25
/* It is plainly none when it is this far below the level, no taller than the usual P and T waves
 * and under half a beat's amplitude, while no beat is overdue; or when it is as low as NEVER. */
#define EDGEECG_LOW_DB 10
#define EDGEECG_OVER_NOISE_DB 4
#define EDGEECG_NEVER_DB 27

#define EDGEECG_CONFIRM_SURE 250       /* certainties, of 255 */
#define EDGEECG_CONFIRM_PROMPT 230     /* below this, a beat waits for a better one */
#define EDGEECG_CONFIRM_SEARCH_BACK 56 /* what search-back needs */

#define EDGEECG_CLUTTER_DB 12 /* below the usual beat */
#define EDGEECG_CLUTTER_LIKENESS 112
#define EDGEECG_ECTOPIC_CREDIT 3
#define EDGEECG_ANCHOR_MS 4000
#define EDGEECG_TEMPLATE_TICKS 24
#define EDGEECG_TEMPLATE_LAG_TICKS 5
#define EDGEECG_TEMPLATE_LIKENESS 96 /* a beat that is less like it moves it less */

/* A running mean over the beats of one shape. */
typedef struct {
    int32_t height;   /* 0 before the first */
    int32_t interval; /* 256 log2 of the ticks since a usual beat; 0 until known */
    int16_t slopes_q4[EDGEECG_TEMPLATE_TICKS];
} edgeecg_pattern_t;

typedef struct {
    uint32_t ran_at;      /* the history's `now` at the last inference */
    uint32_t anchor_tick; /* the last sure beat of a known shape */
    int32_t clutter; /* the recent share, of 2,048, of tall candidates that match no template */
    /* Running means over the beats. */
    int32_t likeness_q4;
    int32_t irregularity;
    int32_t amplitude;
    int32_t pause; /* as a pattern's interval, but after an ectopic beat */
    uint8_t last_certainty;
    bool after_ectopic;
    uint8_t ectopic_credit; /* how many new shapes it takes to replace that template */
    edgeecg_pattern_t usual, ectopic;
} edgeecg_confirmer_t;

#define EDGEECG_CONFIRM_LAYOUT {3, 1, EDGEECG_CONFIRM_INPUT_BYTES, EDGEECG_CONFIRM_INPUT_BYTES}

static inline bool edgeecg_confirming(const edgeecg_config_t *config) {
    return EDGEECG_HAS(EDGEECG_STAGE_CONFIRM) && config->models.confirm;
}

/* Replaces the threshold's `opinion`. Returns false, to be asked again a frame later, while the
 * signal after the candidate is not yet in, or when the network has run in this frame. So it runs
 * at most once a frame, whatever the signal. */
bool edgeecg_confirm(edgeecg_confirmer_t *confirmer, const edgeecg_config_t *config,
                     const edgeecg_history_t *history, const edgeecg_levels_t *levels,
                     const edgeecg_candidate_t *candidate, edgeecg_opinion_t *opinion);

/* Call before the levels take the beat. */
void edgeecg_confirm_add_beat(edgeecg_confirmer_t *confirmer, const edgeecg_history_t *history,
                              const edgeecg_levels_t *levels, const edgeecg_candidate_t *beat,
                              const edgeecg_opinion_t *opinion);

#endif
