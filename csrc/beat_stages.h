/* The part of the stream that runs the stages which describe a beat. */
#ifndef EDGEECG_BEAT_STAGES_H
#define EDGEECG_BEAT_STAGES_H

#include "state.h"

/* Gives the BEAT event of `qrs` its waves and its final label. */
void edgeecg_run_beat_stages(edgeecg_t *ecg, const edgeecg_qrs_t *qrs, edgeecg_event_t *event);

#endif
