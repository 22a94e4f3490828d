#include "session.h"

#include "cpu.h"
#include "crc32.h"
#include "edgeecg_setup.h"
#include "sampler.h"
#include "serial.h"
#include "spi_front_end.h"

static edgeecg_config_t config;
static edgeecg_t ecg;
static protocol_status_t status;
static uint16_t start_tag;
static uint32_t earlier_serial_overruns;
static uint32_t timer_start; /* moves on while events are sent, which is not the core's time */

static void send_event(void *user, const edgeecg_event_t *event) {
    uint32_t entered = cpu_cycles();
    uint8_t payload[sizeof status.events + sizeof *event];
    (void)user;
    protocol_put_u32(payload, status.events++);
    for (size_t at = 0; at < sizeof *event; at++) {
        payload[sizeof status.events + at] = ((const uint8_t *)event)[at];
    }
    status.events_crc = edgeecg_crc32(status.events_crc, event, sizeof *event);
    serial_send(PROTOCOL_MESSAGE_EVENT, start_tag, payload, sizeof payload);
    timer_start += cpu_cycles() - entered;
}

static void stop_timer(void) {
    uint32_t cycles = cpu_cycles() - timer_start;
    status.cycles += cycles;
    if (cycles > status.longest_push_cycles) {
        status.longest_push_cycles = cycles;
    }
}

void session_start(protocol_mode_t mode, uint16_t tag, uint32_t rate_millihz,
                   uint32_t nanovolts_per_count) {
    edgeecg_setup(&config);
    config.rate_millihz = rate_millihz;
    config.nanovolts_per_count = nanovolts_per_count;
    config.on_event = send_event;
    start_tag = tag;
    earlier_serial_overruns = serial_overruns();
    status = (protocol_status_t){0};
    status.error = edgeecg_init(&ecg, &config);
    status.mode = status.error == EDGEECG_OK ? mode : PROTOCOL_MODE_STOPPED;
}

void session_push(const int32_t *samples, size_t count) {
    timer_start = cpu_cycles();
    edgeecg_push(&ecg, samples, count, samples ? 0 : EDGEECG_GAP);
    stop_timer();
    status.position += (uint32_t)count;
}

void session_forget_wearer(void) {
#if EDGEECG_HAS(EDGEECG_STAGE_IDENTITY)
    edgeecg_forget(&ecg);
#endif
}

void session_stop(void) {
    if (status.mode != PROTOCOL_MODE_STOPPED) {
        timer_start = cpu_cycles();
        edgeecg_flush(&ecg);
        stop_timer();
        status.mode = PROTOCOL_MODE_STOPPED;
    }
}

void session_note_rejected_frame(void) {
    status.rejected_frames++;
}

void session_send_status(uint16_t tag) {
    status.serial_overruns = serial_overruns() - earlier_serial_overruns;
    if (status.mode == PROTOCOL_MODE_LIVE) {
        status.sample_overruns = sampler_overruns();
    }
    status.stack_bytes = cpu_stack_bytes();
#if BOARD_USES_SPI
    struct {
        protocol_status_t status;
        int32_t front_end_error;
    } longer = {status, spi_front_end_error()};
    serial_send(PROTOCOL_MESSAGE_STATUS, tag, &longer, sizeof status + sizeof(int32_t));
#else
    serial_send(PROTOCOL_MESSAGE_STATUS, tag, &status, sizeof status);
#endif
}

void session_send_verdict(uint16_t tag) {
    struct {
        int32_t error;
        edgeecg_verdict_t verdict;
    } answer = {EDGEECG_ERROR_MODEL, {0, 0, 0, 0}};
#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)
    answer.error = status.error ? status.error : edgeecg_verdict(&ecg, &answer.verdict);
#endif
    serial_send(PROTOCOL_MESSAGE_VERDICT, tag, &answer, sizeof answer);
}

protocol_mode_t session_mode(void) {
    return (protocol_mode_t)status.mode;
}

uint16_t session_tag(void) {
    return start_tag;
}

uint32_t session_position(void) {
    return status.position;
}
