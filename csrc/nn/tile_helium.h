/* Tiles for Helium. VMLADAV adds up 16 products of bytes, so four reads go at a time.
 *
 * A wide tile is [read][window][4], and a narrow one [read][4]. The latter holds the elements as
 * they are, without 128, so the compiler gives narrow layers other biases for Helium.
 *
 * The first turn of a sum takes the reads that do not make up a four, with its other lanes zeroed
 * in one factor. The other factor reads ahead, so a tile has room for 64 bytes, and so have the
 * weights of a narrow tile's last filters. */
#ifndef EDGEECG_NN_TILE_HELIUM_H
#define EDGEECG_NN_TILE_HELIUM_H

#include "tile_arm_depthwise.h"

EDGEECG_INLINE uint32_t edgeecg_nn_first_bytes(const edgeecg_nn_tile_t *tile) {
    return 4 * ((tile->read_count - 1) % 4 + 1);
}

/* clang-format off */

/* r3 and r8-r10 are the four windows. */
EDGEECG_INLINE void edgeecg_nn_gather_wide(const edgeecg_nn_tile_t *tile, const int8_t *window) {
    EDGEECG_NN_WITH(EDGEECG_NN_LOW_VECTORS, tile->reads, tile->tile, &tile->step, window,
    "   push    {r4-r10}\n"
    "   ldm     r2, {r2, r4, r12}\n"    /* step, fours, singles */
    "   add     r8, r3, r2\n"
    "   add     r9, r8, r2\n"
    "   add     r10, r9, r2\n"
    "   wls     lr, r4, 2f\n"
    "1: ldrh    r2, [r0], #8\n"
    "   add     r4, r3, r2\n    vldrb.8 q0, [r4]\n"
    "   add     r4, r8, r2\n    vldrb.8 q1, [r4]\n"
    "   add     r4, r9, r2\n    vldrb.8 q2, [r4]\n"
    "   add     r4, r10, r2\n   vldrb.8 q3, [r4]\n"
    "   vst40.32 {q0, q1, q2, q3}, [r1]\n"
    "   vst41.32 {q0, q1, q2, q3}, [r1]\n"
    "   vst42.32 {q0, q1, q2, q3}, [r1]\n"
    "   vst43.32 {q0, q1, q2, q3}, [r1]!\n"
    "   le      lr, 1b\n"
    "2: wls     lr, r12, 4f\n"
    "3: ldrh    r2, [r0], #2\n"
    "   ldr     r4, [r3, r2]\n"
    "   ldr     r5, [r8, r2]\n"
    "   ldr     r6, [r9, r2]\n"
    "   ldr     r7, [r10, r2]\n"
    "   stm     r1!, {r4-r7}\n"
    "   le      lr, 3b\n"
    "4: pop     {r4-r10}\n");
}

/* `multiply` is vmladav to start four sums, and vmladava to add to them. */
#define EDGEECG_NN_FOUR_SUMS(multiply, a, b, c, d, factor)                                         \
    "   " multiply ".s8 " a ", q0, " factor "\n"                                                   \
    "   " multiply ".s8 " b ", q1, " factor "\n"                                                   \
    "   " multiply ".s8 " c ", q2, " factor "\n"                                                   \
    "   " multiply ".s8 " d ", q3, " factor "\n"
#define EDGEECG_NN_LOW_SUMS(multiply) EDGEECG_NN_FOUR_SUMS(multiply, "r0", "r2", "r4", "r6", "q4")
#define EDGEECG_NN_HIGH_SUMS(multiply)                                                             \
    EDGEECG_NN_FOUR_SUMS(multiply, "r8", "r10", "r12", "lr", "q5")

/* Keeps the larger of each sum at r9 and the new one. Advances r9. */
#define EDGEECG_NN_MERGE(a, b, c, d)                                                               \
    "   vmov     d0, " a ", " b "\n"                                                               \
    "   vmov     d1, " c ", " d "\n"                                                               \
    "   vldrw.32 q1, [r9]\n"                                                                       \
    "   vmax.s32 q0, q0, q1\n"                                                                     \
    "   vstrw.32 q0, [r9], #16\n"

/* Two filters at a time, whose weights are at r1 and r3, and then an odd one. Only even registers
 * can hold a sum, and all eight do. r5 runs through the tile up to r7. */
