/* What the recurrent layers share: their state's start, and the sigmoid and tanh of their gates. */
#ifndef EDGEECG_NN_GATES_H
#define EDGEECG_NN_GATES_H

#include "dots.h"

/* Volatile, or the loop would become a call to memset. */
static inline void edgeecg_nn_clear_state(volatile int16_t *state, uint32_t bytes) {
    for (uint32_t at = 0; at < bytes / sizeof *state; at++) {
        state[at] = 0;
    }
}

EDGEECG_INLINE int32_t edgeecg_nn_within(int32_t value, int32_t low, int32_t high) {
    return value < low ? low : value > high ? high : value;
}

EDGEECG_OUTLINE int32_t edgeecg_nn_rescale_to_int16(int32_t value,
                                                    const edgeecg_nn_scale_t *scale) {
    return edgeecg_nn_within(edgeecg_nn_rescale(value, scale), INT16_MIN, INT16_MAX);
}

/* The table's value above one half, in Q(16 + bits). `place` has that many fractional bits. */
static inline int32_t edgeecg_nn_above_half(const uint16_t *table_q16, int32_t place,
                                            int32_t bits) {
    const int32_t index = place >> bits, fraction = place & ((1 << bits) - 1);
    if (index >= 255) {
        return INT16_MAX << bits;
    }
    const int32_t below = table_q16[index];
    return ((below - (1 << 15)) << bits) + fraction * (table_q16[index + 1] - below);
}

/* The table has a point every 1/24, so three times a Q12 value is a place with 9 fractional bits.
 */
static inline int32_t edgeecg_nn_sigmoid_q15(const uint16_t *table_q16, int32_t x_q12) {
    const int32_t above_q25 = edgeecg_nn_above_half(table_q16, 3 * (x_q12 < 0 ? -x_q12 : x_q12), 9);
    const int32_t above_q15 = (above_q25 + (1 << 9)) >> 10;
    return (1 << 14) + (x_q12 < 0 ? -above_q15 : above_q15);
}

/* tanh(x) is 2 sigmoid(2x) - 1. `shift` brings x to Q12, and is at most 12. */
static inline int32_t edgeecg_nn_tanh_q15(const uint16_t *table_q16, int32_t x, int32_t shift) {
    const int32_t place = shift < 0 ? (3 * x + (1 << (-shift - 1))) >> -shift : x * (3 << shift);
    const int32_t size_q23 = edgeecg_nn_above_half(table_q16, place < 0 ? -place : place, 8);
    const int32_t size_q15 = (size_q23 + (1 << 7)) >> 8;
    return place < 0 ? -size_q15 : size_q15;
}

#endif
