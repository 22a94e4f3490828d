/* Tiles in plain C, for any processor with a 32-bit multiplier.
 *
 * A word of a wide tile is a + 65536 b for the elements of two windows, so one multiplication
 * gives two products. Two such words still keep their halves apart, as the compiler never pairs
 * two weights of -128. The upper halves are summed exactly, and the lower sum is what is left of
 * the words' sum modulo 2^32. */
#ifndef EDGEECG_NN_TILE_PORTABLE_H
#define EDGEECG_NN_TILE_PORTABLE_H

#include "tile.h"

static inline void edgeecg_nn_gather_wide(const edgeecg_nn_tile_t *tile, const int8_t *window) {
    const int32_t step = tile->step;
    const uint16_t *read = tile->reads;
    for (uint32_t *to = tile->tile, *end = tile->tile_end; to != end; to += 8) {
        const int8_t *from = window + *read++;
        for (int32_t tap = 0; tap < 4; tap++) {
            to[2 * tap] = (uint32_t)(from[tap] + from[step + tap] * 65536);
            to[2 * tap + 1] = (uint32_t)(from[2 * step + tap] + from[3 * step + tap] * 65536);
        }
    }
}

EDGEECG_OUTLINE void edgeecg_nn_multiply_wide(const edgeecg_nn_tile_t *tile, int32_t merge) {
    const uint32_t idle = tile->idle_taps, *start = tile->tile + 2 * idle, *end = tile->tile_end;
    const int8_t *weights = tile->weights;
    for (int32_t *sums = tile->sums; sums != tile->sums_end; sums += EDGEECG_NN_LANES) {
        uint32_t left = 0, right = 0;
        int32_t left_upper = 0, right_upper = 0;
        weights += idle;
        for (const uint32_t *from = start; from != end; from += 4, weights += 2) {
            uint32_t first = (uint32_t)weights[0], second = (uint32_t)weights[1];
            uint32_t left_word = from[0] * first + from[2] * second;
            uint32_t right_word = from[1] * first + from[3] * second;
            left += left_word;
            right += right_word;
            left_upper += (int32_t)(left_word + 0x8000u) >> 16;
            right_upper += (int32_t)(right_word + 0x8000u) >> 16;
        }
        edgeecg_nn_keep(sums, (int32_t)(left - ((uint32_t)left_upper << 16)), merge);
        edgeecg_nn_keep(sums + 1, left_upper, merge);
        edgeecg_nn_keep(sums + 2, (int32_t)(right - ((uint32_t)right_upper << 16)), merge);
        edgeecg_nn_keep(sums + 3, right_upper, merge);
    }
}

static inline void edgeecg_nn_gather_narrow(const edgeecg_nn_tile_t *tile, const int8_t *window) {
    const uint16_t *read = tile->reads;
    for (uint32_t *to = tile->tile, *end = tile->tile_end; to != end; to += 2) {
        const int8_t *from = window + *read++;
        to[0] = (uint32_t)(from[0] + from[1] * 65536) + 0x00800080u;
        to[1] = (uint32_t)(from[2] + from[3] * 65536) + 0x00800080u;
    }
}

EDGEECG_INLINE int32_t edgeecg_nn_dot(const int8_t *weights, const uint32_t *read) {
    return weights[0] * (int32_t)(read[0] & 0xffff) + weights[1] * (int32_t)(read[0] >> 16) +
           weights[2] * (int32_t)(read[1] & 0xffff) + weights[3] * (int32_t)(read[1] >> 16);
}

EDGEECG_OUTLINE void edgeecg_nn_multiply_narrow(const edgeecg_nn_tile_t *tile, int32_t merge) {
    const int8_t *weights = tile->weights;
    for (int32_t *sums = tile->sums; sums != tile->sums_end; sums += EDGEECG_NN_LANES) {
        int32_t a = 0, b = 0, c = 0, d = 0;
        for (const uint32_t *from = tile->tile; from != tile->tile_end; from += 2, weights += 16) {
            a += edgeecg_nn_dot(weights, from);
            b += edgeecg_nn_dot(weights + 4, from);
            c += edgeecg_nn_dot(weights + 8, from);
            d += edgeecg_nn_dot(weights + 12, from);
        }
        edgeecg_nn_keep(sums, a, merge);
        edgeecg_nn_keep(sums + 1, b, merge);
        edgeecg_nn_keep(sums + 2, c, merge);
        edgeecg_nn_keep(sums + 3, d, merge);
    }
}

EDGEECG_OUTLINE void edgeecg_nn_multiply_depthwise(const edgeecg_nn_tile_t *tile, int32_t merge,
                                                   const int8_t *input) {
    const edgeecg_nn_depthwise_tile_t *four = (const edgeecg_nn_depthwise_tile_t *)tile->tile;
    const edgeecg_nn_two_taps_t *end = (const edgeecg_nn_two_taps_t *)tile->tile_end;
    int32_t window = 0;
    for (int32_t *sums = tile->sums; sums != tile->sums_end; sums += EDGEECG_NN_LANES) {
        int32_t a = four->biases[0], b = four->biases[1], c = four->biases[2], d = four->biases[3];
        for (const edgeecg_nn_two_taps_t *taps = four->taps; taps != end; taps++) {
            const int8_t *x = input + window + taps->reads[0], *y = input + window + taps->reads[1];
            a += x[0] * taps->weights[0][0] + y[0] * taps->weights[0][1];
            b += x[1] * taps->weights[1][0] + y[1] * taps->weights[1][1];
            c += x[2] * taps->weights[2][0] + y[2] * taps->weights[2][1];
            d += x[3] * taps->weights[3][0] + y[3] * taps->weights[3][1];
        }
        edgeecg_nn_keep(sums, a, merge);
        edgeecg_nn_keep(sums + 1, b, merge);
        edgeecg_nn_keep(sums + 2, c, merge);
        edgeecg_nn_keep(sums + 3, d, merge);
        window += tile->step;
    }
}

#define edgeecg_nn_finish edgeecg_nn_finish_plainly

#endif
