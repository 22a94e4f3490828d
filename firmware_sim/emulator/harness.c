/* Starts the core, and logs what it reports. The workstation calls edgeecg_push() itself.
 *
 * A record is a header and its bytes. The log ends at unmapped memory, so overrunning it faults. */
#include "edgeecg_setup.h"

extern edgeecg_t instance;
extern edgeecg_config_t instance_config;

typedef struct {
    uint16_t tag; /* a tap, or EDGEECG_TAP_COUNT for an event */
    uint16_t bytes;
    uint32_t taken; /* samples that the core had reached */
} header_t;

/* volatile keeps the compiler from calling memcpy, which would be charged to the core's flash. */
volatile header_t *log_end;

static void log_tap(void *user, edgeecg_tap_t tag, const void *data, size_t bytes) {
    volatile header_t *header = log_end;
    (void)user;
    header->tag = (uint16_t)tag;
    header->bytes = (uint16_t)bytes;
    header->taken = (uint32_t)instance.samples;
    log_end = header + 1 + (bytes + sizeof *header - 1) / sizeof *header;
    while (bytes--) {
        ((volatile uint8_t *)(header + 1))[bytes] = ((const uint8_t *)data)[bytes];
    }
}

static void log_event(void *user, const edgeecg_event_t *event) {
    log_tap(user, EDGEECG_TAP_COUNT, event, sizeof *event);
}

edgeecg_error_t harness_start(header_t *log) {
    log_end = log;
    edgeecg_setup(&instance_config);
    instance_config.on_event = log_event;
    instance_config.on_tap = log_tap;
    return edgeecg_init(&instance, &instance_config);
}
