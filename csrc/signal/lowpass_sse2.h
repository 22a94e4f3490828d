/* The low-pass on x86-64, eight ticks at a time. <emmintrin.h> is not freestanding. */
#ifndef EDGEECG_LOWPASS_SSE2_H
#define EDGEECG_LOWPASS_SSE2_H

#include "condition.h"

typedef int16_t eight_t __attribute__((vector_size(16), aligned(2), may_alias));
typedef int32_t four_t __attribute__((vector_size(16)));

/* edgeecg_weigh_two() at x, x + 2, x + 4 and x + 6. */
EDGEECG_INLINE four_t weigh_pairs(const int16_t *x, int16_t a, int16_t b) {
    const eight_t weights = {a, b, a, b, a, b, a, b};
    return __builtin_ia32_pmaddwd128(*(const eight_t *)x, weights);
}

EDGEECG_INLINE four_t every_second_output(const int16_t *x) {
    const four_t sums = weigh_pairs(x, EDGEECG_LOWPASS_4, EDGEECG_LOWPASS_3) +
                        weigh_pairs(x + 2, EDGEECG_LOWPASS_2, EDGEECG_LOWPASS_1) +
                        weigh_pairs(x + 4, EDGEECG_LOWPASS_0, EDGEECG_LOWPASS_1) +
                        weigh_pairs(x + 6, EDGEECG_LOWPASS_2, EDGEECG_LOWPASS_3) +
                        weigh_pairs(x + 7, 0, EDGEECG_LOWPASS_4);
    return (sums + 128) >> 8;
}

static void lowpass(const int16_t *EDGEECG_RESTRICT x, int16_t *EDGEECG_RESTRICT out) {
    for (int at = 0; at < EDGEECG_FRAME_TICKS; at += 8) {
        const four_t even = every_second_output(x + at), odd = every_second_output(x + at + 1);
        const four_t low = {even[0], odd[0], even[1], odd[1]};
        const four_t high = {even[2], odd[2], even[3], odd[3]};
        *(eight_t *)(out + at) = __builtin_ia32_packssdw128(low, high); /* saturates */
    }
}

#endif
