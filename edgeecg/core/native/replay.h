/* Runs the core's rhythm stage alone, on beats that are already known. */
#ifndef EDGEECG_REPLAY_H
#define EDGEECG_REPLAY_H

#include "edgeecg.h"

/* An rr_ms of 0 is unknown. Stores at most `capacity` edgeecg_event_t in `events`, and returns
 * how many there are. */
size_t host_replay_rhythm(const int64_t *samples, const uint16_t *rr_ms, const uint8_t *labels,
                          size_t count, uint32_t rate_millihz, uint8_t tachycardia_bpm,
                          uint8_t bradycardia_bpm, uint16_t pause_ms, void *events,
                          size_t capacity);

#endif
