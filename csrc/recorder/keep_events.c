#include "keep_events.h"

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)

static uint32_t samples_in(const edgeecg_config_t *config, uint32_t seconds) {
    return seconds * config->rate_millihz / 1000;
}

/* One sector more is being filled, and one is for the rounding. */
static EDGEECG_COLD void open_recent(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                                     edgeecg_opening_t *opening) {
    const uint32_t bytes = EDGEECG_RING_BYTES_PER_SAMPLE * samples_in(config, EDGEECG_RING_S);
    recorder->recent.page_bytes = recorder->log.page_bytes;
    edgeecg_ring_open(&recorder->recent, config->recorder, opening,
                      bytes + 2 * config->recorder->sector_bytes);
}

static EDGEECG_COLD void after_entry(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                                     const edgeecg_event_t *entry) {
    edgeecg_recorder_add(recorder, config, &recorder->digest, entry);
    recorder->findings++;

    const edgeecg_episode_t *episode = &entry->as.episode;
    const uint32_t margin = samples_in(config, EDGEECG_STRIP_MARGIN_S);
    int64_t first = entry->sample - margin;
    if (entry->kind == EDGEECG_ENTRY_BUTTON) {
        first = entry->sample - samples_in(config, EDGEECG_BEFORE_BUTTON_S);
    } else if (entry->kind != EDGEECG_EVENT_EPISODE ||
               (episode->ended && episode->kind < EDGEECG_EPISODE_AF)) {
        return;
    } else if (episode->ended) {
        first += edgeecg_ms_to_many_samples(config->rate_millihz, episode->duration_ms);
    }
    edgeecg_range_t *wanted = &recorder->wanted;
    if (wanted->first >= wanted->stop || first < wanted->first) {
        wanted->first = first;
    }
    /* In a gap, a press lies ahead of the pages. */
    wanted->stop = (entry->sample > recorder->reached ? entry->sample : recorder->reached) + margin;
}

/* From the newest page back to the sample `first`, but for those that start within `kept`. It uses
 * the open page's buffer, so none may be open. */
EDGEECG_OUTLINE EDGEECG_COLD void copy_back(edgeecg_recorder_t *recorder,
                                            const edgeecg_recorder_config_t *store, uint32_t kind,
                                            uint32_t run, int64_t first) {
    edgeecg_ring_t *recent = &recorder->recent;
    uint8_t *page = recorder->buffer;
    int64_t start = INT64_MAX;
    for (uint32_t age = 1; age <= recent->next && age <= recent->slots && start > first; age++) {
        const uint32_t sequence = recent->next - age;
        if (edgeecg_ring_examine(recent, store, sequence) != EDGEECG_SLOT_SOUND ||
            !edgeecg_ring_read(recent, store, sequence, 0, page, recent->page_bytes)) {
            continue;
        }
        if (edgeecg_page_run(page) != run) {
            break;
        }
        start = edgeecg_page_start(page);
        if (start < recorder->kept.first || start >= recorder->kept.stop) {
            page[EDGEECG_PAGE_FORM_AT] ^=
                (uint8_t)((EDGEECG_PAGE_KIND_RECENT ^ kind) << EDGEECG_PAGE_KIND_SHIFT);
            edgeecg_ring_append(&recorder->log, store, page);
        }
    }
}

static EDGEECG_COLD void after_page(edgeecg_recorder_t *recorder, const edgeecg_config_t *config) {
    edgeecg_range_t *wanted = &recorder->wanted, *kept = &recorder->kept;
    if (wanted->first < wanted->stop) {
        copy_back(recorder, config->recorder, EDGEECG_PAGE_KIND_STRIP, recorder->run,
                  wanted->first);
        if (wanted->first > kept->stop || wanted->first < kept->first) {
            kept->first = wanted->first;
        }
        kept->stop = wanted->first = recorder->reached;
    }
    /* So the findings that no digest holds are always in the recent pages. */
    if ((uint32_t)recorder->reached - recorder->digest.start > samples_in(config, EDGEECG_RING_S)) {
        edgeecg_recorder_close(recorder, config, &recorder->digest);
    }
}

/* Puts the header of the ring's newest page into the buffer. */
static bool read_newest(edgeecg_recorder_t *recorder, const edgeecg_config_t *config,
                        edgeecg_ring_t *ring) {
    return ring->found && edgeecg_ring_read(ring, config->recorder, ring->found - 1, 0,
                                            recorder->buffer, EDGEECG_PAGE_HEADER_BYTES);
}

/* The last run ended with findings that no digest holds, and perhaps within a strip. So its last
 * pages are kept. */
static EDGEECG_COLD void rescue(edgeecg_recorder_t *recorder, const edgeecg_config_t *config) {
    const uint8_t *header = recorder->buffer;
    if (!read_newest(recorder, config, &recorder->recent)) {
        return;
    }
    const uint32_t run = edgeecg_page_run(header);
    const int64_t first = edgeecg_page_start(header) - samples_in(config, EDGEECG_RING_S) - 1;
    /* A device that resets again and again must not fill the log with copies. */
    if (read_newest(recorder, config, &recorder->log) && edgeecg_page_run(header) == run &&
        edgeecg_page_kind(header) == EDGEECG_PAGE_KIND_RESCUED) {
        recorder->kept.first = edgeecg_page_start(header);
        recorder->kept.stop = INT64_MAX;
    }
    copy_back(recorder, config->recorder, EDGEECG_PAGE_KIND_RESCUED, run, first);
    edgeecg_zero(&recorder->kept, sizeof recorder->kept);
}

static EDGEECG_COLD void start_run(edgeecg_recorder_t *recorder, const edgeecg_config_t *config) {
    recorder->digest.page_at = sizeof recorder->buffer / 2;
    rescue(recorder, config);
}

const edgeecg_keeping_t edgeecg_keep_events = {open_recent, start_run, after_entry, after_page};

#endif