EDGEECG_OUTLINE void edgeecg_nn_multiply_wide(const edgeecg_nn_tile_t *tile, int32_t merge) {
    EDGEECG_NN_WITH(EDGEECG_NN_ALL_VECTORS, tile, merge, 4 * tile->read_count,
                    edgeecg_nn_first_bytes(tile),
    "   push    {r4-r11}\n"
    "   vctp.8  r3\n"
    "   mov     r11, r3\n"
    "   ldrd    r9, r3, [r0]\n"         /* sums, weights */
    "   ldr     r5, [r0, #16]\n"        /* sums_end */
    "   ldr     r0, [r0, #8]\n"         /* tile */
    "   add     r7, r0, r2, lsl #2\n"
    "   sub     r4, r5, #16\n"
    "   push    {r0-r2, r4}\n"          /* tile, merge, weights in a filter, the last one's sums */
    "   cmp     r9, r4\n"
    "   beq     6f\n"
    "1: mov     r1, r3\n"
    "   ldr     r5, [sp]\n"
    "   ldr     r0, [sp, #8]\n"
    "   add     r3, r0\n"
    "   vpstt\n"
    "   vldrbt.8 q4, [r1]\n"
    "   vldrbt.8 q5, [r3]\n"
        EDGEECG_NN_DEAL("r5", "")
        EDGEECG_NN_LOW_SUMS("vmladav")
    "   add     r1, r11\n"
    "   add     r3, r11\n"
    "   add     r5, r5, r11, lsl #2\n"
        EDGEECG_NN_HIGH_SUMS("vmladav")
    "   cmp     r5, r7\n"
    "   beq     3f\n"
    "2: vldrb.8 q4, [r1], #16\n"
        EDGEECG_NN_DEAL("r5", "!")
        EDGEECG_NN_LOW_SUMS("vmladava")
    "   vldrb.8 q5, [r3], #16\n"
        EDGEECG_NN_HIGH_SUMS("vmladava")
    "   cmp     r5, r7\n"
    "   bne     2b\n"
    "3: ldr     r5, [sp, #4]\n"
    "   cbz     r5, 4f\n"
        EDGEECG_NN_MERGE("r0", "r2", "r4", "r6")
        EDGEECG_NN_MERGE("r8", "r10", "r12", "lr")
    "   b       5f\n"
    "4: stm     r9!, {r0, r2, r4, r6, r8, r10, r12, lr}\n"
    "5: ldr     r1, [sp, #12]\n"
    "   cmp     r9, r1\n"
    "   blo     1b\n"
    "   bhi     9f\n"
    "6: ldrd    r5, r1, [sp]\n"
    "   vpst\n"
    "   vldrbt.8 q4, [r3]\n"
        EDGEECG_NN_DEAL("r5", "")
        EDGEECG_NN_LOW_SUMS("vmladav")
    "   add     r3, r11\n"
    "   add     r5, r5, r11, lsl #2\n"
    "   sub     r8, r7, r5\n"
    "   lsr     r8, r8, #6\n"
    "   wls     lr, r8, 8f\n"
    "7: vldrb.8 q4, [r3], #16\n"
        EDGEECG_NN_DEAL("r5", "!")
        EDGEECG_NN_LOW_SUMS("vmladava")
    "   le      lr, 7b\n"
    "8: cbnz    r1, 0f\n"
    "   stm     r9, {r0, r2, r4, r6}\n"
    "   b       9f\n"
    "0:\n"
        EDGEECG_NN_MERGE("r0", "r2", "r4", "r6")
    "9: pop     {r0-r11}\n");
}

EDGEECG_INLINE void edgeecg_nn_gather_narrow(const edgeecg_nn_tile_t *tile, const int8_t *window) {
    const uint16_t *read = tile->reads;
    uint32_t *to = tile->tile, word;
    __asm__ volatile(
    "   wls     lr, %[fours], 2f\n"
    "1: ldrh    %[word], [%[read]], #8\n"
    "   add     %[word], %[window]\n"
    "   vldrb.8 q0, [%[word]]\n"
    "   vstrb.8 q0, [%[to]], #16\n"
    "   le      lr, 1b\n"
    "2: wls     lr, %[singles], 4f\n"
    "3: ldrh    %[word], [%[read]], #2\n"
    "   ldr     %[word], [%[window], %[word]]\n"
    "   str     %[word], [%[to]], #4\n"
    "   le      lr, 3b\n"
    "4:\n"
    : [read] "+&r"(read), [to] "+&r"(to), [word] "=&r"(word)
    : [window] "r"(window), [fours] "r"(tile->fours), [singles] "r"(tile->singles)
    : EDGEECG_NN_LOW_VECTORS);
}

#define EDGEECG_NN_FOUR_READS                                                                      \
    "   vldrb.8 q4, [r5], #16\n"                                                                   \
        EDGEECG_NN_DEAL("r11", "!")                                                                \
        EDGEECG_NN_LOW_SUMS("vmladava")

/* q5 holds the first reads. r5 runs through the others, from r7 on, in r8 turns of sixteen and r10
 * of four. The weights are at r11. */
