/* Reading a digital front end over the caller's SPI bus. Each chip has a header beside this one.
 *
 * Whatever keeps the chip from giving a valid sample becomes a gap of the right length, so time
 * stays right. The caller owns the state, and calls on one state must not overlap. A poll never
 * waits for a sample, and may run in an interrupt if the callbacks may. */
#ifndef EDGEECG_FRONT_END_H
#define EDGEECG_FRONT_END_H

#include <stdbool.h>

#include "../edgeecg.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A chip that gives no sample for this long is reset and set up again, as after a loss of power. */
#define EDGEECG_FRONT_END_PATIENCE_MS 1000

typedef enum {
    EDGEECG_FRONT_END_OK = 0,
    EDGEECG_FRONT_END_ARGUMENT = -1, /* a required pointer is NULL */
    EDGEECG_FRONT_END_RATE = -2,     /* the chip has no such sample rate */
    EDGEECG_FRONT_END_GAIN = -3,     /* the chip has no such gain */
    EDGEECG_FRONT_END_BUS = -4,      /* `transfer` failed */
    EDGEECG_FRONT_END_ID = -5,       /* another chip answers, or none */
    EDGEECG_FRONT_END_SETTINGS = -6, /* a register does not keep what was written to it */
    EDGEECG_FRONT_END_SILENT = -7    /* set up, but without samples: no clock, or no DRDY */
} edgeecg_front_end_error_t;

typedef struct {
    /* In thousandths of a hertz, as for the core. The chip's header lists its rates. */
    uint32_t rate_millihz;
    /* Of the amplifier; 0 for the chip's default. More is less noisy, and saturates sooner. */
    uint32_t gain;

    /* Selects the chip, sends `bytes` with the top bit first, replaces them with those received,
     * and deselects it. The chip's header gives mode and timing. False when the bus failed. */
    bool (*transfer)(void *user, uint8_t *bytes, size_t count);
    /* A clock that may wrap. It tells how many samples were lost. */
    uint32_t (*now_us)(void *user);
    /* Whether the DRDY pin is low. Only a chip without a FIFO needs this and the next. */
    bool (*data_ready)(void *user);
    /* Waits at least that long: under a millisecond, and only while the chip is set up. */
    void (*wait_us)(void *user, uint32_t microseconds);

    /* Gets what edgeecg_push() takes. For a gap, `samples` is NULL and `flags` EDGEECG_GAP. */
    void (*on_samples)(void *user, const int32_t *samples, size_t count, unsigned flags);
    void *user;

    /* Optional, for the ADS1292R: holds its PWDN/RESET pin low, or lets it go high. */
    void (*set_reset)(void *user, bool low);
} edgeecg_front_end_config_t;

typedef struct edgeecg_chip edgeecg_chip_t;

typedef struct {
    uint32_t nanovolts_per_count; /* for edgeecg_config_t; the rest is private */

    const edgeecg_chip_t *chip;
    const edgeecg_front_end_config_t *config;
    uint32_t period_us;
    uint32_t reported_us; /* samples and gaps have been reported up to this time */
    uint32_t heard_us;    /* of the last sign of life, or the last attempt to set the chip up */
    uint32_t unsettled;   /* samples still to discard since that */
    edgeecg_front_end_error_t error;
    uint8_t rate_index, gain_index; /* in the chip's lists */
    bool is_set_up;
    bool has_power;   /* the last attempt found the chip, so the next one may trust its reset */
    bool in_step;     /* the chip's own clock has locked, and its FIFO was started since */
    bool interrupted; /* an unknown number of samples is missing before the next one */
} edgeecg_front_end_t;

/* Waits for the chip to power up, 40 ms on the ADS1292R. Then resets it, checks its ID, sets rate
 * and gain, and starts it. `config` must stay valid and unchanged. After a fault of the bus or the
 * chip, polling gives gaps and tries again. */
edgeecg_front_end_error_t edgeecg_front_end_start(edgeecg_front_end_t *front_end,
                                                  const edgeecg_chip_t *chip,
                                                  const edgeecg_front_end_config_t *config);

/* Hands what is new to config->on_samples. An error lasts until samples come again, and a lead
 * that is off is none. The chip's header says how often to call; at least once an hour. */
edgeecg_front_end_error_t edgeecg_front_end_poll(edgeecg_front_end_t *front_end);

#ifdef __cplusplus
}
#endif

#endif
