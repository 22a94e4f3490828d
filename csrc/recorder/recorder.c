#include "recorder.h"

#include "../rhythm/thresholds.h"

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)

#if EDGEECG_RECORDER_BUFFER_BYTES > 2 * EDGEECG_LARGEST_PAGE_BYTES
#error "EDGEECG_RECORDER_BUFFER_BYTES is more than two of the largest pages need."
#elif EDGEECG_RECORDER_BUFFER_BYTES > EDGEECG_LARGEST_PAGE_BYTES
#define WHOLE_PAGE_BYTES EDGEECG_LARGEST_PAGE_BYTES
#else
#define WHOLE_PAGE_BYTES EDGEECG_RECORDER_BUFFER_BYTES
#endif

/* It ends the page. All the shorter ones that fit a page are less than PAGE_LONGEST_GAP. */
#define LONG_GAP_SAMPLES 131072

EDGEECG_COLD void edgeecg_recorder_close(edgeecg_recorder_t *recorder,
                                         const edgeecg_config_t *config, edgeecg_sheet_t *sheet) {
    if (sheet->is_open) {
        uint8_t *page = recorder->buffer + sheet->page_at;
        const bool is_recent = edgeecg_page_kind(page) == EDGEECG_PAGE_KIND_RECENT;
        edgeecg_sheet_end(sheet, page, (uint32_t)recorder->reached);
        edgeecg_ring_append(is_recent ? &recorder->recent : &recorder->log, config->recorder, page);
        if (is_recent) {
            config->recorder->keep->after_page(recorder, config);
        }
    }
}

/* Returns its page. */
EDGEECG_OUTLINE EDGEECG_COLD uint8_t *
open_sheet(edgeecg_recorder_t *recorder, const edgeecg_config_t *config, edgeecg_sheet_t *sheet) {
    uint8_t *page = recorder->buffer + sheet->page_at;
    if (sheet->is_open) {
        return page;
    }
    const edgeecg_recorder_config_t *store = config->recorder;
    const uint32_t page_bytes = recorder->log.page_bytes, start = (uint32_t)recorder->reached;
    const uint32_t kind = sheet->page_at ? EDGEECG_PAGE_KIND_DIGEST
                          : store->keep  ? EDGEECG_PAGE_KIND_RECENT
                                         : EDGEECG_PAGE_KIND_WHOLE;
    const uint32_t form = edgeecg_spread(page_bytes / EDGEECG_SMALLEST_PAGE_BYTES) |
                          kind << EDGEECG_PAGE_KIND_SHIFT |
                          (uint32_t)recorder->quality << EDGEECG_PAGE_QUALITY_SHIFT;
    edgeecg_put_word(page, EDGEECG_LOG_MAGIC | EDGEECG_LOG_VERSION << 16 | form << 24);
    /* In this order, each overwrites what the last has too much. */
    edgeecg_put_word(page + EDGEECG_PAGE_RUN_AT, recorder->run);
    edgeecg_put_word(page + EDGEECG_PAGE_START_AT, start);
    page[EDGEECG_PAGE_START_AT + 4] = (uint8_t)(recorder->reached >> 32);
    edgeecg_put_word(page + EDGEECG_PAGE_RATE_AT, config->rate_millihz);
    edgeecg_put_word(page + EDGEECG_PAGE_GAIN_AT,
                     store->counts_per_volt
                         ? store->counts_per_volt | 1u << EDGEECG_PAGE_PER_VOLT_BIT
                         : config->nanovolts_per_count);
    edgeecg_sheet_begin(sheet, start, page_bytes, config->rate_millihz);

    edgeecg_attempt_t attempt;
    edgeecg_attempt_begin(&attempt, sheet, page, -1);
    /* Where a finding may be in two pages, they are numbered. */
    edgeecg_pack_bits(&attempt.packer, recorder->findings, kind ? 32 : 0);
    edgeecg_attempt_end(&attempt);
    if (kind != EDGEECG_PAGE_KIND_DIGEST) {
        edgeecg_attempt_begin(&attempt, sheet, page, 1);
        edgeecg_pack_signal_head(&recorder->signal, &attempt.packer);
        edgeecg_attempt_end(&attempt);
    }
    return page;
}

/* Anything fits an empty page. */
EDGEECG_COLD void edgeecg_recorder_add(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                                       edgeecg_sheet_t *sheet, const edgeecg_event_t *entry) {
    while (!edgeecg_sheet_add_entry(sheet, open_sheet(recorder, config, sheet), entry)) {
        edgeecg_recorder_close(recorder, config, sheet);
    }
}

EDGEECG_OUTLINE EDGEECG_COLD void add_entry(edgeecg_recorder_t *recorder,
                                            const edgeecg_config_t *config,
                                            const edgeecg_event_t *entry) {
    edgeecg_recorder_add(recorder, config, &recorder->sheet, entry);
    if (config->recorder->keep) {
        config->recorder->keep->after_entry(recorder, config, entry);
    }
}

EDGEECG_COLD void edgeecg_recorder_note(edgeecg_recorder_t *recorder,
                                        const edgeecg_config_t *config, edgeecg_entry_kind_t kind,
                                        int64_t sample, uint64_t value) {
    edgeecg_event_t entry;
    edgeecg_zero(&entry, sizeof entry);
    entry.sample = sample;
    entry.kind = kind;
    edgeecg_put_word(entry.as.bytes, (uint32_t)value);
    edgeecg_put_word(entry.as.bytes + 4, (uint32_t)(value >> 32));
    add_entry(recorder, config, &entry);
}

