/* Decides how much a loss of signal ends. A brief one ends nothing, a longer one what the signal
 * itself showed, and a break all that follows from beats. finding.h has the limits. */
#ifndef EDGEECG_INTERRUPTION_H
#define EDGEECG_INTERRUPTION_H

#include "state.h"

/* A beat is complete at most this long after its R peak, even while the detector learns. */
#define EDGEECG_LATEST_BEAT_MS 3000

#if EDGEECG_HAS(EDGEECG_PART_QUEUE)

/* Call before the stages take a usable beat. */
void edgeecg_interruption_beat(edgeecg_t *ecg, const edgeecg_event_t *beat);

/* Call after each frame in which the next beat would have no interval. */
void edgeecg_interruption_wait(edgeecg_t *ecg);

/* A stretch has ended, and `invented` samples of the gap have passed. */
static inline void edgeecg_interruption_begin(edgeecg_t *ecg, int32_t invented) {
    ecg->interruption.gap = (uint32_t)invented;
    ecg->interruption.brief = EDGEECG_RUNS(ecg, EDGEECG_PART_FINDINGS);
}

/* The gap goes on for `count` samples, or with `flush` for an unknown time. */
void edgeecg_interruption_gap(edgeecg_t *ecg, size_t count, bool flush);

#define edgeecg_interruption_is_brief(ecg) ((ecg)->interruption.brief)

#else

#define edgeecg_interruption_beat(ecg, beat) ((void)0)
#define edgeecg_interruption_wait(ecg) ((void)0)
#define edgeecg_interruption_begin(ecg, invented) ((void)0)
#define edgeecg_interruption_gap(ecg, count, flush) ((void)0)
#define edgeecg_interruption_is_brief(ecg) false

#endif

#endif
