/* Saves the state, and restores it. A program that calls neither links none of this. */
#include "edgeecg.h"

#include "crc32.h"
#include "relay.h"
#include "stage.h"

/* All between the pointers at either end of the state is plain data. */
#define FIRST_BYTE offsetof(edgeecg_t, running)
#define PLAIN_BYTES (EDGEECG_SAVED_BYTES - sizeof(uint32_t))

#if EDGEECG_HAS_ANY_STAGE
static inline uint32_t sizes_of(const edgeecg_model_t *model) {
    return model ? model->arena_bytes << 16 ^ model->input_bytes : 0;
}
#endif

/* The checksum starts from all that gives the state its meaning, so another build fails it. */
EDGEECG_OUTLINE EDGEECG_COLD uint32_t checksum(const edgeecg_t *ecg, const void *plain) {
    const edgeecg_config_t *config = ecg->config;
    uint32_t facts[32], count = 0;
    facts[count++] = EDGEECG_BUILD;
    facts[count++] = EDGEECG_STAGES;
    facts[count++] = config->rate_millihz;
    facts[count++] = config->nanovolts_per_count << 1 | config->every_beat;
#if EDGEECG_HAS_ANY_STAGE
    facts[count++] = ecg->stages;
#define EDGEECG_NETWORK(slot, kind, field, starts, layout) facts[count++] = sizes_of(config->field);
#include "stage_table.h"
#endif
#if EDGEECG_OWN_SAMPLES
    facts[count++] = config->own ? edgeecg_own_arena_bytes(config->own) : 0;
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_EPISODES)
    facts[count++] = edgeecg_thresholds(config);
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_TOTALS)
    facts[count++] = config->period_minutes;
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)
    const edgeecg_recorder_config_t *store = config->recorder;
    if (store) {
        facts[count++] = store->bytes;
        facts[count++] = store->sector_bytes;
        facts[count++] = store->page_bytes;
        facts[count++] = store->counts_per_volt;
        facts[count++] = 4u * store->tolerance_uv + 2u * !store->keep + store->no_findings;
        facts[count++] = store->step_counts;
    }
#endif
    return edgeecg_crc32(edgeecg_crc32(0, facts, count * sizeof *facts), plain, PLAIN_BYTES);
}

EDGEECG_COLD edgeecg_error_t edgeecg_save(const edgeecg_t *ecg, void *saved, size_t bytes) {
    if (!ecg || !ecg->config || !saved || bytes < EDGEECG_SAVED_BYTES) {
        return EDGEECG_ERROR_ARGUMENT;
    }
    edgeecg_copy(saved, (const uint8_t *)ecg + FIRST_BYTE, PLAIN_BYTES);
    const uint32_t sum = checksum(ecg, saved);
    edgeecg_copy((uint8_t *)saved + PLAIN_BYTES, &sum, sizeof sum);
    return EDGEECG_OK;
}

EDGEECG_COLD edgeecg_error_t edgeecg_restore(edgeecg_t *ecg, const edgeecg_config_t *config,
                                             const void *saved, size_t bytes) {
    edgeecg_error_t error = edgeecg_begin(ecg, config);
    if (error != EDGEECG_OK) {
        return error;
    }
    bool sound = saved && bytes >= EDGEECG_SAVED_BYTES;
    if (sound) {
        uint32_t sum;
        edgeecg_copy(&sum, (const uint8_t *)saved + PLAIN_BYTES, sizeof sum);
        sound = sum == checksum(ecg, saved);
    }
    if (sound) {
        edgeecg_copy((uint8_t *)ecg + FIRST_BYTE, saved, PLAIN_BYTES);
    }
#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)
    error = edgeecg_open_store(ecg);
    if (error != EDGEECG_OK) {
        return error;
    }
#endif
    return sound ? EDGEECG_OK : EDGEECG_ERROR_STATE;
}
