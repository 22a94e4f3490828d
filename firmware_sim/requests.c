#include "requests.h"

#include "board.h"
#include "deltas.h"
#include "edgeecg_setup.h"
#include "live.h"
#include "sampler.h"
#include "serial.h"
#include "session.h"

#define INFO_BYTES (PROTOCOL_INFO_BYTES + PROTOCOL_RHYTHM_INFO_BYTES + PROTOCOL_OWN_INFO_BYTES)
#ifndef MORE_INFO_BYTES
#define MORE_INFO_BYTES 0
#endif

/* `edgeecg build` fills this in after linking, when the image's hash and sizes are known. */
const uint8_t firmware_info[INFO_BYTES + MORE_INFO_BYTES] = {1};

void requests_announce(uint16_t tag) {
    serial_send(PROTOCOL_MESSAGE_INFO, tag, firmware_info, INFO_BYTES);
}

/* From the offset that `frame` asks for. A part that is shorter than a whole payload is the last.
 */
static void send_part(protocol_message_t message, const frame_t *frame, const void *whole,
                      uint32_t length) {
    const uint32_t asked = protocol_get_u32(frame->payload);
    const uint32_t start = asked < length ? asked : length, left = length - start;
    serial_send(message, frame->tag, (const uint8_t *)whole + start,
                left < PROTOCOL_MAX_PAYLOAD ? left : PROTOCOL_MAX_PAYLOAD);
}

/* Samples are taken only where the last ones ended, so a repeated frame changes nothing. */
static bool continues_replay(const frame_t *frame) {
    return session_mode() == PROTOCOL_MODE_REPLAY &&
           protocol_get_u32(frame->payload) == session_position();
}

/* In the ADC's blocks, so that a replay costs the cycles that live samples would. */
static void replay_signal(const frame_t *frame) {
    deltas_reader_t reader = {frame->payload + 4, frame->payload + frame->length, 0};
    while (reader.next < reader.end) {
        int32_t block[SAMPLER_BLOCK];
        size_t count = 0;
        while (count < SAMPLER_BLOCK && deltas_read(&reader, &block[count])) {
            count++;
        }
        session_push(block, count);
    }
}

/* Returns whether the request is one that this firmware knows. */
static bool carry_out(const frame_t *frame) {
    const uint8_t *payload = frame->payload;
    if (frame->message == PROTOCOL_MESSAGE_LIVE && frame->length == 1) {
        live_start(frame->tag, payload[0] != 0);
    } else if (frame->message == PROTOCOL_MESSAGE_REPLAY && frame->length == 8) {
        board_stop_sampling();
        session_start(PROTOCOL_MODE_REPLAY, frame->tag, protocol_get_u32(payload),
                      protocol_get_u32(payload + 4));
    } else if (frame->message == PROTOCOL_MESSAGE_STOP) {
        board_stop_sampling();
        session_stop();
    } else if (frame->message == PROTOCOL_MESSAGE_SIGNAL && frame->length >= 4) {
        if (continues_replay(frame)) {
            replay_signal(frame);
        }
    } else if (frame->message == PROTOCOL_MESSAGE_GAP && frame->length == 8) {
        if (continues_replay(frame)) {
            session_push(NULL, protocol_get_u32(payload + 4));
        }
    } else {
        return false;
    }
    return true;
}

void requests_serve(void) {
    frame_t frame;
    frame_result_t result = serial_receive(&frame);
    if (result == FRAME_OTHER_VERSION) {
        requests_announce(session_tag()); /* its header tells the host which version we speak */
    } else if (result == FRAME_GOOD && frame.message == PROTOCOL_MESSAGE_HELLO &&
               frame.length == 4) {
        send_part(PROTOCOL_MESSAGE_MORE_INFO, &frame, firmware_info + INFO_BYTES, MORE_INFO_BYTES);
    } else if (result == FRAME_GOOD && frame.message == PROTOCOL_MESSAGE_HELLO) {
        requests_announce(frame.tag);
    } else if (result == FRAME_GOOD && frame.message == PROTOCOL_MESSAGE_VERDICT && !frame.length) {
        session_send_verdict(frame.tag);
#ifdef EDGEECG_SETUP_OWN_DESCRIPTION
    } else if (result == FRAME_GOOD && frame.message == PROTOCOL_MESSAGE_OWN && frame.length == 4) {
        static const char text[] = EDGEECG_SETUP_OWN_DESCRIPTION;
        send_part(PROTOCOL_MESSAGE_OWN, &frame, text, sizeof text - 1);
#endif
    } else if (result == FRAME_GOOD && carry_out(&frame)) {
        session_send_status(frame.tag);
    } else if (result != FRAME_INCOMPLETE) {
        session_note_rejected_frame();
    }
}