EDGEECG_OUTLINE EDGEECG_COLD void restate(edgeecg_recorder_t *recorder,
                                          const edgeecg_config_t *config) {
    uint64_t settings = recorder->stages;
    recorder->restated = (uint32_t)recorder->reached;
#if EDGEECG_HAS(EDGEECG_STAGE_EPISODES)
    settings |= (uint64_t)edgeecg_thresholds(config) << 32;
#endif
    edgeecg_recorder_note(recorder, config, EDGEECG_ENTRY_SETTINGS, recorder->reached, settings);
    if (recorder->clock_ms) {
        edgeecg_recorder_note(recorder, config, EDGEECG_ENTRY_CLOCK, recorder->clock_sample,
                              recorder->clock_ms);
    }
}

EDGEECG_COLD void edgeecg_recorder_samples(edgeecg_recorder_t *recorder,
                                           const edgeecg_config_t *config, int64_t sample,
                                           const int32_t *samples, uint32_t count) {
    edgeecg_sheet_t *sheet = &recorder->sheet;
    for (int64_t gap = sample - recorder->reached; gap || count;) {
        uint8_t *page = recorder->buffer;
        if (!sheet->is_open) {
            open_sheet(recorder, config, sheet);
        }
        uint32_t taken;
        bool has_room;
        if (gap) {
            taken = gap > EDGEECG_PAGE_LONGEST_GAP ? EDGEECG_PAGE_LONGEST_GAP : (uint32_t)gap;
            taken *= edgeecg_sheet_add_value(sheet, page, (int32_t)taken, EDGEECG_MISSING_SAMPLES);
            gap -= taken;
            has_room = taken && taken < LONG_GAP_SAMPLES;
        } else {
            taken = edgeecg_pack_samples(&recorder->signal, sheet, page, samples, count,
                                         (uint32_t)recorder->reached);
            has_room = taken < EDGEECG_PAGE_IS_FULL;
            taken %= EDGEECG_PAGE_IS_FULL;
            samples += taken;
            count -= taken;
        }
        recorder->reached += taken;
        if (!has_room) {
            edgeecg_recorder_close(recorder, config, sheet);
        }
    }
}

EDGEECG_COLD void edgeecg_recorder_event(edgeecg_recorder_t *recorder,
                                         const edgeecg_config_t *config,
                                         const edgeecg_event_t *event) {
    const uint32_t kind = event->kind;
    /* The beats tell all that these two do. */
    if (kind != EDGEECG_EVENT_FOUND && kind != EDGEECG_EVENT_HEART_RATE && recorder->stages) {
        add_entry(recorder, config, event);
    }
    if (kind == EDGEECG_EVENT_QUALITY) {
        recorder->quality = event->as.quality;
    }
}

EDGEECG_COLD void edgeecg_recorder_minute(edgeecg_recorder_t *recorder,
                                          const edgeecg_config_t *config) {
    if (recorder->is_running && ++recorder->minutes % EDGEECG_RESTATE_MINUTES == 0) {
        if ((int32_t)(recorder->restated - recorder->sheet.start) >= 0) {
            edgeecg_recorder_close(recorder, config, &recorder->sheet);
        }
        restate(recorder, config);
    }
}

EDGEECG_COLD edgeecg_error_t edgeecg_recorder_start(edgeecg_recorder_t *recorder,
                                                    const edgeecg_config_t *config, uint32_t stages,
                                                    int64_t sample) {
    const edgeecg_recorder_config_t *store = config->recorder;
    const uint32_t most = store->keep ? EDGEECG_RECORDER_BUFFER_BYTES / 2 : WHOLE_PAGE_BYTES;
    const uint32_t page = store->page_bytes ? store->page_bytes : most;
    edgeecg_opening_t opening = {EDGEECG_OK, 0, store->run, recorder->is_running};
    if (!store->write || page > most || page < EDGEECG_SMALLEST_PAGE_BYTES || page & (page - 1) ||
        (store->read ? !store->erase || !store->sector_bytes : store->keep || store->erase)) {
        return EDGEECG_ERROR_RECORDER;
    }
    recorder->log.page_bytes = page;
    if (store->read) {
        if (store->keep) {
            store->keep->open(recorder, config, &opening);
        }
        recorder->log.stops = !store->overwrite;
        edgeecg_ring_open(&recorder->log, store, &opening, store->bytes - opening.address);
    } else if (store->run != recorder->run) {
        opening.goes_on = false;
    }
    recorder->is_running = opening.error == EDGEECG_OK;
    if (recorder->is_running && !opening.goes_on) {
        edgeecg_zero(&recorder->run,
                     offsetof(edgeecg_recorder_t, buffer) - offsetof(edgeecg_recorder_t, run));
        recorder->run = opening.run;
        recorder->stages = store->no_findings ? 0 : stages >> EDGEECG_PART_BITS | 1;
        recorder->reached = sample;
        const uint32_t grid = store->step_counts ? store->step_counts : 1;
        const uint32_t tolerance = store->tolerance_uv * 1000u / config->nanovolts_per_count;
        recorder->signal.step = (int32_t)(grid * (2 * (tolerance / grid) + 1));
        if (store->keep) {
            store->keep->start(recorder, config);
        }
        restate(recorder, config);
    }
    return opening.error;
}

#endif
