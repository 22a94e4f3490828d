/* MAX_POOL_2D, AVERAGE_POOL_2D and REDUCE_MAX. Padding takes no part in a result. */
#ifndef EDGEECG_NN_POOL_H
#define EDGEECG_NN_POOL_H

#include "arithmetic.h"

/* How many taps of a window lie in the input, at least one, and where the first of them is. */
static inline int32_t edgeecg_nn_pool_span(const edgeecg_nn_axis_t *axis, int32_t position,
                                           int32_t *first) {
    int32_t start = position * axis->stride - axis->padding, stop = start + axis->taps;
    *first = start < 0 ? 0 : start;
    return (stop > axis->size ? axis->size : stop) - *first;
}

static inline int32_t edgeecg_nn_pool_window(const edgeecg_nn_pool_t *layer, const int8_t *corner,
                                             int32_t height, int32_t width) {
    const int32_t step = layer->channels, length = width * step;
    int32_t best = INT8_MIN, sum = 0;
    for (int32_t row = 0; row < height; row++) {
        const int8_t *line = corner + row * layer->columns.size * step;
        if (layer->average) {
            for (int32_t at = 0; at < length; at += step) {
                sum += line[at];
            }
        } else {
            for (int32_t at = 0; at < length; at += step) {
                best = line[at] > best ? line[at] : best;
            }
        }
    }
    if (!layer->average) {
        return best;
    }
    int32_t count = height * width;
    return (sum > 0 ? sum + count / 2 : sum - count / 2) / count;
}

EDGEECG_NN_KERNEL void edgeecg_nn_pool(const edgeecg_nn_pool_t *layer, const int8_t *input,
                                       int8_t *output) {
    for (int32_t row = 0; row < layer->rows.positions; row++) {
        int32_t top, height = edgeecg_nn_pool_span(&layer->rows, row, &top);
        for (int32_t column = 0; column < layer->columns.positions; column++) {
            int32_t left, width = edgeecg_nn_pool_span(&layer->columns, column, &left);
            const int8_t *corner = input + (top * layer->columns.size + left) * layer->channels;
            for (int32_t channel = 0; channel < layer->channels; channel++) {
                int32_t value = edgeecg_nn_pool_window(layer, corner + channel, height, width);
                *output++ = edgeecg_nn_clamp(value, layer->range.low, layer->range.high);
            }
        }
    }
}

#endif
