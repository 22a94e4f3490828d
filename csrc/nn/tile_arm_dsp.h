/* Tiles for Cortex-M4, M7 and M33. SMLAD multiplies two pairs of 16-bit halves and accumulates.
 * SXTB16 makes such a pair of bytes 0 and 2 of a word, or of bytes 1 and 3, so a tile holds each
 * read as its even elements and then its odd ones. */
#ifndef EDGEECG_NN_TILE_ARM_DSP_H
#define EDGEECG_NN_TILE_ARM_DSP_H

#include "tile_arm_depthwise.h"

/* clang-format off */

EDGEECG_INLINE void edgeecg_nn_gather_wide(const edgeecg_nn_tile_t *tile, const int8_t *window) {
    EDGEECG_NN_ASSEMBLY2(tile, window,
    "   push    {r4-r11}\n"
    "   ldrd    r2, r3, [r0, #8]\n"     /* tile, tile_end */
    "   ldrd    r0, r12, [r0, #24]\n"   /* reads, step */
    "   add     lr, r1, r12\n"
    "1: ldrh    r4, [r0], #2\n"
    "   ldr     r8, [r1, r4]\n"
    "   ldr     r9, [lr, r4]\n"
    "   add     r4, r4, r12, lsl #1\n"
    "   ldr     r10, [r1, r4]\n"
    "   ldr     r11, [lr, r4]\n"
    "   sxtb16  r4, r8\n    sxtb16 r8, r8, ror #8\n"
    "   sxtb16  r5, r9\n    sxtb16 r9, r9, ror #8\n"
    "   sxtb16  r6, r10\n   sxtb16 r10, r10, ror #8\n"
    "   sxtb16  r7, r11\n   sxtb16 r11, r11, ror #8\n"
    "   stm     r2!, {r4-r11}\n"
    "   cmp     r2, r3\n"
    "   bne     1b\n"
    "   pop     {r4-r11}\n");
}

/* Four weights at r1 into the pairs r12 and lr, and the tile's next even elements into r4-r7. */
#define EDGEECG_NN_LOAD_READ                                                                       \
    "   ldr     lr, [r1], #4\n"                                                                    \
    "   sxtb16  r12, lr\n"                                                                         \
    "   sxtb16  lr, lr, ror #8\n"                                                                  \
    "   ldm     r2!, {r4-r7}\n"

#define EDGEECG_NN_ACCUMULATE(pair)                                                                \
    "   smlad   r8, r4, " pair ", r8\n"                                                            \
    "   smlad   r9, r5, " pair ", r9\n"                                                            \
    "   smlad   r10, r6, " pair ", r10\n"                                                          \
    "   smlad   r11, r7, " pair ", r11\n"

#define EDGEECG_NN_READ                                                                            \
    EDGEECG_NN_LOAD_READ                                                                           \
    EDGEECG_NN_ACCUMULATE("r12")                                                                   \
    "   ldm     r2!, {r4-r7}\n"                                                                    \
    EDGEECG_NN_ACCUMULATE("lr")

/* ADR counts from a multiple of 4, so the linker must not move this code by 2 bytes. The padding
 * follows a jump, and never runs. */
#define EDGEECG_NN_PIN_ALIGNMENT "   .balign 4\n"

/* The first read starts the sums. The others run in a loop of four, which is entered so that it
 * comes out even. A read is 48 bytes of code. */
