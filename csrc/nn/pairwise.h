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

#ifdef EDGEECG_NN_HELIUM
/* A scale as edgeecg_nn_rescale() applies it. The assembly relies on the order of these members. */
typedef struct {
    int32_t left_shift, multiplier, right_shift, rounds;
} edgeecg_nn_stages_t;

EDGEECG_INLINE edgeecg_nn_stages_t edgeecg_nn_stages(const edgeecg_nn_scale_t *scale) {
    const int32_t left = scale->shift > 0 ? scale->shift : 0;
    return (edgeecg_nn_stages_t){left, scale->multiplier, scale->shift - left, scale->shift < 0};
}

/* clang-format off */

/* By the stages that lie so many bytes from r3. */
#define EDGEECG_NN_RESCALE(q, bytes)                                                               \
    "   add      r4, r3, #" bytes "\n"                                                             \
    "   ldm      r4, {r4-r7}\n"                                                                    \
    "   vshl.s32 " q ", r4\n"                                                                      \
        EDGEECG_NN_REDUCE(q, "r5", "r6", "r7")

/* `code` makes q0 of the two operands less their zero points, which are in q0 and q1. */
#define EDGEECG_NN_PAIRS(code)                                                                     \
    EDGEECG_NN_WITH(EDGEECG_NN_LOW_VECTORS, first, second, output, &settings,                      \
    "   push    {r4-r9}\n"                                                                         \
    "   ldm     r3!, {r4, r8, r9, r12}\n"                                                          \
    "   dlstp.32 lr, r4\n"                                                                         \
    "1: vldrb.s32 q0, [r0], #4\n   vsub.i32 q0, q0, r8\n"                                          \
    "   vldrb.s32 q1, [r1], #4\n   vsub.i32 q1, q1, r9\n"                                          \
        code                                                                                       \
        EDGEECG_NN_STORE("q0", "r12", "r2")                                                        \
    "   letp    lr, 1b\n"                                                                          \
    "   pop     {r4-r9}\n")

/* edgeecg_nn_pair() for `count` elements. */
EDGEECG_OUTLINE void edgeecg_nn_pairs(const edgeecg_nn_pairwise_t *layer, const int8_t *first,
                                      const int8_t *second, int8_t *output, int32_t count) {
    const struct {
        int32_t count, zero_points[3];
        edgeecg_nn_stages_t first, second, result;
    } settings = {
        count, {layer->first.zero_point, layer->second.zero_point, layer->range.zero_point},
        edgeecg_nn_stages(&layer->first.scale), edgeecg_nn_stages(&layer->second.scale),
        edgeecg_nn_stages(&layer->scale)};
    if (layer->function == EDGEECG_NN_SQUARED_DIFFERENCE) {
        EDGEECG_NN_PAIRS(
        "   vshl.i32 q0, q0, #7\n" EDGEECG_NN_RESCALE("q0", "0")
        "   vshl.i32 q1, q1, #7\n" EDGEECG_NN_RESCALE("q1", "16")
        "   vsub.i32 q0, q0, q1\n"
        "   vmul.i32 q0, q0, q0\n" EDGEECG_NN_RESCALE("q0", "32"));
    } else {
        EDGEECG_NN_PAIRS(
        "   vcmp.s32 ge, q0, zr\n"
        "   vmul.i32 q1, q0, q1\n" EDGEECG_NN_RESCALE("q1", "32") EDGEECG_NN_RESCALE("q0", "0")
        "   vpsel    q0, q0, q1\n");
    }
    edgeecg_nn_activate(&layer->range, output, output + count);
}

/* clang-format on */
#endif

/* MAXIMUM or MINIMUM. Flipping every bit reverses the order, so `flip` is -1 for the latter. */
EDGEECG_INLINE void edgeecg_nn_extremes(const int8_t *first, const int8_t *second, int8_t *output,
                                        int32_t count, int32_t flip) {
#ifdef EDGEECG_NN_HELIUM
    if (flip) {
        EDGEECG_NN_EACH_PAIR(first, second, output, count, "vmin.s8 q0, q0, q1");
    } else {
        EDGEECG_NN_EACH_PAIR(first, second, output, count, "vmax.s8 q0, q0, q1");
    }
#else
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
#endif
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
#ifdef EDGEECG_NN_HELIUM
        edgeecg_nn_pairs(layer, a, b, output + start, period);
#else
        for (int32_t at = 0; at < period; at++) {
            output[start + at] = edgeecg_nn_pair(layer, a[at], b[at]);
        }
#endif
    }
}

#endif
