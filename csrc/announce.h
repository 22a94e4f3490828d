/* Turns what the stages find into events for the caller. */
#ifndef EDGEECG_ANNOUNCE_H
#define EDGEECG_ANNOUNCE_H

#include "state.h"

/* The input sample of a tick of the present stretch, kept inside the stretch. */
int64_t edgeecg_sample_of(const edgeecg_t *ecg, uint32_t tick, int32_t eighths);

/* Reports the present quality state as beginning at `sample`, or at the last change if later. */
void edgeecg_announce_quality(edgeecg_t *ecg, int64_t sample);

/* Fills `event` with what the detector alone knows of a beat. */
void edgeecg_describe_beat(const edgeecg_t *ecg, const edgeecg_pending_t *beat,
                           edgeecg_event_t *event);

/* Reports a detection, and hands it to the later stages. */
void edgeecg_announce_beat(edgeecg_t *ecg, const edgeecg_detection_t *detection);

#endif
