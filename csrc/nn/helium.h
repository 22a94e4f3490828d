/* What the kernels for Helium share: the vector instructions of the Cortex-M55 and its like.
 *
 * They are in assembly, so that their speed does not depend on the compiler. A vector has 16 bytes.
 * DLSTP and LETP make a loop over a count of elements, whose last turn leaves the lanes beyond that
 * count alone. VCTP and VPST do the same for single instructions. Neither touches memory there. */
#ifndef EDGEECG_NN_HELIUM_H
#define EDGEECG_NN_HELIUM_H

#include "platform.h"

#ifdef EDGEECG_NN_HELIUM

/* Clang has no name for the predicate, and keeps none across a call. So VCTP and VCMP stand only in
 * functions that are never inlined. */
#ifdef __clang__
#define EDGEECG_NN_LOW_VECTORS "q0", "q1", "q2", "q3", "lr", "cc", "memory"
#else
#define EDGEECG_NN_LOW_VECTORS "q0", "q1", "q2", "q3", "p0", "lr", "cc", "memory"
#endif
#define EDGEECG_NN_ALL_VECTORS "q4", "q5", "q6", "q7", EDGEECG_NN_LOW_VECTORS

/* As EDGEECG_NN_ASSEMBLY4 in tile.h, and it may change those vectors too. The arguments are worked
 * out first, since a call among them would spoil the registers of those before. */
#define EDGEECG_NN_WITH(vectors, first, second, third, fourth, code)                               \
    const uintptr_t for_r0 = (uintptr_t)(first), for_r1 = (uintptr_t)(second);                     \
    const uintptr_t for_r2 = (uintptr_t)(third), for_r3 = (uintptr_t)(fourth);                     \
    EDGEECG_NN_IN(r0, for_r0);                                                                     \
    EDGEECG_NN_IN(r1, for_r1);                                                                     \
    EDGEECG_NN_IN(r2, for_r2);                                                                     \
    EDGEECG_NN_IN(r3, for_r3);                                                                     \
    __asm__ volatile(code : "+r"(r0), "+r"(r1), "+r"(r2), "+r"(r3) : : "r12", vectors)

/* clang-format off */

/* The two roundings of edgeecg_nn_rescale(), for a shift of 0 or less. VRSHL rounds halves up, so a
 * negative value first loses 1: VQDMLAH adds value / 2^31 when `one` is 1, and nothing at 0. */
#define EDGEECG_NN_REDUCE(q, multiplier, shift, one)                                               \
    "   vqrdmulh.s32 " q ", " q ", " multiplier "\n"                                               \
    "   vqdmlah.s32  " q ", " q ", " one "\n"                                                      \
    "   vrshl.s32    " q ", " shift "\n"

/* Adds the zero point to four words, and stores them as int8. Advances `to`, which is below r8. */
#define EDGEECG_NN_STORE(q, zero_point, to)                                                        \
    "   vadd.i32     " q ", " q ", " zero_point "\n"                                               \
    "   vqmovnb.s32  " q ", " q "\n"                                                               \
    "   vqmovnb.s16  " q ", " q "\n"                                                               \
    "   vstrb.32     " q ", [" to "], #4\n"

/* Deals 16 words out to q0-q3 in turn. `then` is "!" to advance `from`. */
#define EDGEECG_NN_DEAL(from, then)                                                                \
    "   vld40.32 {q0, q1, q2, q3}, [" from "]\n"                                                   \
    "   vld41.32 {q0, q1, q2, q3}, [" from "]\n"                                                   \
    "   vld42.32 {q0, q1, q2, q3}, [" from "]\n"                                                   \
    "   vld43.32 {q0, q1, q2, q3}, [" from "]" then "\n"

/* A loop over the bytes of `a` and `b`, in which `code` makes q0 of q0 and q1. */
#define EDGEECG_NN_EACH_PAIR(a, b, output, count, code)                                            \
    __asm__ volatile(                                                                              \
    "   dlstp.8 lr, %3\n"                                                                          \
    "1: vldrb.8 q0, [%0], #16\n"                                                                   \
    "   vldrb.8 q1, [%1], #16\n"                                                                   \
        code "\n"                                                                                  \
    "   vstrb.8 q0, [%2], #16\n"                                                                   \
    "   letp    lr, 1b\n"                                                                          \
    : "+&r"(a), "+&r"(b), "+&r"(output) : "r"(count) : EDGEECG_NN_LOW_VECTORS)

/* Adds to `sums` four neighbouring elements of each of `count` rows. */
EDGEECG_INLINE void edgeecg_nn_add_rows(int32_t sums[4], const int8_t *from, int32_t step,
                                        int32_t count) {
    __asm__ volatile(
    "   vldrw.32  q0, [%[sums]]\n"
    "   dls       lr, %[count]\n"
    "1: vldrb.s32 q1, [%[from]]\n"
    "   add       %[from], %[step]\n"
    "   vadd.i32  q0, q0, q1\n"
    "   le        lr, 1b\n"
    "   vstrw.32  q0, [%[sums]]\n"
    : [from] "+&l"(from) : [sums] "r"(sums), [step] "r"(step), [count] "r"(count)
    : EDGEECG_NN_LOW_VECTORS);
}

/* clang-format on */

#endif

#endif
