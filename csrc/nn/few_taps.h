/* DEPTHWISE_CONV_2D of one to three taps, which are too few to repay a tile. It takes the tables of
 * depthwise.h, for one filter a channel, scales below 1/2 and no pooling, and gives the same bits.
 */
#ifndef EDGEECG_NN_FEW_TAPS_H
#define EDGEECG_NN_FEW_TAPS_H

#include "reduce.h"

#ifdef EDGEECG_NN_HELIUM
#include "depthwise_helium.h"
#define edgeecg_nn_one_tap edgeecg_nn_sixteen_channels
#define edgeecg_nn_two_taps edgeecg_nn_sixteen_channels
#define edgeecg_nn_three_taps edgeecg_nn_sixteen_channels
#else

/* `count` outputs of every channel. Backwards, the loop needs no comparison. */
EDGEECG_INLINE void edgeecg_nn_few_taps_line(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                             int8_t *output, int32_t count, int32_t step,
                                             int32_t output_step, int32_t taps) {
    const edgeecg_nn_filter_t *filter = (const edgeecg_nn_filter_t *)layer->filters;
    const int8_t *weights = layer->weights;
    const int32_t zero_point = layer->range.zero_point;
    const int32_t second = taps > 1 ? layer->walk.reads[1] : 0;
    const int32_t third = taps > 2 ? layer->walk.reads[2] : 0;
    for (const int8_t *end = output + layer->filter_count; output != end; output++, input++) {
        const edgeecg_nn_reducer_t by = edgeecg_nn_reducer_of(&filter->scale);
        const int32_t bias = filter++->bias, a = weights[0], b = weights[1];
        const int32_t c = taps > 2 ? weights[2] : 0;
        weights += taps > 2 ? 4 : 2;
        int32_t from = count * step, to = (count - 1) * output_step;
        do {
            from -= step;
            const int8_t *x = input + from;
            int32_t sum = bias + a * x[0];
            sum += taps > 1 ? b * x[second] : 0;
            sum += taps > 2 ? c * x[third] : 0;
            output[to] = edgeecg_nn_saturate(edgeecg_nn_reduce(sum, by, zero_point));
        } while ((to -= output_step) >= 0);
    }
}

/* The lines run along the longer axis. */
EDGEECG_INLINE void edgeecg_nn_few_taps(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                        int8_t *output, int32_t taps) {
    const edgeecg_nn_walk_t *walk = &layer->walk;
    const int32_t channels = layer->filter_count, row = walk->columns * channels;
    const int32_t across = walk->columns >= walk->rows;
    for (int32_t line = 0; line < (across ? walk->rows : walk->columns); line++) {
        edgeecg_nn_few_taps_line(
            layer, input + line * (across ? walk->row_step : walk->column_step),
            output + line * (across ? row : channels), across ? walk->columns : walk->rows,
            across ? walk->column_step : walk->row_step, across ? channels : row, taps);
    }
    edgeecg_nn_activate(&layer->range, output, output + walk->rows * row);
}

EDGEECG_OUTLINE void edgeecg_nn_one_tap(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                        int8_t *output) {
    edgeecg_nn_few_taps(layer, input, output, 1);
}

EDGEECG_OUTLINE void edgeecg_nn_two_taps(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                         int8_t *output) {
    edgeecg_nn_few_taps(layer, input, output, 2);
}

EDGEECG_OUTLINE void edgeecg_nn_three_taps(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                           int8_t *output) {
    edgeecg_nn_few_taps(layer, input, output, 3);
}

#endif

#endif
