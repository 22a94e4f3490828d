/* Starts the core, and logs what it reports. The workstation calls edgeecg_push() itself.
 *
 * A record is a header and its bytes. The log ends at unmapped memory, so overrunning it faults. */
#include "edgeecg_setup.h"

extern edgeecg_t instance;
extern edgeecg_config_t instance_config;

#define EVENT_TAG EDGEECG_TAP_COUNT
#define PAGE_TAG (EVENT_TAG + 1)
#define TOTALS_TAG (EVENT_TAG + 2)

/* A library from an earlier release has none of these. */
#ifdef EDGEECG_SAVED_BYTES
#define HAS_TOTALS EDGEECG_HAS(EDGEECG_STAGE_TOTALS)
#define HAS_RECORDER EDGEECG_HAS(EDGEECG_STAGE_RECORDER)
#endif

typedef struct {
    uint16_t tag; /* a tap, or one of the three below */
    uint16_t bytes;
    uint32_t taken; /* samples that the core had reached */
} header_t;

/* volatile keeps the compiler from calling memcpy, which would be charged to the core's flash. */
volatile header_t *log_end;

static void log_record(uint32_t tag, const void *data, size_t bytes) {
    volatile header_t *header = log_end;
    header->tag = (uint16_t)tag;
    header->bytes = (uint16_t)bytes;
    header->taken = (uint32_t)instance.samples;
    log_end = header + 1 + (bytes + sizeof *header - 1) / sizeof *header;
    while (bytes--) {
        ((volatile uint8_t *)(header + 1))[bytes] = ((const uint8_t *)data)[bytes];
    }
}

static void log_tap(void *user, edgeecg_tap_t tap, const void *data, size_t bytes) {
    (void)user;
    log_record(tap, data, bytes);
}

static void log_event(void *user, const edgeecg_event_t *event) {
    (void)user;
    log_record(EVENT_TAG, event, sizeof *event);
}

/* What the workstation chooses for a run. */
typedef struct {
    volatile uint8_t *flash;
    uint32_t flash_bytes, sector_bytes, page_bytes, keep_events, tolerance_uv, period_minutes;
} choices_t;

#if HAS_RECORDER
static edgeecg_recorder_config_t store;

/* As in a NOR flash, a write only clears bits. */
static bool write_flash(void *user, uint32_t address, const uint8_t *page, size_t bytes) {
    volatile uint8_t *flash = ((const choices_t *)user)->flash + address;
    for (size_t at = 0; at < bytes; at++) {
        flash[at] &= page[at];
    }
    if (edgeecg_page_kind(page) != EDGEECG_PAGE_KIND_RECENT) {
        log_record(PAGE_TAG, (const void *)flash, bytes);
    }
    return true;
}

static bool read_flash(void *user, uint32_t address, uint8_t *bytes, size_t count) {
    while (count--) {
        bytes[count] = ((const choices_t *)user)->flash[address + count];
    }
    return true;
}

static bool erase_flash(void *user, uint32_t address) {
    for (uint32_t at = 0; at < store.sector_bytes; at++) {
        ((const choices_t *)user)->flash[address + at] = 0xFF;
    }
    return true;
}
#endif

edgeecg_error_t harness_start(header_t *log, choices_t *choices) {
    (void)choices;
    log_end = log;
    edgeecg_setup(&instance_config);
    instance_config.on_event = log_event;
    instance_config.on_tap = log_tap;
#if HAS_TOTALS
    instance_config.period_minutes = (uint16_t)choices->period_minutes;
#endif
#if HAS_RECORDER
    store.write = write_flash;
    store.read = read_flash;
    store.erase = erase_flash;
    store.user = choices;
    store.bytes = choices->flash_bytes;
    store.sector_bytes = choices->sector_bytes;
    store.page_bytes = choices->page_bytes;
    store.overwrite = true;
#if EDGEECG_TAPS
    store.keep = choices->keep_events ? &edgeecg_keep_events : NULL;
#endif
    store.tolerance_uv = (uint16_t)choices->tolerance_uv;
    instance_config.recorder = &store;
#endif
    return edgeecg_init(&instance, &instance_config);
}

edgeecg_error_t harness_press(void) {
#if HAS_RECORDER
    return edgeecg_record_button(&instance, 0);
#else
    return EDGEECG_OK;
#endif
}

/* Only in the build with taps, so that the other is charged for no more than firmware needs. */
edgeecg_error_t harness_reset(void) {
#if defined(EDGEECG_SAVED_BYTES) && EDGEECG_TAPS
    static uint8_t saved[EDGEECG_SAVED_BYTES];
    const edgeecg_error_t error = edgeecg_save(&instance, saved, sizeof saved);
    for (size_t at = 0; at < sizeof instance; at++) {
        ((volatile uint8_t *)&instance)[at] = 0xA5;
    }
    return error ? error : edgeecg_restore(&instance, &instance_config, saved, sizeof saved);
#else
    return EDGEECG_OK;
#endif
}

edgeecg_error_t harness_finish(void) {
#if HAS_TOTALS
    for (int span = 0; span < EDGEECG_SPAN_COUNT; span++) {
        edgeecg_totals_t totals;
        edgeecg_totals(&instance, (edgeecg_totals_span_t)span, &totals);
        log_record(TOTALS_TAG, &totals, sizeof totals);
    }
#endif
    return EDGEECG_OK;
}
