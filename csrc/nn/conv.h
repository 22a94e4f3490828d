/* CONV_2D and DEPTHWISE_CONV_2D in plain C, for any shape and scale. */
#ifndef EDGEECG_NN_CONV_H
#define EDGEECG_NN_CONV_H

#include "dense.h"

/* So many filters of a group share the work of placing a window. */
#define EDGEECG_NN_BLOCK 8

typedef struct {
    const int8_t *input;   /* at the group's first channel */
    const int8_t *weights; /* of the first filter */
    int32_t filter_size, count;
} edgeecg_nn_block_t;

/* Adds one window to the sum of each filter. */
static inline void edgeecg_nn_conv_window(const edgeecg_nn_conv_t *layer,
                                          const edgeecg_nn_block_t *block, int32_t row,
                                          int32_t column, uint32_t *sums) {
    const edgeecg_nn_axis_t *rows = &layer->rows, *columns = &layer->columns;
    const int32_t depth = layer->group_channels;
    /* How many taps of a row lie end to end in the input. */
    const int32_t run = depth == layer->channels && columns->dilation == 1 ? columns->taps : 1;
    const int8_t *weights = block->weights;
    int32_t y = row * rows->stride - rows->padding;
    for (int32_t down = rows->taps; down > 0; down--, y += rows->dilation) {
        int32_t x = column * columns->stride - columns->padding;
        for (int32_t across = columns->taps; across > 0; across -= run, x += columns->dilation) {
            const int32_t first = x < 0 ? 0 : x;
            const int32_t stop = x + run > columns->size ? columns->size : x + run;
            if (y >= 0 && y < rows->size && first < stop) {
                const int32_t count = (stop - first) * depth;
                const int8_t *start = block->input + (y * columns->size + first) * layer->channels;
                int32_t end = (stop - x) * depth;
                for (int32_t at = 0; at < block->count; at++, end += block->filter_size) {
                    sums[at] += edgeecg_nn_plain_dot(start + count, weights + end, count,
                                                     layer->input_zero_point);
                }
            }
            weights += run * depth;
        }
    }
}

/* Requantising keeps the order of sums, so only the largest of a pool needs it. */
static inline void edgeecg_nn_conv_block(const edgeecg_nn_conv_t *layer,
                                         const edgeecg_nn_block_t *block, int32_t top, int32_t left,
                                         int32_t *best) {
    uint32_t sums[EDGEECG_NN_BLOCK];
    for (int32_t at = 0; at < block->count; at++) {
        sums[at] = 0;
        best[at] = INT32_MIN;
    }
    for (int32_t row = top; row < top + layer->pool_rows; row++) {
        for (int32_t column = left; column < left + layer->pool_columns; column++) {
            edgeecg_nn_conv_window(layer, block, row, column, sums);
            for (int32_t at = 0; at < block->count; at++) {
                best[at] = (int32_t)sums[at] > best[at] ? (int32_t)sums[at] : best[at];
                sums[at] = 0;
            }
        }
    }
}

static inline void edgeecg_nn_conv_outputs(const edgeecg_nn_conv_t *layer,
                                           const edgeecg_nn_block_t *block,
                                           const edgeecg_nn_filter_t *filter, int32_t top,
                                           int32_t left, int8_t *output) {
    int32_t best[EDGEECG_NN_BLOCK];
    edgeecg_nn_conv_block(layer, block, top, left, best);
    for (int32_t at = 0; at < block->count; at++, filter++) {
        int32_t sum = edgeecg_nn_wrapping_add(best[at], filter->bias);
        output[at] = edgeecg_nn_requantise(sum, &filter->scale, &layer->range);
    }
}

/* Every filter at one output position. Gives the end of its outputs. */
static inline int8_t *edgeecg_nn_conv_position(const edgeecg_nn_conv_t *layer, const int8_t *input,
                                               int32_t top, int32_t left, int8_t *output) {
    const edgeecg_nn_filter_t *filter = layer->filters;
    edgeecg_nn_block_t block;
    block.weights = layer->weights;
    block.filter_size = layer->rows.taps * layer->columns.taps * layer->group_channels;
    for (int32_t channel = 0; channel < layer->channels; channel += layer->group_channels) {
        block.input = input + channel;
        for (int32_t rest = layer->group_filters; rest > 0; rest -= block.count) {
            block.count = rest < EDGEECG_NN_BLOCK ? rest : EDGEECG_NN_BLOCK;
            edgeecg_nn_conv_outputs(layer, &block, filter, top, left, output);
            filter += block.count;
            output += block.count;
            block.weights += block.count * block.filter_size;
        }
    }
    return output;
}

EDGEECG_OUTLINE void edgeecg_nn_conv(const edgeecg_nn_conv_t *layer, const int8_t *input,
                                     int8_t *output) {
    for (int32_t top = 0; top < layer->rows.positions; top += layer->pool_rows) {
        for (int32_t left = 0; left < layer->columns.positions; left += layer->pool_columns) {
            output = edgeecg_nn_conv_position(layer, input, top, left, output);
        }
    }
}

#endif
