/* A whole patch: an interrupt fills a ring, the core finds the beats, and the recorder stores both
 * in a NOR flash. It goes on after a reset or a power cut. Not a medical device. */
#include "board.h"
#include "nor_flash.h"
#include "ring.h"

#if !EDGEECG_HAS(EDGEECG_STAGE_RECORDER)
#error "Export with the recorder, as in: edgeecg export --profile full --stages recorder,totals"
#endif

#define SAVE_EVERY_SAMPLES (20 * EDGEECG_SETUP_RATE_MILLIHZ / 1000)
#define LONGEST_SLEEP_MS 600000 /* after more, what the core has learnt is of little use */

typedef struct {
    volatile uint64_t next_ms; /* the time of the sample after the state; 0 while that is written */
    uint8_t state[EDGEECG_SAVED_BYTES];
} retained_t;

static edgeecg_recorder_config_t store = {
    .write = nor_write,
    .read = nor_read,
    .erase = nor_erase,
    .sector_bytes = NOR_SECTOR_BYTES,
    .overwrite = true,
};
static edgeecg_config_t config;
static edgeecg_t ecg;

/* The log has every finding already. Here a product would light an LED, or tell a phone. */
static void on_event(void *user, const edgeecg_event_t *event) {
    (void)user, (void)event;
}

int main(void) {
    retained_t *retained = board_retained_ram(sizeof *retained);
    const uint64_t start_ms = board_start_sampling();
    const uint64_t slept_ms = start_ms - retained->next_ms;

    store.bytes = board_flash_bytes();
    edgeecg_setup(&config);
    config.on_event = on_event;
    config.recorder = &store;
    const void *state = slept_ms < LONGEST_SLEEP_MS ? retained->state : NULL;
    const edgeecg_error_t error = edgeecg_restore(&ecg, &config, state, sizeof retained->state);
    if (error == EDGEECG_OK) {
        const uint64_t missed = (slept_ms * EDGEECG_SETUP_RATE_MILLIHZ + 500000) / 1000000;
        edgeecg_push(&ecg, NULL, (size_t)missed, EDGEECG_GAP);
    } else if (error != EDGEECG_ERROR_STATE) { /* with that one, it has started afresh */
        return 1;
    }
    edgeecg_record_time(&ecg, start_ms);

    for (uint64_t pushed = 0, saved = 0; !board_must_stop(); board_sleep()) {
        pushed += ring_push_into(&ecg);
        if (board_button_was_pressed()) {
            edgeecg_record_button(&ecg, 0);
        }
        if (pushed - saved >= SAVE_EVERY_SAMPLES) {
            saved = pushed;
            retained->next_ms = 0;
            edgeecg_save(&ecg, retained->state, sizeof retained->state);
            retained->next_ms = start_ms + pushed * 1000000 / EDGEECG_SETUP_RATE_MILLIHZ;
        }
    }
    edgeecg_flush(&ecg);
    return 0;
}
