#include "interruption.h"

#if EDGEECG_HAS(EDGEECG_PART_QUEUE)

/* Breaks if `samples` are more than `limit_ms`. */
EDGEECG_OUTLINE EDGEECG_COLD void break_beyond(edgeecg_t *ecg, uint32_t samples,
                                               uint32_t limit_ms) {
    const edgeecg_config_t *config = ecg->config;
    if (edgeecg_samples_to_ms(config->rate_millihz, samples) <= limit_ms) {
        return;
    }
#define EDGEECG_ON_BREAK(stage, call)                                                              \
    if (EDGEECG_RUNS(ecg, stage)) {                                                                \
        call;                                                                                      \
    }
#include "stage_table.h"
}

void edgeecg_interruption_beat(edgeecg_t *ecg, const edgeecg_event_t *beat) {
    const uint32_t since = (uint32_t)beat->sample - ecg->interruption.last_beat;
    ecg->interruption.last_beat = (uint32_t)beat->sample;
    if (!beat->as.beat.rr_ms) {
        break_beyond(ecg, since, EDGEECG_BREAK_MS);
    }
}

void edgeecg_interruption_wait(edgeecg_t *ecg) {
    break_beyond(ecg, (uint32_t)ecg->samples - ecg->interruption.last_beat,
                 EDGEECG_BREAK_MS + EDGEECG_LATEST_BEAT_MS);
}

EDGEECG_COLD void edgeecg_interruption_gap(edgeecg_t *ecg, size_t count, bool flush) {
    edgeecg_interruption_t *interruption = &ecg->interruption;
    const uint32_t room = EDGEECG_OLDEST_AGE - interruption->gap;
    interruption->gap += count < room ? (uint32_t)count : room;
    const uint32_t gap = flush ? EDGEECG_OLDEST_AGE : interruption->gap;
    if (edgeecg_samples_to_ms(ecg->config->rate_millihz, gap) > EDGEECG_BRIEF_LOSS_MS) {
        interruption->brief = false;
#if EDGEECG_HAS(EDGEECG_STAGE_EPISODES)
        edgeecg_silence_forget(&ecg->silence);
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
        edgeecg_ventricular_finish(&ecg->rhythms.ventricular, ecg->config);
#endif
    }
    break_beyond(ecg, gap, EDGEECG_BREAK_MS);
}

#endif
