/* MEAN and SUM. */
#ifndef EDGEECG_NN_MEAN_H
#define EDGEECG_NN_MEAN_H

#include "arithmetic.h"

/* A sum has at most 2^22 terms below 2^8 each, the zero point included. */
EDGEECG_OUTLINE int8_t edgeecg_nn_mean_of(const edgeecg_nn_mean_t *layer, int32_t sum) {
    return edgeecg_nn_requantise(sum + layer->filter.bias, &layer->filter.scale, &layer->range);
}

EDGEECG_OUTLINE void edgeecg_nn_mean(const edgeecg_nn_mean_t *layer, const int8_t *input,
                                     int8_t *output) {
    const int32_t inner = layer->inner, length = layer->count * inner;
    for (int32_t outer = 0; outer < layer->outer; outer++, input += length) {
        int32_t first = 0;
        for (; first + 4 <= inner; first += 4) {
#ifdef EDGEECG_NN_HELIUM
            int32_t sums[4] = {0, 0, 0, 0};
            edgeecg_nn_add_rows(sums, input + first, inner, layer->count);
            const int32_t a = sums[0], b = sums[1], c = sums[2], d = sums[3];
#else
            const int8_t *from = input + first, *last = from + (length - inner);
            int32_t a = from[0], b = from[1], c = from[2], d = from[3];
            while (from != last) {
                from += inner;
                a += from[0];
                b += from[1];
                c += from[2];
                d += from[3];
            }
#endif
            *output++ = edgeecg_nn_mean_of(layer, a);
            *output++ = edgeecg_nn_mean_of(layer, b);
            *output++ = edgeecg_nn_mean_of(layer, c);
            *output++ = edgeecg_nn_mean_of(layer, d);
        }
        for (; first < inner; first++) {
            int32_t sum = 0;
            for (int32_t at = first; at < length; at += inner) {
                sum += input[at];
            }
            *output++ = edgeecg_nn_mean_of(layer, sum);
        }
    }
}

#endif
