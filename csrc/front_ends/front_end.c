#include "chip.h"

#define PATIENCE_US (EDGEECG_FRONT_END_PATIENCE_MS * 1000u)
/* A chip's clock may be slower than the caller's by one part in this many. */
#define CLOCK_TOLERANCE 32u

static uint32_t read_clock(const edgeecg_front_end_t *front_end) {
    return front_end->config->now_us(front_end->config->user);
}

static void report(const edgeecg_front_end_t *front_end, const int32_t *samples, size_t count) {
    const edgeecg_front_end_config_t *config = front_end->config;
    config->on_samples(config->user, samples, count, samples ? 0 : EDGEECG_GAP);
}

/* Reports a gap for the samples that are due by now, except the last `held`. A sample counts as
 * due a quarter of a period early, since the one before may have been noticed that late. */
static void report_missing(edgeecg_front_end_t *front_end, uint32_t now_us, size_t held) {
    uint32_t period_us = front_end->period_us;
    uint32_t due = (now_us - front_end->reported_us + period_us / 4) / period_us;
    if (due > held) {
        uint32_t missing = due - (uint32_t)held;
        front_end->reported_us += missing * period_us;
        report(front_end, NULL, missing);
    }
}

static void report_runs(const edgeecg_front_end_t *front_end, const edgeecg_chip_batch_t *batch) {
    for (size_t first = 0, end = 0; first < batch->count; first = end) {
        bool invalid = batch->samples[first] == EDGEECG_CHIP_INVALID;
        while (end < batch->count && (batch->samples[end] == EDGEECG_CHIP_INVALID) == invalid) {
            end++;
        }
        report(front_end, invalid ? NULL : &batch->samples[first], end - first);
    }
}

/* Without a FIFO nothing tells of a missed sample but the time. So this follows when the chip
 * converts: about a period after the last time, and never later than the poll that noticed. */
static void follow_conversions(edgeecg_front_end_t *front_end, uint32_t now_us) {
    report_missing(front_end, now_us, 1);
    front_end->reported_us += front_end->period_us + front_end->period_us / CLOCK_TOLERANCE;
    if (front_end->reported_us - now_us < UINT32_MAX / 2) {
        front_end->reported_us = now_us;
    }
}

static void report_batch(edgeecg_front_end_t *front_end, edgeecg_chip_batch_t *batch,
                         uint32_t now_us) {
    if (front_end->interrupted) {
        report_missing(front_end, now_us, batch->count);
    }
    if (front_end->interrupted || front_end->chip->has_fifo) {
        front_end->reported_us = now_us;
    } else {
        follow_conversions(front_end, now_us);
    }
    front_end->interrupted = false;
    for (size_t at = 0; at < batch->count && front_end->unsettled; at++) {
        batch->samples[at] = EDGEECG_CHIP_INVALID;
        front_end->unsettled--;
    }
    report_runs(front_end, batch);
}

static edgeecg_front_end_error_t set_up(edgeecg_front_end_t *front_end, uint32_t now_us) {
    front_end->heard_us = now_us;
    front_end->unsettled = front_end->chip->settling_ms * 1000u / front_end->period_us;
    front_end->in_step = false;
    front_end->interrupted = true;
    edgeecg_front_end_error_t error = front_end->chip->set_up(front_end);
    front_end->is_set_up = error == EDGEECG_FRONT_END_OK;
    return error;
}

/* The power may have only just come back. So a chip that answers is reset once more, when it has
 * surely been up for long enough. */
static void set_up_again(edgeecg_front_end_t *front_end, uint32_t now_us) {
    const uint32_t power_up_us = front_end->chip->power_up_ms * 1000u;
    const edgeecg_front_end_error_t error = set_up(front_end, now_us);
    front_end->error = error ? error : EDGEECG_FRONT_END_SILENT;
    front_end->has_power = power_up_us && !error && !front_end->has_power;
    if (front_end->has_power) {
        front_end->is_set_up = false;
        front_end->heard_us = now_us + power_up_us - PATIENCE_US;
    }
}

static bool find(const uint16_t *list, uint32_t scale, uint32_t wanted, uint8_t *index) {
    for (*index = 0; list[*index]; ++*index) {
        if (list[*index] * scale == wanted) {
            return true;
        }
    }
    return false;
}

edgeecg_front_end_error_t edgeecg_front_end_start(edgeecg_front_end_t *front_end,
                                                  const edgeecg_chip_t *chip,
                                                  const edgeecg_front_end_config_t *config) {
    if (!front_end) {
        return EDGEECG_FRONT_END_ARGUMENT;
    }
    front_end->chip = NULL; /* so that a poll refuses a state whose start was refused */
    if (!chip || !config || !config->transfer || !config->now_us || !config->on_samples ||
        !(chip->has_fifo || (config->data_ready && config->wait_us))) {
        return EDGEECG_FRONT_END_ARGUMENT;
    }
    uint32_t gain = config->gain ? config->gain : chip->gains[0];
    if (!find(chip->rates_hz, 1000, config->rate_millihz, &front_end->rate_index)) {
        return EDGEECG_FRONT_END_RATE;
    }
    if (!find(chip->gains, 1, gain, &front_end->gain_index)) {
        return EDGEECG_FRONT_END_GAIN;
    }
    /* A reference is under 4 V, which is below 2^32 nV. */
    uint32_t two_counts_nv = chip->reference_mv * 1000000u / gain >> (chip->bits - 2);
    front_end->nanovolts_per_count = (two_counts_nv + 1) / 2;
    front_end->chip = chip;
    front_end->config = config;
    front_end->period_us = 1000000000u / config->rate_millihz;
    front_end->has_power = false;
    front_end->reported_us = read_clock(front_end);
    for (uint32_t halves = 2u * chip->power_up_ms; halves; halves--) {
        config->wait_us(config->user, 500);
    }
    front_end->error = set_up(front_end, read_clock(front_end));
    return front_end->error;
}

edgeecg_front_end_error_t edgeecg_front_end_poll(edgeecg_front_end_t *front_end) {
    if (!front_end || !front_end->chip) {
        return EDGEECG_FRONT_END_ARGUMENT;
    }
    uint32_t now_us = read_clock(front_end);
    edgeecg_chip_batch_t batch;
    batch.count = 0;
    edgeecg_chip_result_t result =
        front_end->is_set_up ? front_end->chip->read(front_end, &batch) : EDGEECG_CHIP_FAILED;
    front_end->interrupted |= result != EDGEECG_CHIP_READ;

    if (result == EDGEECG_CHIP_READ && batch.count) {
        front_end->heard_us = now_us;
        front_end->error = EDGEECG_FRONT_END_OK;
        report_batch(front_end, &batch, now_us);
    } else if (result == EDGEECG_CHIP_OVERFLOW) {
        front_end->heard_us = now_us;
        report_missing(front_end, now_us, 0);
    } else if (now_us - front_end->heard_us >= PATIENCE_US) {
        set_up_again(front_end, now_us);
    }
    if (front_end->error) {
        report_missing(front_end, now_us, 0);
    }
    return front_end->error;
}
