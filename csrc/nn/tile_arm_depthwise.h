/* The depthwise tile of tile_arm_dsp.h. Helium has it too, for the layers that
 * depthwise_helium.h cannot take. */
#ifndef EDGEECG_NN_TILE_ARM_DEPTHWISE_H
#define EDGEECG_NN_TILE_ARM_DEPTHWISE_H

#include "tile.h"

/* clang-format off */

/* Out: sums, weights, tile and tile_end in r0-r3, `merge` in r4, sums_end in r5, the tile's size
 * in r6. */
#define EDGEECG_NN_ENTER                                                                           \
    "   push    {r4-r11}\n"                                                                        \
    "   mov     r4, r1\n"                                                                          \
    "   ldm     r0, {r0-r3, r5}\n"                                                                 \
    "   subs    r6, r3, r2\n"

/* In: the sums' address in r0, the new sums in r8-r11, `merge` in r4. Advances r0. */
#define EDGEECG_NN_KEEP_SUMS                                                                       \
    "   cbz     r4, 8f\n"                                                                          \
    "   ldm     r0, {r4-r7}\n"                                                                     \
    "   cmp     r4, r8\n   it gt\n   movgt r8, r4\n"                                               \
    "   cmp     r5, r9\n   it gt\n   movgt r9, r5\n"                                               \
    "   cmp     r6, r10\n  it gt\n   movgt r10, r6\n"                                              \
    "   cmp     r7, r11\n  it gt\n   movgt r11, r7\n"                                              \
    "8: stm     r0!, {r8-r11}\n"

/* In: r0 and r12 as sums and sums_end, and five words on the stack, the first for r0. Goes back to
 * label 1 while sums are left. */
#define EDGEECG_NN_NEXT_SUMS                                                                       \
        EDGEECG_NN_KEEP_SUMS                                                                       \
    "   str     r0, [sp]\n"                                                                        \
    "   cmp     r0, r12\n"                                                                         \
    "   bne     1b\n"                                                                              \
    "   add     sp, #20\n"                                                                         \
    "   pop     {r4-r11}\n"

/* The two words of input are regrouped, so that each pair of halves is one channel's two taps. */
EDGEECG_INLINE void edgeecg_nn_multiply_depthwise(const edgeecg_nn_tile_t *tile, int32_t merge,
                                                  const int8_t *input) {
    EDGEECG_NN_ASSEMBLY4(tile, merge, input, tile->step,
    "   mov     r12, r2\n"
    "   mov     lr, r3\n"
        EDGEECG_NN_ENTER
    "   mov     r1, r12\n"
    "   push    {r0, r2, r4, r5, lr}\n" /* sums, tile, merge, sums_end, step */
    "1: ldm     r2!, {r8-r11}\n"
    "2: ldm     r2!, {r4-r7, r12, lr}\n"
    "   ldr     r4, [r1, r4]\n"
    "   ldr     r5, [r1, r5]\n"
    "   pkhbt   r0, r4, r5, lsl #16\n"
    "   pkhtb   r5, r5, r4, asr #16\n"
    "   sxtb16  r4, r0\n           smlad r8, r4, r6, r8\n"
    "   sxtb16  r4, r0, ror #8\n   smlad r9, r4, r7, r9\n"
    "   sxtb16  r4, r5\n           smlad r10, r4, r12, r10\n"
    "   sxtb16  r4, r5, ror #8\n   smlad r11, r4, lr, r11\n"
    "   cmp     r2, r3\n"
    "   bne     2b\n"
    "   ldm     sp, {r0, r2, r4, r12, lr}\n"
    "   add     r1, lr\n"
        EDGEECG_NN_NEXT_SUMS);
}

/* clang-format on */

#endif
