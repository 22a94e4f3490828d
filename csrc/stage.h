/* What the stages share: bounded integer helpers, taps, and running a model. */
#ifndef EDGEECG_STAGE_H
#define EDGEECG_STAGE_H

#include <stdbool.h>

#include "config.h"
#include "dsp.h"

static inline int32_t edgeecg_min(int32_t a, int32_t b) {
    return a < b ? a : b;
}

static inline int32_t edgeecg_max(int32_t a, int32_t b) {
    return a > b ? a : b;
}

static inline int32_t edgeecg_clamp(int32_t value, int32_t low, int32_t high) {
    return edgeecg_min(edgeecg_max(value, low), high);
}

/* `value` is above INT32_MIN. */
static inline int32_t edgeecg_abs(int32_t value) {
    return value < 0 ? -value : value;
}

static inline int8_t edgeecg_to_int8(int32_t value) {
    return (int8_t)EDGEECG_SATURATE(value, 8);
}

/* The square root, rounded down. */
uint32_t edgeecg_sqrt(uint32_t value);

/* The sum of products. `count` is a multiple of 24. */
int32_t edgeecg_dot(const int16_t *a, const int16_t *b, int32_t count);

/* Moves an even `count` of means a share of the way to their values, which are within 2^15. */
void edgeecg_blend(int16_t *means, const int16_t *values, int32_t count, int32_t share_q12);

/* 256 log2(value), within 2; 0 for 0. */
int32_t edgeecg_log2_q8(uint32_t value);

/* memset(memory, 0, bytes) without a C library. */
void edgeecg_zero(void *memory, size_t bytes);

/* memcpy() likewise. */
void edgeecg_copy(void *target, const void *source, size_t bytes);

static inline void edgeecg_tap(const edgeecg_config_t *config, edgeecg_tap_t tap, const void *data,
                               size_t bytes) {
    if (EDGEECG_TAPS && config->on_tap) {
        config->on_tap(config->user, tap, data, bytes);
    }
}

/* What a stage expects of its network, which has one output. */
typedef struct {
    uint8_t input_count, output_bytes;
    uint16_t input_bytes;
    uint16_t fewer_input_bytes; /* of a network that reads fewer features; or the same */
} edgeecg_layout_t;

/* Runs a model of one output. Its inputs lie end to end from inputs[0], so that they form one
 * row of `input_tap`; the output goes to the tap after it. */
static inline void edgeecg_infer(const edgeecg_config_t *config, const edgeecg_model_t *model,
                                 edgeecg_tap_t input_tap, const int8_t *const inputs[],
                                 int8_t *output) {
    edgeecg_tap(config, input_tap, inputs[0], model->input_bytes);
    model->run(model, inputs, &output, config->arena);
    edgeecg_tap(config, (edgeecg_tap_t)(input_tap + 1), output, model->output_bytes);
}

#endif
