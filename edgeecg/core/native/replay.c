#include "replay.h"

#include "rhythm/episodes.h"

typedef struct {
    edgeecg_event_t *events;
    size_t count, capacity;
} store_t;

static void keep(void *user, const edgeecg_event_t *event) {
    store_t *store = (store_t *)user;
    if (store->count < store->capacity) {
        store->events[store->count] = *event;
    }
    store->count++;
}

size_t host_replay_rhythm(const int64_t *samples, const uint16_t *rr_ms, const uint8_t *labels,
                          size_t count, uint32_t rate_millihz, uint8_t tachycardia_bpm,
                          uint8_t bradycardia_bpm, uint16_t pause_ms, void *events,
                          size_t capacity) {
    store_t store = {(edgeecg_event_t *)events, 0, capacity};
    const edgeecg_config_t config = {.rate_millihz = rate_millihz,
                                     .on_event = keep,
                                     .user = &store,
                                     .tachycardia_bpm = tachycardia_bpm,
                                     .bradycardia_bpm = bradycardia_bpm,
                                     .pause_ms = pause_ms};
    edgeecg_episodes_t episodes = {0};
    const edgeecg_qrs_t usable = {.quality = EDGEECG_QUALITY_GOOD};
    edgeecg_event_t beat = {.kind = EDGEECG_EVENT_BEAT};
    for (size_t i = 0; i < count; i++) {
        /* A beat in unusable signal is Q, and has no interval on either side. */
        if (labels[i] == EDGEECG_LABEL_Q && !rr_ms[i] && (i + 1 == count || !rr_ms[i + 1])) {
            continue;
        }
        const int64_t since = samples[i] - beat.sample;
        if (!rr_ms[i] &&
            (since > INT32_MAX ||
             edgeecg_samples_to_ms(rate_millihz, (uint32_t)since) > EDGEECG_BREAK_MS)) {
            edgeecg_episodes_break(&episodes, &config);
        }
        beat.sample = samples[i];
        beat.as.beat.rr_ms = rr_ms[i];
        beat.as.beat.label = labels[i];
        edgeecg_episodes_beat(&episodes, &config, &usable, &beat);
    }
    edgeecg_episodes_break(&episodes, &config);
    return store.count;
}
