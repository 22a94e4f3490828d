/* CONV_2D, DEPTHWISE_CONV_2D and FULLY_CONNECTED in plain C, for any shape and scale. */
#ifndef EDGEECG_NN_CONV_H
#define EDGEECG_NN_CONV_H

#include "arithmetic.h"

static inline uint32_t edgeecg_nn_conv_dot(const int8_t *input, int32_t zero_point,
                                           const int8_t *weights, int32_t count) {
    uint32_t sum = 0;
    for (int32_t at = 0; at < count; at++) {
        sum += (uint32_t)((int16_t)(input[at] - zero_point) * weights[at]);
    }
    return sum;
}

/* One filter on one window. `input` points at the first channel of the filter's group. */
static inline int32_t edgeecg_nn_conv_sum(const edgeecg_nn_conv_t *layer, const int8_t *input,
                                          const int8_t *weights, int32_t depth, int32_t row,
                                          int32_t column) {
    const edgeecg_nn_axis_t *rows = &layer->rows, *columns = &layer->columns;
    /* How many taps of a row lie end to end in the input. */
    const int32_t run = depth == layer->channels && columns->dilation == 1 ? columns->taps : 1;
    uint32_t sum = 0;
    int32_t y = row * rows->stride - rows->padding;
    for (int32_t down = rows->taps; down > 0; down--, y += rows->dilation) {
        int32_t x = column * columns->stride - columns->padding;
        for (int32_t across = columns->taps; across > 0; across -= run, x += columns->dilation) {
            const int32_t first = x < 0 ? 0 : x;
            const int32_t stop = x + run > columns->size ? columns->size : x + run;
            if (y >= 0 && y < rows->size && first < stop) {
                sum += edgeecg_nn_conv_dot(input + (y * columns->size + first) * layer->channels,
                                           layer->input_zero_point, weights + (first - x) * depth,
                                           (stop - first) * depth);
            }
            weights += run * depth;
        }
    }
    return (int32_t)sum;
}

/* Requantising keeps the order of sums, so only the largest of a pool needs it. */
static inline int32_t edgeecg_nn_conv_pooled(const edgeecg_nn_conv_t *layer, const int8_t *input,
                                             const int8_t *weights, int32_t depth, int32_t top,
                                             int32_t left) {
    int32_t best = INT32_MIN;
    for (int32_t row = top; row < top + layer->pool_rows; row++) {
        for (int32_t column = left; column < left + layer->pool_columns; column++) {
            int32_t sum = edgeecg_nn_conv_sum(layer, input, weights, depth, row, column);
            best = sum > best ? sum : best;
        }
    }
    return best;
}

EDGEECG_NN_KERNEL void edgeecg_nn_conv(const edgeecg_nn_conv_t *layer, const int8_t *input,
                                       int8_t *output) {
    const int32_t depth = layer->group_channels;
    for (int32_t top = 0; top < layer->rows.positions; top += layer->pool_rows) {
        for (int32_t left = 0; left < layer->columns.positions; left += layer->pool_columns) {
            const int8_t *weights = layer->weights;
            const edgeecg_nn_filter_t *filter = layer->filters;
            for (int32_t first = 0; first < layer->channels; first += depth) {
                for (int32_t count = layer->group_filters; count > 0; count--, filter++) {
                    int32_t sum =
                        edgeecg_nn_conv_pooled(layer, input + first, weights, depth, top, left);
                    sum = edgeecg_nn_wrapping_add(sum, filter->bias);
                    *output++ = edgeecg_nn_requantise(sum, &filter->scale, &layer->range);
                    weights += layer->rows.taps * layer->columns.taps * depth;
                }
            }
        }
    }
}

#endif
