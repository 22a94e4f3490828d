#include "frame.h"

#include <stdbool.h>

#include "crc32.h"

/* COBS in place. Byte 0, and each byte that stands for a zero, holds the distance to the next
 * such byte; the last one points just past the end. */
static void stuff(uint8_t *bytes, size_t length) {
    size_t next = length;
    bytes[0] = 0;
    for (size_t at = length; at--;) {
        if (bytes[at] == 0) {
            bytes[at] = (uint8_t)(next - at);
            next = at;
        }
    }
}

/* No byte is zero, so every step advances. */
static bool unstuff(uint8_t *bytes, size_t length) {
    size_t at = 0;
    while (at < length) {
        size_t distance = bytes[at];
        bytes[at] = 0;
        at += distance;
    }
    return at == length;
}

static frame_result_t decode(uint8_t *bytes, size_t length, frame_t *frame) {
    if (length < 1 + FRAME_HEADER_BYTES + FRAME_CRC_BYTES || length > FRAME_MAX_BYTES ||
        !unstuff(bytes, length)) {
        return FRAME_DAMAGED;
    }
    const uint8_t *body = bytes + 1;
    size_t checked = length - 1 - FRAME_CRC_BYTES;
    if (edgeecg_crc32(0, body, checked) != protocol_get_u32(body + checked)) {
        return FRAME_DAMAGED;
    }
    if (body[0] != PROTOCOL_VERSION) {
        return FRAME_OTHER_VERSION;
    }
    frame->message = body[1];
    frame->tag = (uint16_t)(body[2] | body[3] << 8);
    frame->payload = body + FRAME_HEADER_BYTES;
    frame->length = checked - FRAME_HEADER_BYTES;
    return FRAME_GOOD;
}

frame_result_t frame_parse(frame_parser_t *parser, uint8_t byte, frame_t *frame) {
    size_t length = parser->length;
    if (byte == 0) {
        parser->length = 0;
        return length ? decode(parser->bytes, length, frame) : FRAME_INCOMPLETE;
    }
    if (length < FRAME_MAX_BYTES) {
        parser->bytes[length] = byte;
    }
    if (length <= FRAME_MAX_BYTES) {
        parser->length++;
    }
    return FRAME_INCOMPLETE;
}

size_t frame_encode(const frame_t *frame, uint8_t wire[FRAME_MAX_WIRE_BYTES]) {
    uint8_t *body = wire + 2;
    protocol_put_u32(body,
                     PROTOCOL_VERSION | (uint32_t)frame->message << 8 | (uint32_t)frame->tag << 16);
    for (size_t at = 0; at < frame->length; at++) {
        body[FRAME_HEADER_BYTES + at] = frame->payload[at];
    }
    size_t checked = FRAME_HEADER_BYTES + frame->length;
    protocol_put_u32(body + checked, edgeecg_crc32(0, body, checked));

    size_t stuffed = 1 + checked + FRAME_CRC_BYTES;
    stuff(wire + 1, stuffed);
    wire[0] = wire[1 + stuffed] = 0;
    return stuffed + 2;
}
