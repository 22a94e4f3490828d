/* UNIDIRECTIONAL_SEQUENCE_LSTM.
 *
 * The state is every sequence's cells in int16, and then their last outputs in int8. Those rest
 * with the zero point's bits flipped, so that a state of zero bytes is the start. */
#ifndef EDGEECG_NN_LSTM_H
#define EDGEECG_NN_LSTM_H

#include "gates.h"

enum {
    EDGEECG_NN_INPUT_GATE,
    EDGEECG_NN_FORGET_GATE,
    EDGEECG_NN_CELL_GATE,
    EDGEECG_NN_OUTPUT_GATE,
    EDGEECG_NN_GATES
};

/* One unit's gates, from this step's input and the last output. */
static inline void edgeecg_nn_lstm_gates(const edgeecg_nn_lstm_t *layer, int32_t unit,
                                         const int8_t *input, const int8_t *hidden,
                                         int32_t *gates_q15) {
    const int32_t row = unit * EDGEECG_NN_GATES;
    int32_t of_input[EDGEECG_NN_GATES], of_hidden[EDGEECG_NN_GATES];
    edgeecg_nn_four_dots(input, layer->input_weights + row * layer->depth, layer->depth,
                         layer->input_zero_point, of_input);
    edgeecg_nn_four_dots(hidden, layer->hidden_weights + row * layer->units, layer->units,
                         layer->hidden_zero_point, of_hidden);
    for (int32_t gate = 0; gate < EDGEECG_NN_GATES; gate++) {
        const int32_t biased = edgeecg_nn_wrapping_add(of_input[gate], layer->biases[row + gate]);
        int32_t sum_q12 = edgeecg_nn_rescale_to_int16(biased, &layer->input_scales[gate]) +
                          edgeecg_nn_rescale_to_int16(of_hidden[gate], &layer->hidden_scales[gate]);
        sum_q12 = edgeecg_nn_within(sum_q12, INT16_MIN, INT16_MAX);
        gates_q15[gate] = gate == EDGEECG_NN_CELL_GATE
                              ? edgeecg_nn_tanh_q15(layer->sigmoid_q16, sum_q12, 0)
                              : edgeecg_nn_sigmoid_q15(layer->sigmoid_q16, sum_q12);
    }
}

/* Every product is of two int16 values. */
static inline void edgeecg_nn_lstm_step(const edgeecg_nn_lstm_t *layer, const int8_t *input,
                                        const int8_t *hidden, int16_t *cells, int8_t *output) {
    for (int32_t unit = 0; unit < layer->units; unit++) {
        int32_t gates[EDGEECG_NN_GATES];
        edgeecg_nn_lstm_gates(layer, unit, input, hidden, gates);
        const int32_t kept = gates[EDGEECG_NN_FORGET_GATE] * cells[unit];
        const int32_t added = gates[EDGEECG_NN_INPUT_GATE] * gates[EDGEECG_NN_CELL_GATE];
        const int32_t sum = edgeecg_nn_rescale_to_int16(kept, &layer->kept_scale) +
                            edgeecg_nn_rescale_to_int16(added, &layer->added_scale);
        cells[unit] = (int16_t)edgeecg_nn_within(sum, layer->cell_low, layer->cell_high);
        const int32_t shown =
            gates[EDGEECG_NN_OUTPUT_GATE] *
            edgeecg_nn_tanh_q15(layer->sigmoid_q16, cells[unit], layer->cell_shift);
        output[unit] = edgeecg_nn_requantise(shown, &layer->output_scale, &layer->range);
    }
}

/* Between a last output and its form in the state, either way. */
static inline void edgeecg_nn_lstm_flip(const edgeecg_nn_lstm_t *layer, const int8_t *from,
                                        int8_t *to) {
    for (int32_t unit = 0; unit < layer->units; unit++) {
        to[unit] = (int8_t)(from[unit] ^ layer->hidden_zero_point);
    }
}

EDGEECG_OUTLINE void edgeecg_nn_lstm(const edgeecg_nn_lstm_t *layer, const int8_t *input,
                                     int8_t *output, int16_t *state) {
    const int32_t units = layer->units;
    for (int32_t sequence = 0; sequence < layer->sequences; sequence++) {
        int8_t *resting = (int8_t *)(state + layer->sequences * units) + sequence * units;
        const int8_t *hidden = resting;
        edgeecg_nn_lstm_flip(layer, resting, resting);
        for (int32_t step = 0; step < layer->steps; step++) {
            const int32_t row = sequence * layer->sequence_stride + step * layer->step_stride;
            edgeecg_nn_lstm_step(layer, input + row * layer->depth, hidden,
                                 state + sequence * units, output + row * units);
            hidden = output + row * units;
        }
        edgeecg_nn_lstm_flip(layer, hidden, resting);
    }
}

#endif
