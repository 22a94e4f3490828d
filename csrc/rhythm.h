/* Heart rate and episodes. */
#ifndef EDGEECG_RHYTHM_H
#define EDGEECG_RHYTHM_H

#include <stdbool.h>

#include "history.h"
#include "qrs.h"

typedef struct {
    uint8_t unused;
} edgeecg_rhythm_t;

/* Takes each complete beat in usable signal. */
void edgeecg_rhythm_beat(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config,
                         const edgeecg_event_t *beat);

/* The beats so far are followed by a gap, unusable signal or the end. It may be said twice. */
void edgeecg_rhythm_break(edgeecg_rhythm_t *rhythm, const edgeecg_config_t *config);

#endif
