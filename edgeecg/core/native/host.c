#include "host.h"

#include <stdlib.h>
#include <string.h>

#define MISSING INT32_MIN
#define BLOCK 1024
/* The ring of recent pages comes first in a store, and is never larger than this. */
#define RECENT_BYTES                                                                               \
    (EDGEECG_RING_S * EDGEECG_MAX_RATE_HZ * EDGEECG_RING_BYTES_PER_SAMPLE +                        \
     2 * EDGEECG_LARGEST_PAGE_BYTES)
#define SECTOR_BYTES 4096

struct host_pipeline {
    edgeecg_t ecg;
    edgeecg_config_t config;
    bool keeps[EDGEECG_TAP_COUNT];
    int out_of_memory;
    edgeecg_recorder_config_t store;
    uint8_t *recent;
    host_buffer_t events, pages;
    host_buffer_t taps[EDGEECG_TAP_COUNT];
    size_t row_bytes[EDGEECG_TAP_COUNT];
};

static void append(host_pipeline_t *host, host_buffer_t *buffer, const void *data, size_t bytes) {
    if (buffer->bytes + bytes > buffer->capacity) {
        size_t capacity = 2 * (buffer->bytes + bytes);
        char *grown = realloc(buffer->data, capacity);
        if (!grown) {
            host->out_of_memory = 1;
            return;
        }
        buffer->data = grown;
        buffer->capacity = capacity;
    }
    memcpy(buffer->data + buffer->bytes, data, bytes);
    buffer->bytes += bytes;
}

static void keep_event(void *user, const edgeecg_event_t *event) {
    host_pipeline_t *host = user;
    append(host, &host->events, event, sizeof *event);
}

static void keep_tap(void *user, edgeecg_tap_t tap, const void *data, size_t bytes) {
    host_pipeline_t *host = user;
    if (host->keeps[tap]) {
        append(host, &host->taps[tap], data, bytes);
        host->row_bytes[tap] = bytes;
    }
}

host_pipeline_t *host_new(void) {
    return calloc(1, sizeof(host_pipeline_t));
}

void host_free(host_pipeline_t *host) {
    free(host->recent);
    free(host->events.data);
    free(host->pages.data);
    for (int tap = 0; tap < EDGEECG_TAP_COUNT; tap++) {
        free(host->taps[tap].data);
    }
    free(host);
}

