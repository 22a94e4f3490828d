/* Holds each beat until the signal after it is in, and then has it described and reported. */
#ifndef EDGEECG_COMPLETE_H
#define EDGEECG_COMPLETE_H

#include "state.h"

/* A beat waits this long for the next. With a frame and the filters' delay, that is 2.5 s. */
#define EDGEECG_COMPLETE_WITHIN_MS 2350

/* Beats also wait for a user's network that labels them, or that reads their intervals. */
#define edgeecg_holding(ecg)                                                                       \
    (EDGEECG_RUNS(ecg, EDGEECG_PART_QUEUE) || edgeecg_own_labelling((ecg)->config) ||              \
     edgeecg_own_reads_rr((ecg)->config))

#if EDGEECG_HOLDS_BEATS

void edgeecg_complete_add(edgeecg_t *ecg, const edgeecg_pending_t *beat);

/* Call after every frame, and once more with `ended` when the stretch is over. */
void edgeecg_complete(edgeecg_t *ecg, bool ended);

#else

#define edgeecg_complete_add(ecg, beat) ((void)0)
#define edgeecg_complete(ecg, ended) ((void)0)

#endif

#endif
