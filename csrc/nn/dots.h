/* One vector times a few rows of weights, without any scratch. */
#ifndef EDGEECG_NN_DOTS_H
#define EDGEECG_NN_DOTS_H

#include "arithmetic.h"

#ifdef EDGEECG_NN_HELIUM
/* Each row's weights are summed too, and take the zero point out of its products. */
EDGEECG_INLINE void edgeecg_nn_dots(const int8_t *input, const int8_t *weights, int32_t count,
                                    int32_t zero_point, int32_t *sums, int32_t rows) {
    for (int32_t row = 0; row < rows; row++) {
        const int8_t *x = input, *w = weights + row * count;
        EDGEECG_NN_IN(r0, 0); /* sums need even registers */
        EDGEECG_NN_IN(r2, 0);
        __asm__ volatile("dlstp.8 lr, %4\n"
                         "1: vldrb.8 q0, [%3], #16\n"
                         "vaddva.s8 %1, q0\n"
                         "vldrb.8 q1, [%2], #16\n"
                         "vmladava.s8 %0, q0, q1\n"
                         "letp lr, 1b"
                         : "+&r"(r0), "+&r"(r2), "+&r"(x), "+&r"(w)
                         : "r"(count)
                         : EDGEECG_NN_LOW_VECTORS);
        sums[row] = (int32_t)(r0 - r2 * (uint32_t)zero_point);
    }
}
#else

#ifdef EDGEECG_NN_ARM_DSP
/* Adds four products. `even` and `odd` hold two elements each, as 16-bit halves. */
EDGEECG_INLINE uint32_t edgeecg_nn_add_four(uint32_t sum, const int8_t *weights, uint32_t even,
                                            uint32_t odd) {
    uint32_t word, pair;
    __builtin_memcpy(&word, weights, sizeof word);
    __asm__("sxtb16 %1, %2\n"
            "smlad %0, %1, %3, %0\n"
            "sxtb16 %1, %2, ror #8\n"
            "smlad %0, %1, %4, %0"
            : "+&r"(sum), "=&r"(pair)
            : "r"(word), "r"(even), "r"(odd)
            : "cc");
    return sum;
}
#endif

/* One, two or four rows of `count` weights lie end to end. The sums may wrap. */
EDGEECG_INLINE void edgeecg_nn_dots(const int8_t *input, const int8_t *weights, int32_t count,
                                    int32_t zero_point, int32_t *sums, int32_t rows) {
    const int8_t *end = input + count, *lower = rows == 4 ? weights + 2 * count : weights;
    uint32_t a = 0, b = 0, c = 0, d = 0;
#ifdef EDGEECG_NN_ARM_DSP
    const uint32_t offsets = (uint16_t)-zero_point * 0x10001u;
    for (const int8_t *stop = end - (count & 3); input != stop; input += 4) {
        uint32_t word, even, odd;
        __builtin_memcpy(&word, input, sizeof word);
        __asm__("sxtab16 %0, %2, %1" : "=r"(even) : "r"(word), "r"(offsets));
        __asm__("sxtab16 %0, %2, %1, ror #8" : "=r"(odd) : "r"(word), "r"(offsets));
        if (rows > 1) {
            b = edgeecg_nn_add_four(b, weights + count, even, odd);
        }
        a = edgeecg_nn_add_four(a, weights, even, odd);
        if (rows > 2) {
            d = edgeecg_nn_add_four(d, lower + count, even, odd);
            c = edgeecg_nn_add_four(c, lower, even, odd);
        }
        weights += 4;
        lower += 4;
    }
#endif
    for (; input != end; input++, weights++, lower++) {
        const int32_t element = *input - zero_point;
        a += (uint32_t)(element * weights[0]);
        b += rows > 1 ? (uint32_t)(element * weights[count]) : 0;
        c += rows > 2 ? (uint32_t)(element * lower[0]) : 0;
        d += rows > 2 ? (uint32_t)(element * lower[count]) : 0;
    }
    sums[0] = (int32_t)a;
    if (rows > 1) {
        sums[1] = (int32_t)b;
    }
    if (rows > 2) {
        sums[2] = (int32_t)c;
        sums[3] = (int32_t)d;
    }
}

#endif

EDGEECG_OUTLINE void edgeecg_nn_four_dots(const int8_t *input, const int8_t *weights, int32_t count,
                                          int32_t zero_point, int32_t sums[4]) {
    edgeecg_nn_dots(input, weights, count, zero_point, sums, 4);
}

#endif
