/* EDGEECG_GRU: a GRU, or with one gate a plain recurrent layer. Each sequence starts from zero.
 *
 * The state keeps 16 bits, and only the weights see it as int8. The scratch holds that state, the
 * int8 form of a zero state, and that of the state behind the reset gate: 4 bytes a unit. */
#ifndef EDGEECG_NN_GRU_H
#define EDGEECG_NN_GRU_H

#include "gates.h"

#define EDGEECG_NN_GRU_LARGEST_SUM_Q12 (1 << 24)

typedef struct {
    const int8_t *input, *last, *reset;
} edgeecg_nn_gru_sources_t;

EDGEECG_OUTLINE int32_t edgeecg_nn_gru_sum_q12(const edgeecg_nn_dense_t *part, int32_t row,
                                               const int8_t *values) {
    const edgeecg_nn_filter_t *filter = &part->filters[row];
    int32_t sum;
    edgeecg_nn_dots(values, part->weights + row * part->depth, part->depth, part->input_zero_point,
                    &sum, 1);
    sum = edgeecg_nn_rescale(edgeecg_nn_wrapping_add(sum, filter->bias), &filter->scale);
    return edgeecg_nn_within(sum, -EDGEECG_NN_GRU_LARGEST_SUM_Q12, EDGEECG_NN_GRU_LARGEST_SUM_Q12);
}

/* `value` times the gate of that row. The sigmoid of an int16 stays below one. */
EDGEECG_OUTLINE int32_t edgeecg_nn_gru_gated(const edgeecg_nn_gru_t *layer, int32_t row,
                                             const edgeecg_nn_gru_sources_t *from, int32_t value) {
    const int32_t sum_q12 = edgeecg_nn_gru_sum_q12(&layer->on_input, row, from->input) +
                            edgeecg_nn_gru_sum_q12(&layer->on_state, row, from->last);
    const int32_t gate_q15 = edgeecg_nn_sigmoid_q15(
        layer->sigmoid_q16, edgeecg_nn_within(sum_q12, INT16_MIN, INT16_MAX));
    return edgeecg_nn_multiply_q31(value, gate_q15 << 16);
}

static inline int16_t edgeecg_nn_gru_next_q15(const edgeecg_nn_gru_t *layer, int32_t unit,
                                              const edgeecg_nn_gru_sources_t *from,
                                              int32_t state_q15) {
    const int32_t units = layer->on_state.depth, row = layer->on_state.units - units + unit;
    int32_t sum_q12 = edgeecg_nn_gru_sum_q12(&layer->on_state, row, from->reset);
    if (layer->reset == EDGEECG_NN_RESET_AFTER) {
        sum_q12 = edgeecg_nn_gru_gated(layer, units + unit, from, sum_q12);
    }
    sum_q12 += edgeecg_nn_gru_sum_q12(&layer->on_input, row, from->input);
    int32_t next_q15 = edgeecg_nn_tanh_q15(layer->sigmoid_q16,
                                           edgeecg_nn_within(sum_q12, INT16_MIN, INT16_MAX), 0);
    if (layer->reset != EDGEECG_NN_NO_GATES) {
        next_q15 += edgeecg_nn_gru_gated(layer, unit, from, state_q15 - next_q15);
    }
    return (int16_t)next_q15;
}

EDGEECG_OUTLINE int8_t edgeecg_nn_gru_output(const edgeecg_nn_gru_t *layer, int32_t state_q15) {
    return edgeecg_nn_requantise(state_q15, &layer->output_scale, &layer->on_state.range);
}

EDGEECG_OUTLINE void edgeecg_nn_gru(const edgeecg_nn_gru_t *layer, const int8_t *input,
                                    int8_t *output, void *scratch) {
    const int32_t units = layer->on_state.depth;
    const int resets_first = layer->reset == EDGEECG_NN_RESET_BEFORE;
    int16_t *states_q15 = (int16_t *)scratch;
    int8_t *zeros = (int8_t *)(states_q15 + units), *reset = zeros + units;
    for (int32_t sequence = 0; sequence < layer->sequences; sequence++) {
        edgeecg_nn_gru_sources_t from = {input, zeros, zeros};
        edgeecg_nn_clear_state(states_q15, (uint32_t)units * sizeof *states_q15);
        for (int32_t unit = 0; unit < units; unit++) {
            zeros[unit] = edgeecg_nn_gru_output(layer, states_q15[unit]);
        }
        for (int32_t step = 0; step < layer->on_input.rows; step++) {
            from.input = input;
            from.reset = resets_first ? reset : from.last;
            for (int32_t unit = 0; resets_first && unit < units; unit++) {
                reset[unit] = edgeecg_nn_gru_output(
                    layer, edgeecg_nn_gru_gated(layer, units + unit, &from, states_q15[unit]));
            }
            for (int32_t unit = 0; unit < units; unit++) {
                states_q15[unit] = edgeecg_nn_gru_next_q15(layer, unit, &from, states_q15[unit]);
                output[unit] = edgeecg_nn_gru_output(layer, states_q15[unit]);
            }
            from.last = output;
            input += layer->on_input.depth;
            output += units;
        }
    }
}

#endif