EDGEECG_INLINE void edgeecg_nn_multiply_wide(const edgeecg_nn_tile_t *tile, int32_t merge) {
    EDGEECG_NN_ASSEMBLY2(tile, merge,
        EDGEECG_NN_ENTER
    "   subs    r6, #32\n"
    "   ubfx    r6, r6, #5, #2\n"       /* the reads beyond whole rounds */
    "   add     r6, r6, r6, lsl #1\n"
    "   adr     r7, 3f\n"
    "   sub     r7, r7, r6, lsl #4\n"
    "   orr     r7, r7, #1\n"
    "   push    {r2, r4, r5, r7}\n"     /* tile, merge, sums_end, entry */
    "1: ldr     r2, [sp]\n"
        EDGEECG_NN_LOAD_READ
    "   smuad   r8, r4, r12\n"
    "   smuad   r9, r5, r12\n"
    "   smuad   r10, r6, r12\n"
    "   smuad   r11, r7, r12\n"
    "   ldm     r2!, {r4-r7}\n"
        EDGEECG_NN_ACCUMULATE("lr")
    "   ldr     pc, [sp, #12]\n"
        EDGEECG_NN_PIN_ALIGNMENT
    "2:\n"
        EDGEECG_NN_FOUR_TIMES(EDGEECG_NN_READ)
    "3: cmp     r2, r3\n"
    "   bne     2b\n"
    "   ldrd    r4, r2, [sp, #4]\n"
        EDGEECG_NN_KEEP_SUMS
    "   cmp     r0, r2\n"
    "   bne     1b\n"
    "   pop     {r0-r11}\n");
}

/* One filter's four weights in `word` times the pairs r12 and lr. */
#define EDGEECG_NN_FILTER(sum, word)                                                               \
    "   sxtb16  r0, " word "\n"                                                                    \
    "   sxtb16  " word ", " word ", ror #8\n"                                                      \
    "   smlad   " sum ", r0, r12, " sum "\n"                                                       \
    "   smlad   " sum ", " word ", lr, " sum "\n"

/* A loop of four reads, which is entered so that it comes out even. A read is 70 bytes of code. */
EDGEECG_INLINE void edgeecg_nn_multiply_narrow(const edgeecg_nn_tile_t *tile, int32_t merge) {
    EDGEECG_NN_ASSEMBLY2(tile, merge,
        EDGEECG_NN_ENTER
    "   ubfx    r6, r6, #3, #2\n"       /* the reads beyond whole rounds */
    "   mov     r12, #70\n"
    "   adr     r7, 3f\n"
    "   mls     r7, r6, r12, r7\n"
    "   orr     r7, r7, #1\n"
    "   push    {r0, r2, r4, r5, r7}\n" /* sums, tile, merge, sums_end, entry */
    "1: mov     r8, #0\n   mov r9, #0\n   mov r10, #0\n   mov r11, #0\n"
    "   ldr     pc, [sp, #16]\n"
        EDGEECG_NN_PIN_ALIGNMENT
    "2:\n" EDGEECG_NN_FOUR_TIMES(
    "   ldm     r2!, {r12, lr}\n"
    "   ldm     r1!, {r4-r7}\n"
        EDGEECG_NN_FILTER("r8", "r4")
        EDGEECG_NN_FILTER("r9", "r5")
        EDGEECG_NN_FILTER("r10", "r6")
        EDGEECG_NN_FILTER("r11", "r7"))
    "3: cmp     r2, r3\n"
    "   bne     2b\n"
    "   ldm     sp, {r0, r2, r4, r12}\n"
        EDGEECG_NN_NEXT_SUMS);
}

#define EDGEECG_NN_EACH_SUM(step) step("r7") step("r8") step("r9") step("r10")
#define EDGEECG_NN_SCALE(sum)                                                                      \
    "   add     " sum ", " sum ", r4, asr #5\n"                                                    \
    "   smmlar  " sum ", " sum ", r5, " sum "\n"
#define EDGEECG_NN_AWAY_FROM_ZERO(sum)                                                             \
    "   add     " sum ", " sum ", " sum ", asr #31\n"
#define EDGEECG_NN_TO_INT8(sum)                                                                    \
    "   smmlsr  " sum ", " sum ", r6, r11\n"                                                       \
    "   ssat    " sum ", #8, " sum "\n"

/* edgeecg_nn_reduce() for the four sums of each filter. With the zero point -128, as after
 * ReLU, how negative values round does not matter. */
