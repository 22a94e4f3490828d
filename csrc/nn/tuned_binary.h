/* The tuned ADD, SUB and MUL, which give the same bits as binary.h.
 *
 * The result's scale is below 1/2. In a sum, the first operand's scale is exactly 1/2, and the
 * second's is below that. One period is the count; the last repeat of the other may be cut off. */
#ifndef EDGEECG_NN_TUNED_BINARY_H
#define EDGEECG_NN_TUNED_BINARY_H

#include "binary.h"
#include "reduce.h"

#ifdef EDGEECG_NN_HELIUM
/* clang-format off */

/* `code` makes q0 of the two operands less their zero points, which are in q0 and q1. */
#define EDGEECG_NN_COMBINE(code)                                                                   \
    EDGEECG_NN_WITH(EDGEECG_NN_LOW_VECTORS, first, second, output, settings,                       \
    "   push    {r4-r10}\n"                                                                        \
    "   ldm     r3, {r3-r10}\n"                                                                    \
    "   mov     r12, #1\n"                                                                         \
    "   dlstp.32 lr, r3\n"                                                                         \
    "1: vldrb.s32 q0, [r0], #4\n   vsub.i32 q0, q0, r4\n"                                          \
    "   vldrb.s32 q1, [r1], #4\n   vsub.i32 q1, q1, r5\n"                                          \
        code "\n"                                                                                  \
        EDGEECG_NN_REDUCE("q0", "r8", "r9", "r12")                                                 \
        EDGEECG_NN_STORE("q0", "r10", "r2")                                                        \
    "   letp    lr, 1b\n"                                                                          \
    "   pop     {r4-r10}\n")

#define EDGEECG_NN_TO_COMMON_SCALE                                                                 \
    "   vshl.i32 q0, q0, #19\n"                                                                    \
    "   vshl.i32 q1, q1, #20\n"                                                                    \
        EDGEECG_NN_REDUCE("q1", "r6", "r7", "r12")

/* clang-format on */

EDGEECG_INLINE void edgeecg_nn_combine(const edgeecg_nn_binary_t *layer, const int8_t *firsts,
                                       const int8_t *seconds, int8_t *outputs,
                                       edgeecg_nn_operation_t operation) {
    const int32_t first_repeats = layer->first.period < layer->count;
    const int32_t period = first_repeats ? layer->first.period : layer->second.period;
    int32_t settings[8] = {period,
                           layer->first.zero_point,
                           layer->second.zero_point,
                           layer->second.scale.multiplier,
                           layer->second.scale.shift,
                           layer->scale.multiplier,
                           layer->scale.shift,
                           layer->range.zero_point};
    for (int32_t start = 0; start < layer->count; start += period) {
        const int8_t *first = first_repeats ? firsts : firsts + start;
        const int8_t *second = first_repeats ? seconds + start : seconds;
        int8_t *output = outputs + start;
        settings[0] = layer->count - start < period ? layer->count - start : period;
        if (operation == EDGEECG_NN_ADD) {
            EDGEECG_NN_COMBINE(EDGEECG_NN_TO_COMMON_SCALE "vadd.i32 q0, q0, q1");
        } else if (operation == EDGEECG_NN_SUB) {
            EDGEECG_NN_COMBINE(EDGEECG_NN_TO_COMMON_SCALE "vsub.i32 q0, q0, q1");
        } else if (operation == EDGEECG_NN_SUB_FROM) {
            EDGEECG_NN_COMBINE(EDGEECG_NN_TO_COMMON_SCALE "vsub.i32 q0, q1, q0");
        } else {
            EDGEECG_NN_COMBINE("vmul.i32 q0, q0, q1");
        }
    }
    edgeecg_nn_activate(&layer->range, outputs, outputs + layer->count);
}
#else
EDGEECG_INLINE void edgeecg_nn_combine(const edgeecg_nn_binary_t *layer, const int8_t *first,
                                       const int8_t *second, int8_t *output,
                                       edgeecg_nn_operation_t operation) {
    const edgeecg_nn_reducer_t to_common = edgeecg_nn_reducer_of(&layer->second.scale);
    const edgeecg_nn_reducer_t to_output = edgeecg_nn_reducer_of(&layer->scale);
    const int32_t is_sum = operation != EDGEECG_NN_MUL, zero_point = layer->range.zero_point;
    const int32_t first_one = operation == EDGEECG_NN_ADD ? EDGEECG_NN_SUM_ONE / 2
                              : is_sum                    ? -EDGEECG_NN_SUM_ONE / 2
                                                          : 1;
    const int32_t second_one = is_sum ? EDGEECG_NN_SUM_ONE : 1;
    int32_t first_offset = -layer->first.zero_point * first_one;
    int32_t second_offset = -layer->second.zero_point * second_one;
    EDGEECG_NN_OPAQUE(first_offset);
    EDGEECG_NN_OPAQUE(second_offset);
    const int32_t first_repeats = layer->first.period < layer->count;
    const int32_t period = first_repeats ? layer->first.period : layer->second.period;
    for (int32_t rest = layer->count; rest > 0; rest -= period) {
        const int8_t *end = output + (rest < period ? rest : period);
        do {
            int32_t a = *first++ * first_one + first_offset;
            int32_t b = *second++ * second_one + second_offset;
            int32_t result = is_sum ? edgeecg_nn_reduce(b, to_common, a) : a * b;
            result = operation == EDGEECG_NN_SUB ? -result : result;
            *output++ = edgeecg_nn_saturate(edgeecg_nn_reduce(result, to_output, zero_point));
        } while (output != end);
        if (rest > period) {
            first -= first_repeats ? period : 0;
            second -= first_repeats ? 0 : period;
        }
    }
    edgeecg_nn_activate(&layer->range, output - layer->count, output);
}
#endif

EDGEECG_OUTLINE void edgeecg_nn_add(const edgeecg_nn_binary_t *layer, const int8_t *first,
                                    const int8_t *second, int8_t *output) {
    edgeecg_nn_combine(layer, first, second, output, EDGEECG_NN_ADD);
}

EDGEECG_OUTLINE void edgeecg_nn_sub(const edgeecg_nn_binary_t *layer, const int8_t *first,
                                    const int8_t *second, int8_t *output) {
    edgeecg_nn_combine(layer, first, second, output, EDGEECG_NN_SUB);
}

EDGEECG_OUTLINE void edgeecg_nn_sub_from(const edgeecg_nn_binary_t *layer, const int8_t *first,
                                         const int8_t *second, int8_t *output) {
    edgeecg_nn_combine(layer, first, second, output, EDGEECG_NN_SUB_FROM);
}

EDGEECG_OUTLINE void edgeecg_nn_mul(const edgeecg_nn_binary_t *layer, const int8_t *first,
                                    const int8_t *second, int8_t *output) {
    edgeecg_nn_combine(layer, first, second, output, EDGEECG_NN_MUL);
}

#endif
