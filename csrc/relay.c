#include "relay.h"

#include "edgeecg.h"

#if EDGEECG_HAS(EDGEECG_PART_RELAY)

/* The next sample to be pushed. */
static inline int64_t now(const edgeecg_t *ecg) {
    return ecg->samples + ecg->waiting;
}

#if EDGEECG_HAS(EDGEECG_STAGE_TOTALS)

EDGEECG_OUTLINE EDGEECG_COLD const edgeecg_tally_input_t *
input_of(const edgeecg_t *ecg, edgeecg_tally_input_t *input, int64_t sample) {
    input->now = sample;
    input->config = ecg->config;
    input->af = input->ventricular = NULL;
#if EDGEECG_HAS(EDGEECG_STAGE_AF)
    input->af = ecg->config->rhythm_models.af ? &ecg->rhythms.af.episode : NULL;
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    input->ventricular = &ecg->rhythms.ventricular.episode;
#endif
    return input;
}

static void tell_totals(edgeecg_t *ecg, const edgeecg_event_t *event) {
    edgeecg_tally_input_t input;
    edgeecg_tally_event(&ecg->tally, input_of(ecg, &input, event->sample), event);
}

EDGEECG_COLD edgeecg_error_t edgeecg_totals(edgeecg_t *ecg, edgeecg_totals_span_t span,
                                            edgeecg_totals_t *totals) {
    if (!ecg || !ecg->config || !totals || (uint32_t)span >= EDGEECG_SPAN_COUNT ||
        !EDGEECG_RUNS(ecg, EDGEECG_STAGE_TOTALS)) {
        return EDGEECG_ERROR_ARGUMENT;
    }
    edgeecg_tally_input_t input;
    edgeecg_tally_read(&ecg->tally, input_of(ecg, &input, now(ecg)), span, totals);
    return EDGEECG_OK;
}

#endif

static EDGEECG_COLD void relay_event(void *user, const edgeecg_event_t *event) {
    edgeecg_t *ecg = (edgeecg_t *)user;
    const edgeecg_config_t *config = ecg->relay.given;
#define EDGEECG_ON_EVENT(stage, call)                                                              \
    if (EDGEECG_RUNS(ecg, stage)) {                                                                \
        call;                                                                                      \
    }
#include "stage_table.h"
    config->on_event(config->user, event);
}

#if EDGEECG_TAPS
static void relay_tap(void *user, edgeecg_tap_t tap, const void *data, size_t bytes) {
    edgeecg_tap(((edgeecg_t *)user)->relay.given, tap, data, bytes);
}
#endif

EDGEECG_COLD void edgeecg_relay_start(edgeecg_t *ecg) {
    edgeecg_relay_t *relay = &ecg->relay;
    if (EDGEECG_RUNS(ecg, EDGEECG_PART_RELAY)) {
        relay->given = ecg->config;
        edgeecg_copy(&relay->config, ecg->config, sizeof relay->config);
        relay->config.on_event = relay_event;
#if EDGEECG_TAPS
        relay->config.on_tap = relay->given->on_tap ? relay_tap : NULL;
#endif
        relay->config.user = ecg;
        ecg->config = &relay->config;
    }
}

#if EDGEECG_HAS(EDGEECG_PART_FINDINGS)
static void report_ongoing(edgeecg_t *ecg) {
    static const uint16_t offsets[] = {
#define EDGEECG_FINDING(member) offsetof(edgeecg_t, member),
#include "stage_table.h"
    };
    for (size_t at = 0; at < sizeof offsets / sizeof *offsets; at++) {
        const edgeecg_finding_t *finding = (const void *)((const char *)ecg + offsets[at]);
        if (finding->reported) {
            edgeecg_event_t event;
            edgeecg_describe_finding(finding, EDGEECG_EVENT_ONGOING, &event);
            relay_event(ecg, &event);
        }
    }
}
#endif

EDGEECG_COLD void edgeecg_relay_frame(edgeecg_t *ecg) {
    if (!ecg->running || !EDGEECG_RUNS(ecg, EDGEECG_PART_RELAY) ||
        ++ecg->minute_frames < EDGEECG_MINUTE_FRAMES) {
        return;
    }
    ecg->minute_frames = 0;
#if EDGEECG_HAS(EDGEECG_PART_FINDINGS)
    report_ongoing(ecg);
#endif
#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)
    edgeecg_recorder_minute(&ecg->recorder, ecg->config);
#endif
}

#if EDGEECG_HAS(EDGEECG_STAGE_RECORDER)

EDGEECG_COLD edgeecg_error_t edgeecg_open_store(edgeecg_t *ecg) {
    ecg->recorder.quality = ecg->quality.state;
    const edgeecg_error_t error =
        EDGEECG_RUNS(ecg, EDGEECG_STAGE_RECORDER) && ecg->config->recorder
            ? edgeecg_recorder_start(&ecg->recorder, ecg->config, ecg->stages, ecg->samples)
            : EDGEECG_OK;
    ecg->config = error == EDGEECG_OK ? ecg->config : NULL;
    return error;
}

EDGEECG_COLD edgeecg_error_t edgeecg_init(edgeecg_t *ecg, const edgeecg_config_t *config) {
    const edgeecg_error_t error = edgeecg_begin(ecg, config);
    return error == EDGEECG_OK ? edgeecg_open_store(ecg) : error;
}

EDGEECG_COLD void edgeecg_relay_flush(edgeecg_t *ecg) {
    if (ecg->recorder.is_running) {
        edgeecg_recorder_flush(&ecg->recorder, ecg->config, ecg->samples);
    }
}

static bool is_recording(const edgeecg_t *ecg) {
    return ecg && ecg->config && ecg->recorder.is_running;
}

EDGEECG_COLD edgeecg_error_t edgeecg_record_button(edgeecg_t *ecg, uint8_t button) {
    if (!is_recording(ecg)) {
        return EDGEECG_ERROR_RECORDER;
    }
    edgeecg_recorder_note(&ecg->recorder, ecg->config, EDGEECG_ENTRY_BUTTON, now(ecg), button);
    if (!ecg->running) { /* in a gap no page fills, perhaps until the battery is flat */
        edgeecg_relay_flush(ecg);
    }
    return EDGEECG_OK;
}

EDGEECG_COLD edgeecg_error_t edgeecg_record_time(edgeecg_t *ecg, uint64_t unix_ms) {
    if (!is_recording(ecg)) {
        return EDGEECG_ERROR_RECORDER;
    }
    ecg->recorder.clock_sample = now(ecg);
    ecg->recorder.clock_ms = unix_ms;
    edgeecg_recorder_note(&ecg->recorder, ecg->config, EDGEECG_ENTRY_CLOCK, now(ecg), unix_ms);
    return EDGEECG_OK;
}

EDGEECG_COLD edgeecg_error_t edgeecg_recorder_status(const edgeecg_t *ecg,
                                                     edgeecg_recorder_status_t *status) {
    if (!is_recording(ecg) || !status) {
        return status ? EDGEECG_ERROR_RECORDER : EDGEECG_ERROR_ARGUMENT;
    }
    const edgeecg_ring_t *log = &ecg->recorder.log;
    status->pages = log->next;
    status->capacity = log->slots;
    status->lost_pages = log->lost + ecg->recorder.recent.lost;
    status->full = edgeecg_ring_is_full(log);
    return EDGEECG_OK;
}

#endif

#endif
