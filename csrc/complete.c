#include "complete.h"

#include "announce.h"
#include "beat_stages.h"
#include "interruption.h"
#include "stage.h"

#if EDGEECG_HOLDS_BEATS

EDGEECG_INLINE void tell_of_beat(edgeecg_t *ecg, const edgeecg_config_t *config,
                                 const edgeecg_qrs_t *qrs, const edgeecg_event_t *beat) {
    (void)ecg, (void)config, (void)qrs, (void)beat;
#define EDGEECG_ON_BEAT(stage, call)                                                               \
    if (EDGEECG_RUNS(ecg, stage)) {                                                                \
        call;                                                                                      \
    }
#include "stage_table.h"
}

static EDGEECG_COLD void complete_oldest(edgeecg_t *ecg) {
    const edgeecg_config_t *config = ecg->config;
    edgeecg_beat_queue_t *queue = &ecg->queue;
    edgeecg_pending_t *beat = &queue->pending[queue->first];
    queue->first = queue->first + 1 == EDGEECG_PENDING_BEATS ? 0 : queue->first + 1;
    if (--queue->count) {
        beat->qrs.next_rr_ticks = queue->pending[queue->first].qrs.rr_ticks;
    }
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    beat->qrs.clearance = edgeecg_rails_clearance(
        &ecg->stretch.rails, edgeecg_ticks_between(beat->qrs.tick, ecg->history.now));
#else
    beat->qrs.clearance = EDGEECG_CLIPPED_FAR_FRAMES;
#endif

    edgeecg_event_t event;
    edgeecg_describe_beat(ecg, beat, &event);
    if (beat->qrs.quality != EDGEECG_QUALITY_UNUSABLE) {
        edgeecg_interruption_beat(ecg, &event);
    }
    /* While the signal goes on, a beat that has no successor by now is followed by a pause. */
    edgeecg_own_complete_beat(&ecg->own, config, &event,
                              queue->count   ? queue->pending[queue->first].rr_ms
                              : ecg->running ? EDGEECG_COMPLETE_WITHIN_MS
                                             : 0);
    edgeecg_run_beat_stages(ecg, &beat->qrs, &event);
    config->on_event(config->user, &event);
    tell_of_beat(ecg, config, &beat->qrs, &event);
}

/* Not EDGEECG_COLD: built for size, Clang would call memcpy for the copy. */
void edgeecg_complete_add(edgeecg_t *ecg, const edgeecg_pending_t *beat) {
    edgeecg_beat_queue_t *queue = &ecg->queue;
    if (queue->count == EDGEECG_PENDING_BEATS) {
        complete_oldest(ecg);
    }
    queue->pending[(queue->first + queue->count++) % EDGEECG_PENDING_BEATS] = *beat;
}

/* One beat a frame spreads the work of a backlog, unless more are out of time. */
static bool oldest_is_due(const edgeecg_t *ecg, bool first_of_frame) {
    const edgeecg_beat_queue_t *queue = &ecg->queue;
    int32_t age = edgeecg_ticks_between(queue->pending[queue->first].qrs.tick, ecg->history.now);
    if (age >= EDGEECG_TICKS(EDGEECG_COMPLETE_WITHIN_MS)) {
        return true;
    }
    if (edgeecg_own_labelling(ecg->config) &&
        age * EDGEECG_TICK_MS <= edgeecg_own_reach_ms(edgeecg_own_at_beats(ecg->config))) {
        return false;
    }
    if (edgeecg_own_reads_rr(ecg->config) && queue->count == 1) {
        return false;
    }
    return first_of_frame && (!EDGEECG_RUNS(ecg, EDGEECG_PART_NEXT_BEAT) ||
                              (queue->count > 1 && age > EDGEECG_TICKS(EDGEECG_AFTER_R_MS)));
}

EDGEECG_COLD void edgeecg_complete(edgeecg_t *ecg, bool ended) {
    edgeecg_beat_queue_t *queue = &ecg->queue;
    for (bool first = true; queue->count && (ended || oldest_is_due(ecg, first)); first = false) {
        complete_oldest(ecg);
    }
    if (!ecg->linked && ecg->running) {
        edgeecg_interruption_wait(ecg);
    }
}

#endif
