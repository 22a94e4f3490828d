/* EDGEECG_NORMALISE: each group to a mean of 0 and a variance of 1, with one rounding to int8. */
#ifndef EDGEECG_NN_NORMALISE_H
#define EDGEECG_NN_NORMALISE_H

#include "arithmetic.h"

/* The layer's scale over the root of `variance`, which is 1 to 2^57. */
static inline edgeecg_nn_scale_t edgeecg_nn_over_root(const edgeecg_nn_scale_t *scale,
                                                      uint64_t variance) {
    edgeecg_nn_scale_t result = {0, scale->shift - 13};
    for (; variance >> 30; variance >>= 2) {
        result.shift--;
    }
    uint32_t square = (uint32_t)variance, root = 0;
    for (; !(square >> 28); square <<= 2) {
        result.shift++;
    }
    for (uint32_t bit = 1 << 14; bit; bit >>= 1) {
        root += (root + bit) * (root + bit) <= square ? bit : 0;
    }
    result.multiplier = (int32_t)(((uint32_t)scale->multiplier / root) << 13);
    return result;
}

/* A group has at most 2^15 elements, so its squares sum to less than 2^30. Its deviations are taken
 * `size` times, which keeps them whole. */
EDGEECG_OUTLINE void edgeecg_nn_normalise_group(const edgeecg_nn_normalise_t *layer,
                                                const int8_t *input, int8_t *output) {
    const int32_t line = layer->groups * layer->width, end = layer->count * line;
    const int32_t size = layer->count * layer->width;
    int32_t sum = 0, squares = 0;
    for (int32_t first = 0; first < end; first += line) {
        for (int32_t at = first; at < first + layer->width; at++) {
            sum += input[at];
            squares += input[at] * input[at];
        }
    }
    const int64_t variance = (int64_t)size * squares - (int64_t)sum * sum + layer->epsilon;
    const edgeecg_nn_scale_t scale = edgeecg_nn_over_root(&layer->scale, (uint64_t)variance);
    for (int32_t first = 0; first < end; first += line) {
        for (int32_t at = first; at < first + layer->width; at++) {
            output[at] = edgeecg_nn_requantise(size * input[at] - sum, &scale, &layer->range);
        }
    }
}

EDGEECG_OUTLINE void edgeecg_nn_normalise(const edgeecg_nn_normalise_t *layer, const int8_t *input,
                                          int8_t *output) {
    for (int32_t outer = 0; outer < layer->outer; outer++) {
        for (int32_t group = 0; group < layer->groups; group++) {
            const int32_t first = (outer * layer->count * layer->groups + group) * layer->width;
            edgeecg_nn_normalise_group(layer, input + first, output + first);
        }
    }
}

#endif