void host_set_network(host_pipeline_t *host, const char *slot, const edgeecg_model_t *model) {
#define EDGEECG_NETWORK(name, kind, field, starts, layout)                                         \
    if (!strcmp(slot, #name)) {                                                                    \
        host->config.field = model;                                                                \
    }
#include "stage_table.h"
}

void host_keep_tap(host_pipeline_t *host, int tap) {
    host->keeps[tap] = true;
    host->config.on_tap = keep_tap;
}

void host_set_limits(host_pipeline_t *host, uint8_t tachycardia_bpm, uint8_t bradycardia_bpm,
                     uint16_t pause_ms, uint16_t period_minutes) {
    host->config.tachycardia_bpm = tachycardia_bpm;
    host->config.bradycardia_bpm = bradycardia_bpm;
    host->config.pause_ms = pause_ms;
    host->config.period_minutes = period_minutes;
}

static bool write_page(void *user, uint32_t address, const uint8_t *page, size_t bytes) {
    host_pipeline_t *host = user;
    if (edgeecg_page_kind(page) == EDGEECG_PAGE_KIND_RECENT) {
        memcpy(host->recent + address, page, bytes);
    } else {
        append(host, &host->pages, page, bytes);
    }
    return true;
}

static bool read_store(void *user, uint32_t address, uint8_t *bytes, size_t count) {
    const host_pipeline_t *host = user;
    if (address < RECENT_BYTES) {
        memcpy(bytes, host->recent + address, count);
    } else {
        memset(bytes, 0, count);
    }
    return true;
}

static bool erase_nothing(void *user, uint32_t address) {
    (void)user, (void)address;
    return true;
}

void host_set_store(host_pipeline_t *host, uint32_t page_bytes, int keep_events, int no_findings,
                    uint16_t tolerance_uv, uint16_t step_counts, uint32_t counts_per_volt) {
    host->recent = calloc(RECENT_BYTES + EDGEECG_LARGEST_PAGE_BYTES, 1);
    host->out_of_memory |= !host->recent;
    host->store = (edgeecg_recorder_config_t){
        .write = write_page,
        .read = read_store,
        .erase = erase_nothing,
        .user = host,
        .bytes = 2 * RECENT_BYTES,
        .sector_bytes = SECTOR_BYTES,
        .page_bytes = page_bytes,
        .overwrite = true,
        .keep = keep_events ? &edgeecg_keep_events : NULL,
        .step_counts = step_counts,
        .no_findings = no_findings,
        .tolerance_uv = tolerance_uv,
        .counts_per_volt = counts_per_volt,
    };
    host->config.recorder = host->recent ? &host->store : NULL;
}

int host_start(host_pipeline_t *host, uint32_t rate_millihz, uint32_t nanovolts_per_count,
               uint32_t stages, const edgeecg_own_network_t *own, void *arena, size_t arena_bytes,
               const edgeecg_gallery_t *gallery, int every_beat) {
    edgeecg_config_t *config = &host->config;
    config->rate_millihz = rate_millihz;
    config->nanovolts_per_count = nanovolts_per_count;
    config->on_event = keep_event;
    config->user = host;
    config->arena = arena;
    config->arena_bytes = arena_bytes;
    config->gallery = gallery;
    config->every_beat = every_beat != 0;
    config->stages = stages;
#if EDGEECG_OWN_SAMPLES
    config->own = own;
#else
    (void)own;
#endif
    return edgeecg_init(&host->ecg, config);
}

static int32_t to_count(double millivolts, double gain) {
    if (millivolts - millivolts != 0) {
        return MISSING;
    }
    double counts = millivolts * gain;
    counts = counts > 2e9 ? 2e9 : counts < -2e9 ? -2e9 : counts;
    return (int32_t)((counts + 0x1.8p52) - 0x1.8p52);
}

int host_to_counts(const double *millivolts, double gain, int32_t *counts, size_t count) {
    /* Adding 1.5 * 2^52 leaves the rounded value in the low word, and the high word then tells
     * whether it was finite and within 2^30. Unlike comparing doubles, this vectorises. */
    uint64_t unusual = 0;
    for (size_t i = 0; i < count; i++) {
        double shifted = millivolts[i] * gain + 0x1.8p52;
        uint64_t bits;
        memcpy(&bits, &shifted, sizeof bits);
        counts[i] = (int32_t)(uint32_t)bits;
        unusual |= bits - 0x4338000000000000u + (1u << 30);
    }
    for (size_t i = 0; unusual >> 31 && i < count; i++) {
        counts[i] = to_count(millivolts[i], gain);
    }
    return unusual >> 31 != 0;
}

int host_push(host_pipeline_t *host, const int32_t *counts, size_t count) {
    int any_missing = 0;
    for (size_t i = 0; i < count; i++) {
        any_missing |= counts[i] == MISSING;
    }
    for (size_t start = 0, end; start < count; start = end) {
        int missing = counts[start] == MISSING;
        end = any_missing ? start : count;
        while (end < count && (counts[end] == MISSING) == missing) {
            end++;
        }
        edgeecg_push(&host->ecg, counts + start, end - start, missing ? EDGEECG_GAP : 0);
    }
    return !host->out_of_memory;
}

int host_push_millivolts(host_pipeline_t *host, const double *millivolts, double gain,
                         size_t count) {
    int32_t counts[BLOCK];
    for (size_t done = 0; done < count; done += BLOCK) {
        size_t block = count - done < BLOCK ? count - done : BLOCK;
        if (host_to_counts(millivolts + done, gain, counts, block)) {
            host_push(host, counts, block);
        } else {
            edgeecg_push(&host->ecg, counts, block, 0);
        }
    }
    return !host->out_of_memory;
}

int host_flush(host_pipeline_t *host) {
    edgeecg_flush(&host->ecg);
    return !host->out_of_memory;
}

int host_verdict(host_pipeline_t *host, void *event) {
    edgeecg_event_t *out = event;
    out->sample = host->ecg.samples + host->ecg.waiting;
    out->kind = EDGEECG_EVENT_VERDICT;
    return edgeecg_verdict(&host->ecg, &out->as.verdict);
}

int host_totals(host_pipeline_t *host, int span, void *totals) {
    return edgeecg_totals(&host->ecg, (edgeecg_totals_span_t)span, totals);
}

int host_record_button(host_pipeline_t *host, uint8_t button) {
    return edgeecg_record_button(&host->ecg, button);
}

int host_record_time(host_pipeline_t *host, uint64_t unix_ms) {
    return edgeecg_record_time(&host->ecg, unix_ms);
}

size_t host_saved_bytes(void) {
    return EDGEECG_SAVED_BYTES;
}

int host_save(host_pipeline_t *host, void *saved) {
    return edgeecg_save(&host->ecg, saved, EDGEECG_SAVED_BYTES);
}

int host_restore(host_pipeline_t *host, const void *saved, size_t bytes) {
    return edgeecg_restore(&host->ecg, &host->config, saved, bytes);
}

host_buffer_t *host_pages(host_pipeline_t *host) {
    return &host->pages;
}

host_buffer_t *host_events(host_pipeline_t *host) {
    return &host->events;
}

host_buffer_t *host_tap(host_pipeline_t *host, int tap) {
    return &host->taps[tap];
}

size_t host_tap_row_bytes(host_pipeline_t *host, int tap) {
    return host->row_bytes[tap];
}

void *host_state(host_pipeline_t *host) {
    return &host->ecg;
}

static void run_blank(const edgeecg_model_t *model, const int8_t *const inputs[],
                      int8_t *const outputs[], void *arena) {
    (void)inputs, (void)arena;
    memset(outputs[0], 0, model->output_bytes);
}

edgeecg_model_t *host_blank_model(uint8_t input_count, uint32_t input_bytes,
                                  uint32_t output_bytes) {
    edgeecg_model_t *model = malloc(sizeof *model);
    if (model) {
        *model = (edgeecg_model_t){.run = run_blank,
                                   .input_bytes = input_bytes,
                                   .output_bytes = output_bytes,
                                   .input_count = input_count,
                                   .output_count = 1};
    }
    return model;
}

void host_free_model(edgeecg_model_t *model) {
    free(model);
}
