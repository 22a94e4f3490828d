/* Frames on the wire: 0, COBS(version, message, u16 tag, payload, CRC-32), 0.
 *
 * COBS leaves no zero inside a frame, so the next zero ends any damage. */
#ifndef FRAME_H
#define FRAME_H

#include <stddef.h>

#include "protocol.h"

#define FRAME_HEADER_BYTES 4u
#define FRAME_CRC_BYTES 4u
/* Under 255, so that COBS adds exactly one byte. */
#define FRAME_MAX_BYTES (1u + FRAME_HEADER_BYTES + PROTOCOL_MAX_PAYLOAD + FRAME_CRC_BYTES)
#define FRAME_MAX_WIRE_BYTES (FRAME_MAX_BYTES + 2u)

typedef struct {
    uint8_t message; /* protocol_message_t */
    uint16_t tag;
    const uint8_t *payload;
    size_t length; /* at most PROTOCOL_MAX_PAYLOAD */
} frame_t;

/* Starts zeroed. */
typedef struct {
    size_t length; /* stops at FRAME_MAX_BYTES + 1, which marks a frame that is too long */
    uint8_t bytes[FRAME_MAX_BYTES];
} frame_parser_t;

typedef enum {
    FRAME_INCOMPLETE,
    FRAME_GOOD,
    FRAME_DAMAGED,
    FRAME_OTHER_VERSION
} frame_result_t;

/* Takes any byte. On FRAME_GOOD, `frame` is set and points into the parser until the next call. */
frame_result_t frame_parse(frame_parser_t *parser, uint8_t byte, frame_t *frame);

/* Returns how many bytes of `wire` were written. */
size_t frame_encode(const frame_t *frame, uint8_t wire[FRAME_MAX_WIRE_BYTES]);

#endif
