/* DEPTHWISE_CONV_2D on Helium, for one filter a channel and scales below 1/2.
 *
 * Sixteen channels go at a time, and the compiler lays their tables out for that. The weights are
 * [block][read][16]. A block's filters are twelve vectors: four of biases, and then four times one
 * of multipliers and one of shifts. The n-th vector of a kind has channels n, n + 4, n + 8 and
 * n + 12, as the sums do. Two products add up in 16 bits, since no two weights of -128 are paired.
 */
#ifndef EDGEECG_NN_DEPTHWISE_HELIUM_H
#define EDGEECG_NN_DEPTHWISE_HELIUM_H

#include "arithmetic.h"

/* The assembly relies on the order of these members. */
typedef struct {
    const int8_t *weights;
    const int32_t *filters;
    const uint16_t *reads;
    int32_t pairs; /* of reads */
    int32_t channels_left, columns, column_step, channels, zero_point;
} edgeecg_nn_sixteen_t;

/* clang-format off */

/* Adds the halves of `q` to two vectors of sums. VQDMLAH by 2^15 takes the upper ones. */
#define EDGEECG_NN_WIDEN(q, lower, upper)                                                          \
    "   vqdmlah.s32 " upper ", " q ", r12\n"                                                       \
    "   vmovlb.s16  " q ", " q "\n"                                                                \
    "   vadd.i32    " lower ", " lower ", " q "\n"

#define EDGEECG_NN_REDUCE_CHANNELS(q)                                                              \
    "   vldrw.32 q4, [r5], #16\n"                                                                  \
    "   vldrw.32 q5, [r5], #16\n"                                                                  \
        EDGEECG_NN_REDUCE(q, "q4", "q5", "r7")

/* One row of outputs. With `merge`, each keeps the larger of its old and its new value. */
EDGEECG_OUTLINE void edgeecg_nn_depthwise_row(const edgeecg_nn_sixteen_t *block, int32_t merge,
                                              const int8_t *input, int8_t *output) {
    EDGEECG_NN_WITH(EDGEECG_NN_ALL_VECTORS, block, merge, input, output,
    "   push    {r4-r11}\n"
    "   add     r4, r0, #16\n"
    "   ldm     r4, {r4, r9-r11}\n"     /* channels_left, columns, column_step, channels */
    "   vctp.8  r4\n"
    "   mov     r12, #0x8000\n"
    "1: ldm     r0, {r4-r7}\n"          /* weights, filters, reads, pairs */
    "   vldrw.32 q0, [r5], #16\n"
    "   vldrw.32 q1, [r5], #16\n"
    "   vldrw.32 q2, [r5], #16\n"
    "   vldrw.32 q3, [r5], #16\n"
    "   dls     lr, r7\n"
    "2: ldrh    r7, [r6], #2\n"
    "   ldrh    r8, [r6], #2\n"
    "   add     r7, r2\n"
    "   add     r8, r2\n"
    "   vpstt\n"
    "   vldrbt.8  q4, [r7]\n"
    "   vldrbt.8  q5, [r8]\n"
    "   vldrb.8   q6, [r4], #32\n"
    "   vmullb.s8 q7, q4, q6\n"         /* the even channels */
    "   vmullt.s8 q4, q4, q6\n"
    "   vldrb.8   q6, [r4, #-16]\n"
    "   vmullb.s8 q6, q5, q6\n"
    "   vadd.i16  q7, q7, q6\n"
    "   vldrb.8   q6, [r4, #-16]\n"
    "   vmullt.s8 q6, q5, q6\n"
    "   vadd.i16  q4, q4, q6\n"
        EDGEECG_NN_WIDEN("q7", "q0", "q2")
        EDGEECG_NN_WIDEN("q4", "q1", "q3")
    "   le      lr, 2b\n"
    "   movs    r7, #1\n"
    "   ldr     r8, [r0, #32]\n"        /* zero_point */
        EDGEECG_NN_REDUCE_CHANNELS("q0")
        EDGEECG_NN_REDUCE_CHANNELS("q1")
        EDGEECG_NN_REDUCE_CHANNELS("q2")
        EDGEECG_NN_REDUCE_CHANNELS("q3")
    "   vqmovnb.s32 q0, q0\n   vqmovnt.s32 q0, q2\n   vqadd.s16 q0, q0, r8\n"
    "   vqmovnb.s32 q1, q1\n   vqmovnt.s32 q1, q3\n   vqadd.s16 q1, q1, r8\n"
    "   vqmovnb.s16 q0, q0\n   vqmovnt.s16 q0, q1\n"
    "   cbz     r1, 3f\n"
    "   vpst\n"
    "   vldrbt.8 q1, [r3]\n"
    "   vmax.s8 q0, q0, q1\n"
    "3: vpst\n"
    "   vstrbt.8 q0, [r3]\n"
    "   add     r2, r10\n"
    "   add     r3, r11\n"
    "   subs    r9, #1\n"
    "   bne     1b\n"
    "   pop     {r4-r11}\n");
}

/* clang-format on */

EDGEECG_OUTLINE void edgeecg_nn_sixteen_channels(const edgeecg_nn_tuned_t *layer,
                                                 const int8_t *input, int8_t *output) {
    const edgeecg_nn_walk_t *walk = &layer->walk;
    const int32_t channels = layer->filter_count, line = walk->columns * channels;
    edgeecg_nn_sixteen_t block = {layer->weights,
                                  (const int32_t *)layer->filters,
                                  walk->reads,
                                  walk->read_count / 2,
                                  channels,
                                  walk->columns,
                                  walk->column_step,
                                  channels,
                                  layer->range.zero_point};
    for (int32_t first = 0; first < channels; first += 16) {
        block.channels_left = channels - first;
        for (int32_t row = 0; row < walk->rows; row++) {
            const int8_t *corner = input + first + row * walk->row_step;
            for (int32_t phase = 0; phase < walk->phase_count; phase++) {
                edgeecg_nn_depthwise_row(&block, phase, corner + walk->phases[phase],
                                         output + first + row * line);
            }
        }
        block.weights += 16 * walk->read_count;
        block.filters += 3 * 16;
    }
    edgeecg_nn_activate(&layer->range, output, output + walk->rows * line);
}

#endif
