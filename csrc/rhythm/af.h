/* Episodes of atrial fibrillation, from the intervals and P waves of the recent beats.
 *
 * Every few beats, a network reads a window of them. Its answers add up to the evidence, which
 * opens an episode when it is high and closes it when it is gone. An answer speaks for the middle
 * of its window, so an episode is dated back to there.
 *
 * A network that was trained alone reads neither labels nor wave limits, so it needs no other. */
#ifndef EDGEECG_AF_H
#define EDGEECG_AF_H

#include "finding.h"
#include "recent.h"

#define EDGEECG_AF_WINDOW_BEATS 24
#define EDGEECG_AF_EVERY_BEATS 6
#define EDGEECG_AF_LEAST_BEATS 12
#define EDGEECG_AF_INPUT_BYTES (EDGEECG_INTERVAL_FEATURES + EDGEECG_MEASURES)

/* An answer counts from -128 to 127, so an episode takes two sure ones, and up to eight end it. */
#define EDGEECG_AF_OPENS 230
#define EDGEECG_AF_KEEPS 1000 /* the most evidence that an open episode holds */
#define EDGEECG_AF_DOUBTS 3   /* after so many answers against it, P waves are believed again */

/* After a sure answer against it, the network rests while the beats are N and each interval is
 * within so many halvings of the last. */
#define EDGEECG_AF_SURELY_NOT (-112)
#define EDGEECG_AF_STEADY_LOG2 3

#define EDGEECG_AF_MARKS (EDGEECG_AF_WINDOW_BEATS / 2 / EDGEECG_AF_EVERY_BEATS + 1)

typedef struct {
    int16_t evidence;
    bool believed;   /* the evidence has reached OPENS, and not yet gone. That outlasts a break */
    uint8_t doubts;  /* answers against it in a row, up to DOUBTS */
    uint8_t unasked; /* beats since the network was last due */
    bool resting;
    uint16_t last_rr_ms;
    uint32_t beats;                           /* since the last break */
    edgeecg_moment_t last;                    /* beat */
    edgeecg_moment_t marks[EDGEECG_AF_MARKS]; /* the beats at which it was due, newest first */
    edgeecg_finding_t episode;
} edgeecg_af_t;

#define EDGEECG_AF_LAYOUT {1, 1, EDGEECG_AF_INPUT_BYTES, EDGEECG_AF_ALONE_FEATURES}

static inline bool edgeecg_af_goes_on(const edgeecg_af_t *af) {
    return af->believed && af->doubts < EDGEECG_AF_DOUBTS;
}

static inline bool edgeecg_af_in_doubt(const edgeecg_af_t *af) {
    return !af->resting && !(af->believed && !af->doubts);
}

/* Takes each beat in usable signal, once `recent` has it. */
void edgeecg_af_beat(edgeecg_af_t *af, const edgeecg_config_t *config,
                     const edgeecg_recent_t *recent, const edgeecg_event_t *beat);

/* The beats so far are followed by a break, a graver rhythm or the end. */
void edgeecg_af_break(edgeecg_af_t *af, const edgeecg_config_t *config);

#endif
