/* The pauses that lost or clipped samples interrupt, so that no interval measures them.
 *
 * Between two beats, the longest stretch in which none could have hidden is the pause. */
#ifndef EDGEECG_SILENCE_H
#define EDGEECG_SILENCE_H

#include "episodes.h"

/* Samples that are lost for at most HIDES_NO_BEAT_MS are part of a pause, once that has lasted this
 * share of the usual interval. Sooner, they may be just where a beat was. */
#define EDGEECG_SILENCE_OVERDUE_Q4 24

typedef enum {
    EDGEECG_SILENCE_UNKNOWN = 0, /* no usable beat came before it, or too much is lost since */
    EDGEECG_SILENCE_WHOLE = 1,
    EDGEECG_SILENCE_LOST = 2,
    EDGEECG_SILENCE_RESUMED = 3
} edgeecg_silence_phase_t;

/* Positions are samples, and wrap. */
typedef struct {
    uint32_t from, lost_at; /* the present stretch */
    uint32_t longest_from, longest_ms;
    uint8_t phase; /* edgeecg_silence_phase_t */
} edgeecg_silence_t;

/* Takes each QUALITY event, and the usual interval between beats. */
void edgeecg_silence_quality(edgeecg_silence_t *silence, const edgeecg_config_t *config,
                             const edgeecg_event_t *quality, uint32_t usual_ms);

/* Takes each FOUND event. */
void edgeecg_silence_beat(edgeecg_silence_t *silence, const edgeecg_config_t *config,
                          const edgeecg_event_t *found);

static inline void edgeecg_silence_forget(edgeecg_silence_t *silence) {
    silence->phase = EDGEECG_SILENCE_UNKNOWN;
}

#endif
