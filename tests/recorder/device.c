/* The core as a shared library, whose store is the test's. */
#include <string.h>

#include "edgeecg_setup.h"

typedef bool write_t(void *, uint32_t, const uint8_t *, size_t);
typedef bool read_t(void *, uint32_t, uint8_t *, size_t);
typedef bool erase_t(void *, uint32_t);

edgeecg_t ecg;
const size_t saved_bytes = EDGEECG_SAVED_BYTES;
static edgeecg_config_t config;
static edgeecg_recorder_config_t store;

static void ignore(void *user, const edgeecg_event_t *event) {
    (void)user, (void)event;
}

/* `choices` are in the order of device.py's Choices. */
int boot(write_t *write, read_t *read, erase_t *erase, const uint32_t *choices, const void *saved) {
    memset(&ecg, 0xA5, sizeof ecg);
    store = (edgeecg_recorder_config_t){
        .write = write,
        .read = read,
        .erase = erase,
        .bytes = choices[0],
        .sector_bytes = choices[1],
        .page_bytes = choices[2],
        .keep = choices[3] ? &edgeecg_keep_events : NULL,
        .overwrite = choices[4],
        .run = choices[5],
    };
    edgeecg_setup(&config);
    config.on_event = ignore;
    config.recorder = &store;
    return saved ? edgeecg_restore(&ecg, &config, saved, saved_bytes) : edgeecg_init(&ecg, &config);
}
