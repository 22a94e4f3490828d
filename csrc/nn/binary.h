/* ADD, SUB and MUL. */
#ifndef EDGEECG_NN_BINARY_H
#define EDGEECG_NN_BINARY_H

#include "arithmetic.h"

/* Terms gain 20 fractional bits on their way to the common scale: below 2^28, then halved. */
#define EDGEECG_NN_SUM_ONE (1 << 20)

EDGEECG_OUTLINE void edgeecg_nn_binary(const edgeecg_nn_binary_t *layer, const int8_t *first,
                                       const int8_t *second, int8_t *output) {
    int32_t at_first = 0, at_second = 0;
    for (int32_t at = 0; at < layer->count; at++) {
        /* A period is at most its operand's size, but the analyser cannot read nested members.
         * NOLINTBEGIN(clang-analyzer-core.UndefinedBinaryOperatorResult) */
        int32_t a = first[at_first] - layer->first.zero_point;
        int32_t b = second[at_second] - layer->second.zero_point;
        /* NOLINTEND(clang-analyzer-core.UndefinedBinaryOperatorResult) */
        int32_t result = a * b;
        if (layer->operation != EDGEECG_NN_MUL) {
            a = edgeecg_nn_rescale(a * EDGEECG_NN_SUM_ONE, &layer->first.scale);
            b = edgeecg_nn_rescale(b * EDGEECG_NN_SUM_ONE, &layer->second.scale);
            result = layer->operation == EDGEECG_NN_ADD ? a + b : a - b;
        }
        output[at] = edgeecg_nn_requantise(result, &layer->scale, &layer->range);
        at_first = at_first + 1 == layer->first.period ? 0 : at_first + 1;
        at_second = at_second + 1 == layer->second.period ? 0 : at_second + 1;
    }
}

#endif