EDGEECG_OUTLINE void edgeecg_nn_multiply_narrow(const edgeecg_nn_tile_t *tile, int32_t merge) {
    EDGEECG_NN_WITH(EDGEECG_NN_ALL_VECTORS, tile, merge, (tile->read_count - 1) / 4,
                    edgeecg_nn_first_bytes(tile),
    "   push    {r4-r11}\n"
    "   ldrd    r9, r11, [r0]\n"        /* sums, weights */
    "   ldr     r7, [r0, #8]\n"         /* tile */
    "   ldr     r12, [r0, #16]\n"       /* sums_end */
    "   lsr     r8, r2, #2\n"
    "   and     r10, r2, #3\n"
    "   vctp.8  r3\n"
    "   vpst\n"
    "   vldrbt.8 q5, [r7]\n"
    "   add     r7, r3\n"
    "1:\n"
        EDGEECG_NN_DEAL("r11", "")
        EDGEECG_NN_FOUR_SUMS("vmladav", "r0", "r2", "r4", "r6", "q5")
    "   add     r11, r11, r3, lsl #2\n"
    "   mov     r5, r7\n"
    "   wls     lr, r8, 3f\n"
    "2:\n"
        EDGEECG_NN_FOUR_TIMES(EDGEECG_NN_FOUR_READS)
    "   le      lr, 2b\n"
    "3: wls     lr, r10, 5f\n"
    "4:\n"
        EDGEECG_NN_FOUR_READS
    "   le      lr, 4b\n"
    "5: cbz     r1, 6f\n"
        EDGEECG_NN_MERGE("r0", "r2", "r4", "r6")
    "   b       7f\n"
    "6: stm     r9!, {r0, r2, r4, r6}\n"
    "7: cmp     r9, r12\n"
    "   bne     1b\n"
    "   pop     {r4-r11}\n");
}

/* Four packed filters: their biases to `biases`, the shifts to the lowest bytes of `shifts`, and the
 * multipliers to the vector after that. */
#define EDGEECG_NN_UNPACK(from, biases, shifts, multipliers)                                       \
    "   vld20.32 {" shifts ", " multipliers "}, [" from "]\n"                                      \
    "   vld21.32 {" shifts ", " multipliers "}, [" from "]!\n"                                     \
    "   vshr.s32 " biases ", " shifts ", #5\n"                                                     \
    "   vbic.i32 " shifts ", #0xe0\n"                                                              \
    "   vneg.s8  " shifts ", " shifts "\n"

#define EDGEECG_NN_FINISH_WINDOW(q, to)                                                            \
    "   vadd.i32 " q ", " q ", q6\n"                                                               \
        EDGEECG_NN_REDUCE(q, "q5", "q4", "r12")                                                    \
        EDGEECG_NN_STORE(q, "r4", to)

/* Requantises `lanes` sums of each filter, from `first` on, for so many fours of filters. */
EDGEECG_INLINE void edgeecg_nn_finish_fours(const edgeecg_nn_tuned_t *layer, const int32_t *sums,
                                            int8_t *output, int32_t lanes, int32_t first,
                                            int32_t fours) {
    const edgeecg_nn_packed_t *filters = (const edgeecg_nn_packed_t *)layer->filters + first;
    const int32_t zero_point = layer->range.zero_point;
    sums += first * lanes;
    output += first;
    if (lanes == 1) {
        __asm__ volatile(
        "   dls      lr, %[fours]\n"
        "1: vldrw.32 q0, [%[sums]], #16\n"
            EDGEECG_NN_UNPACK("%[filters]", "q1", "q2", "q3")
        "   vadd.i32 q0, q0, q1\n"
            EDGEECG_NN_REDUCE("q0", "q3", "q2", "%[one]")
            EDGEECG_NN_STORE("q0", "%[zero_point]", "%[output]")
        "   le       lr, 1b\n"
        : [filters] "+&r"(filters), [sums] "+&r"(sums), [output] "+&l"(output)
        : [fours] "r"(fours), [one] "r"(1), [zero_point] "r"(zero_point)
        : EDGEECG_NN_LOW_VECTORS);
        return;
    }
    const int32_t settings[3] = {zero_point, layer->filter_count, fours};
    EDGEECG_NN_WITH(EDGEECG_NN_ALL_VECTORS, filters, sums, output, settings,
    "   push    {r4-r6}\n"
    "   ldm     r3, {r4, r6, r12}\n"
    "   dls     lr, r12\n"
    "   mov     r12, #1\n"
    "   add     r3, r2, r6\n"
    "   add     r5, r3, r6\n"
    "   add     r6, r5, r6\n"
    "1:\n"
        EDGEECG_NN_UNPACK("r0", "q6", "q4", "q5")
        EDGEECG_NN_DEAL("r1", "!")
        EDGEECG_NN_FINISH_WINDOW("q0", "r2")
        EDGEECG_NN_FINISH_WINDOW("q1", "r3")
        EDGEECG_NN_FINISH_WINDOW("q2", "r5")
        EDGEECG_NN_FINISH_WINDOW("q3", "r6")
    "   le      lr, 1b\n"
    "   pop     {r4-r6}\n");
}

/* clang-format on */

/* The last four filters may repeat some of those before. */
EDGEECG_INLINE void edgeecg_nn_finish(const edgeecg_nn_tuned_t *layer, const int32_t *sums,
                                      int8_t *output, int32_t lanes) {
    const int32_t count = layer->filter_count;
    if (count < 4) {
        edgeecg_nn_finish_plainly(layer, sums, output, lanes);
        return;
    }
    edgeecg_nn_finish_fours(layer, sums, output, lanes, 0, count >> 2);
    if (count & 3) {
        edgeecg_nn_finish_fours(layer, sums, output, lanes, count - 4, 1);
    }
}

#endif
