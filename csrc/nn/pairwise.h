/* MAXIMUM, MINIMUM, PRELU and SQUARED_DIFFERENCE. */
#ifndef EDGEECG_NN_PAIRWISE_H
#define EDGEECG_NN_PAIRWISE_H

#include "arithmetic.h"

/* Terms gain 7 fractional bits and are then halved, so their difference squared is below 2^30. */
#define EDGEECG_NN_DIFFERENCE_ONE (1 << 7)

EDGEECG_INLINE int8_t edgeecg_nn_pair(const edgeecg_nn_pairwise_t *layer, int8_t first,
                                      int8_t second) {
    const edgeecg_nn_scale_t *scale = &layer->scale;
    int32_t a = first - layer->first.zero_point, b = second - layer->second.zero_point;
    if (layer->function == EDGEECG_NN_SQUARED_DIFFERENCE) {
        a = edgeecg_nn_rescale(a * EDGEECG_NN_DIFFERENCE_ONE, &layer->first.scale) -
            edgeecg_nn_rescale(b * EDGEECG_NN_DIFFERENCE_ONE, &layer->second.scale);
        b = a;
    } else if (a >= 0) {
        b = 1;
        scale = &layer->first.scale;
    }
    return edgeecg_nn_requantise(a * b, scale, &layer->range);
}

/* MAXIMUM or MINIMUM. Flipping every bit reverses the order, so `flip` is -1 for the latter. */
EDGEECG_INLINE void edgeecg_nn_extremes(const int8_t *first, const int8_t *second, int8_t *output,
                                        int32_t count, int32_t flip) {
    int32_t at = 0;
#ifdef EDGEECG_NN_ARM_DSP
    for (; at + 4 <= count; at += 4) {
        uint32_t a, b, chosen;
        __builtin_memcpy(&a, first + at, sizeof a);
        __builtin_memcpy(&b, second + at, sizeof b);
        __asm__("ssub8 %0, %1, %2\n"
                "sel %0, %3, %4"
                : "=&r"(chosen)
                : "r"(a ^ (uint32_t)flip), "r"(b ^ (uint32_t)flip), "r"(a), "r"(b)
                : "cc");
        __builtin_memcpy(output + at, &chosen, sizeof chosen);
    }
#endif
    for (; at < count; at++) {
        output[at] = (int8_t)((first[at] ^ flip) > (second[at] ^ flip) ? first[at] : second[at]);
    }
}

/* One period is the count, and the other divides it. */
EDGEECG_OUTLINE void edgeecg_nn_pairwise(const edgeecg_nn_pairwise_t *layer, const int8_t *first,
                                         const int8_t *second, int8_t *output) {
    const int32_t first_repeats = layer->first.period < layer->count;
    const int32_t period = first_repeats ? layer->first.period : layer->second.period;
    for (int32_t start = 0; start < layer->count; start += period) {
        const int8_t *a = first_repeats ? first : first + start;
        const int8_t *b = first_repeats ? second + start : second;
        if (layer->function == EDGEECG_NN_MAXIMUM || layer->function == EDGEECG_NN_MINIMUM) {
            edgeecg_nn_extremes(a, b, output + start, period,
                                -(layer->function == EDGEECG_NN_MINIMUM));
            continue;
        }
        for (int32_t at = 0; at < period; at++) {
            output[start + at] = edgeecg_nn_pair(layer, a[at], b[at]);
        }
    }
}

#endif
