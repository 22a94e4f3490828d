/* Enrolment and matching. */
#ifndef EDGEECG_IDENTIFY_H
#define EDGEECG_IDENTIFY_H

#include <stdbool.h>

#include "history.h"
#include "qrs.h"

typedef struct {
    uint8_t unused;
} edgeecg_identifier_t;

/* Whether the embedding model and the gallery are absent or fit. */
bool edgeecg_identify_accepts(const edgeecg_config_t *config);

void edgeecg_identify_beat(edgeecg_identifier_t *identifier, const edgeecg_config_t *config,
                           const edgeecg_history_t *history, const edgeecg_qrs_t *qrs,
                           const edgeecg_event_t *beat);

#endif
