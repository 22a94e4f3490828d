/* The last seconds of conditioned signal, which every stage after conditioning reads.
 *
 * Time inside the core is counted in ticks, one for each sample at the internal rate. The count
 * wraps, so only differences of ticks mean anything. */
#ifndef EDGEECG_HISTORY_H
#define EDGEECG_HISTORY_H

#include "../dsp.h"

#define EDGEECG_RATE_HZ 200
#define EDGEECG_TICK_MS (1000 / EDGEECG_RATE_HZ)
#define EDGEECG_TICKS(ms) ((ms) / EDGEECG_TICK_MS)

/* The stages run once a frame, whatever blocks the samples came in. */
#define EDGEECG_FRAME_TICKS 16

/* The ring's first ticks are repeated behind its end, so that a stage can read a span of that many
 * without wrapping. */
#if !EDGEECG_HAS(EDGEECG_PART_HISTORY)
#define EDGEECG_HISTORY_TICKS 128u
#define EDGEECG_SPAN_TICKS 0u
#else
#define EDGEECG_HISTORY_TICKS 1024u
#define EDGEECG_SPAN_TICKS 176u
#endif

typedef struct {
    uint32_t now; /* the next tick to be written */
    /* The last input is held after the end of a stretch of signal. Before the start of the next it
     * is zero, unless the gap was brief. */
    int16_t microvolts[EDGEECG_HISTORY_TICKS + EDGEECG_SPAN_TICKS];
} edgeecg_history_t;

/* Frames divide the ring, so one never straddles its end. */
static inline int16_t *edgeecg_history_next_frame(edgeecg_history_t *history) {
    return &history->microvolts[history->now % EDGEECG_HISTORY_TICKS];
}

/* Call once that frame is written. */
static inline void edgeecg_history_add_frame(edgeecg_history_t *history) {
#if EDGEECG_HAS(EDGEECG_PART_HISTORY)
    if (history->now % EDGEECG_HISTORY_TICKS < EDGEECG_SPAN_TICKS) {
#ifdef EDGEECG_ARM_DSP
        int16_t *frame = edgeecg_history_next_frame(history);
        edgeecg_move_lanes(frame + EDGEECG_HISTORY_TICKS, frame, EDGEECG_FRAME_TICKS);
#else
        volatile int16_t *frame = edgeecg_history_next_frame(history); /* or it may call memcpy */
        for (uint32_t at = 0; at < EDGEECG_FRAME_TICKS; at++) {
            frame[EDGEECG_HISTORY_TICKS + at] = frame[at];
        }
#endif
    }
#endif
    history->now += EDGEECG_FRAME_TICKS;
}

/* EDGEECG_SPAN_TICKS of signal, from `offset` ticks after `tick`. */
static inline const int16_t *edgeecg_history_span(const edgeecg_history_t *history, uint32_t tick,
                                                  int32_t offset) {
    return &history->microvolts[(tick + (uint32_t)offset) % EDGEECG_HISTORY_TICKS];
}

static inline int32_t edgeecg_history_at(const edgeecg_history_t *history, uint32_t tick,
                                         int32_t offset) {
    return *edgeecg_history_span(history, tick, offset);
}

/* How many ticks `later` is after `earlier`: negative when it is before. */
static inline int32_t edgeecg_ticks_between(uint32_t earlier, uint32_t later) {
    return (int32_t)(later - earlier);
}

#endif
