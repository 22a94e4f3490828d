/* What a driver gives front_end.c, which keeps the time and reports the gaps for all of them. */
#ifndef EDGEECG_CHIP_H
#define EDGEECG_CHIP_H

#include "front_end.h"

#define EDGEECG_CHIP_BATCH 32
/* In place of a sample whose time is right and whose value is not. */
#define EDGEECG_CHIP_INVALID INT32_MIN

typedef struct {
    int32_t samples[EDGEECG_CHIP_BATCH];
    size_t count;
} edgeecg_chip_batch_t;

typedef enum {
    EDGEECG_CHIP_READ,     /* the batch, which may be empty, follows the last one */
    EDGEECG_CHIP_OVERFLOW, /* samples were lost, and the chip goes on from now */
    EDGEECG_CHIP_FAILED    /* samples may have been lost, and the chip may be gone */
} edgeecg_chip_result_t;

struct edgeecg_chip {
    const uint16_t *rates_hz, *gains; /* each ends with 0; the first gain is the default */
    uint16_t reference_mv;            /* full scale at a gain of 1, either way */
    uint8_t bits;                     /* of a sample, with its sign */
    uint8_t settling_ms;              /* from set_up to the first valid sample */
    bool has_fifo;
    uint8_t power_up_ms; /* a reset counts only this long after the power came on */
    edgeecg_front_end_error_t (*set_up)(edgeecg_front_end_t *front_end);
    /* Appends to an empty batch, which counts only with EDGEECG_CHIP_READ. */
    edgeecg_chip_result_t (*read)(edgeecg_front_end_t *front_end, edgeecg_chip_batch_t *batch);
};

static inline bool edgeecg_chip_transfer(const edgeecg_front_end_t *front_end, uint8_t *bytes,
                                         size_t count) {
    return front_end->config->transfer(front_end->config->user, bytes, count);
}

static inline uint32_t edgeecg_chip_u24(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 16 | (uint32_t)bytes[1] << 8 | bytes[2];
}

/* The value of a two's complement number below 2^bits. */
static inline int32_t edgeecg_chip_signed(uint32_t code, unsigned bits) {
    uint32_t sign = 1u << (bits - 1);
    return (int32_t)(code ^ sign) - (int32_t)sign;
}

#endif
