#include "serial.h"

#include "board.h"
#include "cpu.h"

/* Holds a whole frame, which is all that a host has in flight. */
#define RING_BYTES 256u

/* One side writes `head` and the other `tail`. Both only grow, and head - tail <= RING_BYTES. */
typedef struct {
    volatile uint32_t head, tail;
    volatile uint8_t bytes[RING_BYTES];
} ring_t;

static ring_t incoming, outgoing;
static volatile uint32_t overruns;
static frame_parser_t parser;

static bool ring_put(ring_t *ring, uint8_t byte) {
    if (ring->head - ring->tail == RING_BYTES) {
        return false;
    }
    ring->bytes[ring->head % RING_BYTES] = byte;
    ring->head++;
    return true;
}

static bool ring_take(ring_t *ring, uint8_t *byte) {
    if (ring->head == ring->tail) {
        return false;
    }
    *byte = ring->bytes[ring->tail % RING_BYTES];
    ring->tail++;
    return true;
}

void serial_received(uint8_t byte) {
    if (!ring_put(&incoming, byte)) {
        serial_note_overrun();
    }
}

void serial_note_overrun(void) {
    overruns++;
}

bool serial_next_to_send(uint8_t *byte) {
    return ring_take(&outgoing, byte);
}

bool serial_has_input(void) {
    return incoming.head != incoming.tail;
}

frame_result_t serial_receive(frame_t *frame) {
    frame_result_t result = FRAME_INCOMPLETE;
    uint8_t byte;
    while (result == FRAME_INCOMPLETE && ring_take(&incoming, &byte)) {
        result = frame_parse(&parser, byte, frame);
    }
    return result;
}

static bool has_room_to_send(void) {
    return outgoing.head - outgoing.tail < RING_BYTES;
}

void serial_send(protocol_message_t message, uint16_t tag, const void *payload, size_t length) {
    /* Not on the stack: events are sent from the core's deepest calls. */
    static uint8_t wire[FRAME_MAX_WIRE_BYTES];
    frame_t frame = {(uint8_t)message, tag, (const uint8_t *)payload, length};
    size_t count = frame_encode(&frame, wire);
    for (size_t at = 0; at < count; at++) {
        while (!ring_put(&outgoing, wire[at])) {
            board_wake_uart();
            cpu_sleep_unless(has_room_to_send);
        }
    }
    board_wake_uart();
}

uint32_t serial_overruns(void) {
    return overruns;
}