EDGEECG_INLINE void edgeecg_nn_finish_lanes(const void *filters, const int32_t *sums,
                                            int8_t *output, const int32_t settings[2]) {
    EDGEECG_NN_ASSEMBLY4(filters, sums, output, settings,
    "   push    {r4-r11}\n"
    "   ldm     r3, {r3, r11}\n"        /* filters, zero point */
    "   add     r12, r2, r3\n"
    "   add     lr, r3, r3, lsl #1\n"
    "1: ldm     r0!, {r4, r5}\n"        /* bias and shift, multiplier */
    "   ldm     r1!, {r7-r10}\n"
    "   lsls    r5, r5, #1\n"
        EDGEECG_NN_EACH_SUM(EDGEECG_NN_SCALE)
    "   cmn     r11, #128\n"
    "   beq     2f\n"
        EDGEECG_NN_EACH_SUM(EDGEECG_NN_AWAY_FROM_ZERO)
    "2: movs    r6, #1\n   rors r6, r4\n   negs r6, r6\n"
        EDGEECG_NN_EACH_SUM(EDGEECG_NN_TO_INT8)
    "   strb    r10, [r2, lr]\n"
    "   strb    r9, [r2, r3, lsl #1]\n"
    "   strb    r8, [r2, r3]\n"
    "   strb    r7, [r2], #1\n"
    "   cmp     r2, r12\n"
    "   bne     1b\n"
    "   pop     {r4-r11}\n");
}

/* The same for one sum of each filter. */
EDGEECG_INLINE void edgeecg_nn_finish_single(const edgeecg_nn_tuned_t *layer, const int32_t *sums,
                                             int8_t *output) {
    const void *filter = layer->filters;
    const int8_t *end = output + layer->filter_count;
    uint32_t sum;
    __asm__ volatile(
    "1: ldm     %[filter]!, {r4, r5}\n"
    "   ldr     %[sum], [%[sums]], #4\n"
    "   lsls    r5, r5, #1\n"
        EDGEECG_NN_SCALE("%[sum]")
        EDGEECG_NN_AWAY_FROM_ZERO("%[sum]")
    "   ror     r4, %[one], r4\n"
    "   negs    r4, r4\n"
    "   smmlsr  %[sum], %[sum], r4, %[zero_point]\n"
    "   ssat    %[sum], #8, %[sum]\n"
    "   strb    %[sum], [%[output]], #1\n"
    "   cmp     %[output], %[end]\n"
    "   bne     1b\n"
    : [filter] "+&r"(filter), [sums] "+&r"(sums), [output] "+&r"(output), [sum] "=&r"(sum)
    : [end] "r"(end), [one] "r"(1), [zero_point] "r"((int32_t)layer->range.zero_point)
    : "r4", "r5", "cc", "memory");
}

EDGEECG_INLINE void edgeecg_nn_gather_narrow(const edgeecg_nn_tile_t *tile, const int8_t *window) {
    const uint16_t *read = tile->reads;
    uint32_t *to = tile->tile;
    __asm__ volatile(
    "1: ldrh    r3, [%[read]], #2\n"
    "   ldr     r3, [%[window], r3]\n"
    "   sxtab16 r2, %[offsets], r3\n"
    "   sxtab16 r3, %[offsets], r3, ror #8\n"
    "   stm     %[to]!, {r2, r3}\n"
    "   cmp     %[to], %[end]\n"
    "   bne     1b\n"
    : [read] "+&r"(read), [to] "+&r"(to)
    : [window] "r"(window), [end] "r"(tile->tile_end), [offsets] "r"(0x00800080)
    : "r2", "r3", "cc", "memory");
}

/* clang-format on */

EDGEECG_INLINE void edgeecg_nn_finish(const edgeecg_nn_tuned_t *layer, const int32_t *sums,
                                      int8_t *output, int32_t lanes) {
    if (lanes == EDGEECG_NN_LANES) {
        const int32_t settings[2] = {layer->filter_count, layer->range.zero_point};
        edgeecg_nn_finish_lanes(layer->filters, sums, output, settings);
    } else {
        edgeecg_nn_finish_single(layer, sums, output);
    }
}

#endif
