/* The messages of the serial link, which docs/protocol.md describes. Python reads these numbers.
 *
 * Everything is little-endian, as every supported chip is, so structures go out as they are. */
#ifndef PROTOCOL_H
#define PROTOCOL_H

#include <stdint.h>

#define PROTOCOL_VERSION 1
#define PROTOCOL_BAUD 115200
#define PROTOCOL_MAX_PAYLOAD 192
#define PROTOCOL_INFO_BYTES 144
#define PROTOCOL_RHYTHM_INFO_BYTES 32 /* follow those */
#define PROTOCOL_OWN_INFO_BYTES 16    /* and then these */
#define PROTOCOL_BOOT_TAG 0           /* of the session that the device starts by itself */

typedef enum {
    PROTOCOL_MESSAGE_HELLO = 1,     /* asks for INFO; with a u32 offset, for MORE_INFO */
    PROTOCOL_MESSAGE_LIVE = 2,      /* starts a session on the ADC; u8: also send the signal */
    PROTOCOL_MESSAGE_REPLAY = 3,    /* starts a replay; u32 rate_millihz, u32 nanovolts_per_count */
    PROTOCOL_MESSAGE_STOP = 4,      /* completes the last beats and ends the session */
    PROTOCOL_MESSAGE_SIGNAL = 5,    /* either way: u32 position, then deltas */
    PROTOCOL_MESSAGE_GAP = 6,       /* either way: u32 position, u32 count */
    PROTOCOL_MESSAGE_INFO = 7,      /* the image's description */
    PROTOCOL_MESSAGE_STATUS = 8,    /* protocol_status_t: the answer, unless another is named */
    PROTOCOL_MESSAGE_EVENT = 9,     /* u32 index in the session, then edgeecg_event_t */
    PROTOCOL_MESSAGE_VERDICT = 10,  /* asks, empty; answers: i32 error, edgeecg_verdict_t */
    PROTOCOL_MESSAGE_OWN = 11,      /* asks, u32 offset; answers: the own network's description */
    PROTOCOL_MESSAGE_MORE_INFO = 12 /* a part of the description that follows INFO's */
} protocol_message_t;

typedef enum {
    PROTOCOL_MODE_STOPPED = 0,
    PROTOCOL_MODE_LIVE = 1,
    PROTOCOL_MODE_REPLAY = 2
} protocol_mode_t;

/* Counts start with the session, and wrap. */
typedef struct {
    uint64_t cycles;              /* spent in the core; 0 on a chip without a counter */
    uint32_t longest_push_cycles; /* of one block of samples */
    uint32_t mode;                /* protocol_mode_t */
    uint32_t position;            /* samples taken, gaps included */
    uint32_t events;
    uint32_t events_crc;      /* of all events, so that lost ones can still be compared */
    uint32_t rejected_frames; /* damaged or not understood */
    uint32_t serial_overruns; /* times that received bytes found no room */
    uint32_t sample_overruns; /* ADC samples that found no room, and became a gap */
    uint32_t stack_bytes;     /* the deepest use since reset */
    int32_t error;            /* edgeecg_error_t of the session's start */
} protocol_status_t;

static inline uint32_t protocol_get_u32(const uint8_t *bytes) {
    return (uint32_t)bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 |
           (uint32_t)bytes[3] << 24;
}

static inline void protocol_put_u32(uint8_t *bytes, uint32_t value) {
    for (int index = 0; index < 4; index++) {
        bytes[index] = (uint8_t)(value >> (8 * index));
    }
}

#endif
