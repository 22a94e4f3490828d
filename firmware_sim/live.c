#include "live.h"

#include "deltas.h"
#include "edgeecg_setup.h"
#include "sampler.h"
#include "serial.h"
#include "session.h"

#define STATUS_INTERVAL_SAMPLES (EDGEECG_SETUP_RATE_MILLIHZ / 1000u)

static bool sends_signal;
static uint32_t last_status_position;

void live_start(uint16_t tag, bool send_signal) {
    sends_signal = send_signal;
    last_status_position = 0;
    session_start(PROTOCOL_MODE_LIVE, tag, EDGEECG_SETUP_RATE_MILLIHZ,
                  EDGEECG_SETUP_NANOVOLTS_PER_COUNT);
    sampler_start();
}

bool live_has_work(void) {
    return session_mode() == PROTOCOL_MODE_LIVE && sampler_has_block();
}

static void send_run(const int32_t *samples, size_t count) {
    uint8_t payload[4 + SAMPLER_BLOCK * DELTAS_MAX_SAMPLE_BYTES];
    protocol_put_u32(payload, session_position());
    if (samples) {
        size_t length = 4 + deltas_encode(samples, count, payload + 4);
        serial_send(PROTOCOL_MESSAGE_SIGNAL, session_tag(), payload, length);
    } else {
        protocol_put_u32(payload + 4, (uint32_t)count);
        serial_send(PROTOCOL_MESSAGE_GAP, session_tag(), payload, 8);
    }
}

void live_work(void) {
    int32_t block[SAMPLER_BLOCK];
    bool is_gap;
    size_t count = sampler_take(block, &is_gap);
    const int32_t *samples = is_gap ? NULL : block;
    if (sends_signal) {
        send_run(samples, count);
    }
    session_push(samples, count);
    if (is_gap) {
        session_forget_wearer(); /* the electrodes may have gone to someone else */
    }
    if (session_position() - last_status_position >= STATUS_INTERVAL_SAMPLES) {
        last_status_position = session_position();
        session_send_status(session_tag());
    }
}
