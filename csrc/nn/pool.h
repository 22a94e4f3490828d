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

/* The larger of each pair of elements. `output` may be `b`. */
EDGEECG_INLINE void edgeecg_nn_larger(const int8_t *a, const int8_t *b, int8_t *output,
                                      int32_t count) {
#ifdef EDGEECG_NN_HELIUM
    EDGEECG_NN_EACH_PAIR(a, b, output, count, "vmax.s8 q0, q0, q1");
#else
#ifdef EDGEECG_NN_ARM_DSP
    while (count >= 4) {
        uint32_t four_a, four_b, larger;
        count -= 4;
        __builtin_memcpy(&four_a, a + count, 4);
        __builtin_memcpy(&four_b, b + count, 4);
        __asm__("ssub8 %0, %1, %2\n"
                "sel %0, %1, %2"
                : "=&r"(larger)
                : "r"(four_a), "r"(four_b)
                : "cc");
        __builtin_memcpy(output + count, &larger, 4);
    }
    /* Else GCC warns about the loop below, where it knows that no element is left for it. */
    if (count == 0) {
        return;
    }
#endif
    while (--count >= 0) {
        output[count] = (int8_t)(a[count] > b[count] ? a[count] : b[count]);
    }
#endif
}

/* Every channel of one window. */
EDGEECG_OUTLINE void edgeecg_nn_pool_max(const edgeecg_nn_pool_t *layer, const int8_t *corner,
                                         int8_t *output, int32_t height, int32_t width) {
    const int32_t channels = layer->channels, line = layer->columns.size * channels;
    const int8_t *best = corner;
    /* The first element needs no comparison with itself, unless it is the only one. */
    int32_t column = height * width > 1;
    for (int32_t row = 0; row < height; row++, column = 0) {
        for (; column < width; column++, best = output) {
            edgeecg_nn_larger(corner + row * line + column * channels, best, output, channels);
        }
    }
}

/* Halves round away from zero, because the reciprocal is a little too large. Its error stays below
 * 1 / (2 * count) while count^2 < 2^15. */
EDGEECG_INLINE int8_t edgeecg_nn_average(int32_t sum, int32_t count, int32_t reciprocal_q23) {
    return (int8_t)(count <= 181 ? (sum * reciprocal_q23 + (1 << 22)) >> 23
                                 : (sum + (sum < 0 ? -count : count) / 2) / count);
}

EDGEECG_OUTLINE void edgeecg_nn_pool_average(const edgeecg_nn_pool_t *layer, const int8_t *corner,
                                             int8_t *output, int32_t height, int32_t width) {
    const int32_t channels = layer->channels, line = layer->columns.size * channels;
    const int32_t count = height * width, reciprocal_q23 = (1 << 23) / count + 1;
    const int32_t last_row = (height - 1) * line, last_column = (width - 1) * channels;
    const int8_t *end = output + channels;
    for (; end - output >= 4; corner += 4, output += 4) {
#ifdef EDGEECG_NN_HELIUM
        int32_t sums[4] = {0, 0, 0, 0};
        for (int32_t row = last_row; row >= 0; row -= line) {
            edgeecg_nn_add_rows(sums, corner + row, channels, width);
        }
        const int32_t a = sums[0], b = sums[1], c = sums[2], d = sums[3];
#else
        int32_t a = 0, b = 0, c = 0, d = 0, row = last_row;
        do {
            int32_t at = last_column;
            do {
                const int8_t *from = corner + row + at;
                a += from[0];
                b += from[1];
                c += from[2];
                d += from[3];
            } while ((at -= channels) >= 0);
        } while ((row -= line) >= 0);
#endif
        output[0] = edgeecg_nn_average(a, count, reciprocal_q23);
        output[1] = edgeecg_nn_average(b, count, reciprocal_q23);
        output[2] = edgeecg_nn_average(c, count, reciprocal_q23);
        output[3] = edgeecg_nn_average(d, count, reciprocal_q23);
    }
    for (; output != end; corner++) {
        int32_t sum = 0, row = last_row;
        do {
            int32_t at = last_column;
            do {
                sum += (corner + row)[at];
            } while ((at -= channels) >= 0);
        } while ((row -= line) >= 0);
        *output++ = edgeecg_nn_average(sum, count, reciprocal_q23);
    }
}

EDGEECG_OUTLINE void edgeecg_nn_pool(const edgeecg_nn_pool_t *layer, const int8_t *input,
                                     int8_t *output) {
    int8_t *next = output;
    for (int32_t row = 0; row < layer->rows.positions; row++) {
        int32_t top, height = edgeecg_nn_pool_span(&layer->rows, row, &top);
        for (int32_t column = 0; column < layer->columns.positions; column++) {
            int32_t left, width = edgeecg_nn_pool_span(&layer->columns, column, &left);
            const int8_t *corner = input + (top * layer->columns.size + left) * layer->channels;
            if (layer->average) {
                edgeecg_nn_pool_average(layer, corner, next, height, width);
            } else {
                edgeecg_nn_pool_max(layer, corner, next, height, width);
            }
            next += layer->channels;
        }
    }
    edgeecg_nn_activate(&layer->range, output, next);
}

#endif
