/* The arithmetic of the per-sample code: plain C, and beside it what suits a processor better. */
#ifndef EDGEECG_DSP_H
#define EDGEECG_DSP_H

#include "config.h"
#include "nn/platform.h"

#define EDGEECG_ASSEMBLE(text, ...)                                                                \
    __extension__({                                                                                \
        int32_t result;                                                                            \
        __asm__(text : "=r"(result) : __VA_ARGS__);                                                \
        result;                                                                                    \
    })
/* An instruction of two operands, and one that adds their products to a sum. */
#define EDGEECG_MUL(name, x, y) EDGEECG_ASSEMBLE(#name " %0, %1, %2", "r"(x), "r"(y))
#define EDGEECG_MAC(name, x, y, sum)                                                               \
    EDGEECG_ASSEMBLE(#name " %0, %1, %2, %3", "r"(x), "r"(y), "r"(sum))

#if defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 10)
#define EDGEECG_SSAT __builtin_arm_ssat
#else
/* Older GCC, which Arduino and PlatformIO ship, has no builtin for it. */
#define EDGEECG_SSAT(value, bits) EDGEECG_ASSEMBLE("ssat %0, %1, %2", "I"(bits), "r"(value))
#endif

/* Here a branch is free when it is foreseen, and costs dozens of instructions when it is not. */
#if defined(__GNUC__) && (defined(__x86_64__) || defined(__aarch64__)) && !defined(EDGEECG_PORTABLE)
#define EDGEECG_WORKSTATION
#endif

#ifdef __GNUC__
#define EDGEECG_SELDOM(condition) __builtin_expect(condition, 0)
/* A function that takes few of the instructions, and so is built for size. */
#define EDGEECG_COLD __attribute__((cold))
#define EDGEECG_HOT __attribute__((hot)) /* built for speed, even if only cold ones call it */
#else
#define EDGEECG_SELDOM(condition) (condition)
#define EDGEECG_COLD
#define EDGEECG_HOT
#endif

/* Asks for the next loop's body so many times in a row. ARMv6-M parts have no flash to spare. */
#if (defined(EDGEECG_ARM_DSP) || defined(EDGEECG_WORKSTATION)) &&                                  \
    (defined(__clang__) || __GNUC__ >= 8)
#define EDGEECG_UNROLL(times) EDGEECG_PRAGMA(GCC unroll times)
#define EDGEECG_PRAGMA(text) _Pragma(#text)
#else
#define EDGEECG_UNROLL(times)
#endif

/* A loop's body, twice in a row where there is flash for it. The count of turns must be even. */
#ifdef EDGEECG_ARM_DSP
#define EDGEECG_TWICE(statement)                                                                   \
    statement;                                                                                     \
    statement
#else
#define EDGEECG_TWICE(statement) statement
#endif

/* Keeps a compiler from starting later work early, for which it would run out of registers. */
#ifdef EDGEECG_ARM_DSP
#define EDGEECG_IN_ORDER() __asm__ __volatile__("")
#else
#define EDGEECG_IN_ORDER() ((void)0)
#endif

/* Hides a constant from a compiler that would rebuild it in every turn of a loop. */
EDGEECG_INLINE uint32_t edgeecg_in_register(uint32_t constant) {
#ifdef EDGEECG_ARM_DSP
    __asm__("" : "+r"(constant));
#endif
    return constant;
}

/* A 16-bit value in a filter's memory. ARMv6-M needs two instructions to load a signed halfword. */
#if defined(__thumb__) && !defined(__thumb2__)
typedef int32_t edgeecg_lane_t;
#else
typedef int16_t edgeecg_lane_t;
#endif

/* The nearest value to `value` that a signed integer of `bits` can hold. `bits` is a constant. */
#ifdef EDGEECG_ARM_DSP
#define EDGEECG_SATURATE(value, bits) ((int32_t)EDGEECG_SSAT(value, bits))
#else
#define EDGEECG_SATURATE(value, bits) edgeecg_saturate(value, bits)

EDGEECG_INLINE int32_t edgeecg_saturate(int32_t value, uint32_t bits) {
    const int32_t highest = (1 << (bits - 1)) - 1;
#ifdef EDGEECG_ARM_V6M
    /* One test, and no register tied up by a limit. */
    const int32_t kept = (int32_t)((uint32_t)value << (32 - bits)) >> (32 - bits);
    /* cppcheck-suppress shiftTooManyBitsSigned ; platform.h asserts that it keeps the sign */
    return __builtin_expect(kept == value, 1) ? value : (value >> 31) ^ highest;
#else
    value = value < ~highest ? ~highest : value;
    return value > highest ? highest : value;
#endif
}
#endif

/* The same for `value` shifted right. Compilers do not see that one instruction does both. */
#ifdef EDGEECG_ARM_DSP
#define EDGEECG_NARROW(value, shift, bits)                                                         \
    EDGEECG_ASSEMBLE("ssat %0, %1, %2, asr %3", "I"(bits), "r"(value), "I"(shift))
#else
#define EDGEECG_NARROW(value, shift, bits) edgeecg_saturate((value) >> (shift), bits)
#endif

#ifdef EDGEECG_ARM_DSP
typedef int32_t edgeecg_lane_pair_t __attribute__((aligned(2), may_alias));
typedef uint64_t edgeecg_words_t __attribute__((aligned(4), may_alias));

/* Loads two words in a row. Compilers take two instructions for it. */
#define EDGEECG_LOAD_WORDS(first, second, words)                                                   \
    __asm__("ldrd %0, %1, %2" : "=r"(first), "=r"(second) : "m"(*(const edgeecg_words_t *)(words)))

#define EDGEECG_PAIR(halfwords) (*(const edgeecg_lane_pair_t *)(halfwords))

/* How far each halfword of `a` is from that of `b`. From 2^15 on, read it as unsigned. */
EDGEECG_INLINE int32_t edgeecg_pair_distances(int32_t a, int32_t b) {
    int32_t distances, negated;
    __asm__("ssub16 %1, %3, %2\n\tssub16 %0, %2, %3\n\tsel %0, %0, %1"
            : "=r"(distances), "=&r"(negated)
            : "r"(a), "r"(b)
            : "cc");
    return distances;
}

/* Of each halfword, `if_larger`'s where `a`'s is at least `b`'s, and else `otherwise`'s. */
EDGEECG_INLINE int32_t edgeecg_pair_select(int32_t a, int32_t b, int32_t if_larger,
                                           int32_t otherwise) {
    int32_t chosen, difference;
    __asm__("ssub16 %1, %2, %3\n\tsel %0, %4, %5"
            : "=r"(chosen), "=&r"(difference)
            : "r"(a), "r"(b), "r"(if_larger), "r"(otherwise)
            : "cc");
    return chosen;
}

#define EDGEECG_PAIR_MAX(a, b) edgeecg_pair_select(a, b, a, b)
#define EDGEECG_PAIR_MIN(a, b) edgeecg_pair_select(a, b, b, a)
/* `sum` plus both halfwords. */
#define EDGEECG_PAIR_ADD(pair, sum) EDGEECG_MAC(smlad, pair, 0x10001, sum)

EDGEECG_INLINE int32_t edgeecg_pack(int32_t low, int32_t high) {
    return (int32_t)((uint16_t)low | (uint32_t)high << 16);
}
#endif

/* `sum` plus x[0] and x[1] under two weights of 16 bits. */
EDGEECG_INLINE int32_t edgeecg_weigh_two(const int16_t *x, int32_t first, int32_t second,
                                         int32_t sum) {
#ifdef EDGEECG_ARM_DSP
    return EDGEECG_MAC(smlad, EDGEECG_PAIR(x), edgeecg_pack(first, second), sum);
#else
    return sum + x[0] * first + x[1] * second;
#endif
}

/* Outputs that edgeecg_filter() gives at once. Two can share their loads. */
#ifdef EDGEECG_ARM_DSP
#define EDGEECG_FILTER_OUTPUTS 2
#else
#define EDGEECG_FILTER_OUTPUTS 1
#endif

/* Copies a constant `count`, which is a multiple of EDGEECG_FILTER_OUTPUTS. */
EDGEECG_INLINE void edgeecg_move_lanes(edgeecg_lane_t *to, const edgeecg_lane_t *from, int count) {
#ifdef EDGEECG_ARM_DSP
    EDGEECG_UNROLL(4)
    for (int at = 0; at < count; at += 2) {
        *(edgeecg_lane_pair_t *)&to[at] = *(const edgeecg_lane_pair_t *)&from[at];
    }
#else
    for (int at = 0; at < count; at++) {
        to[at] = from[at];
    }
#endif
}

/* Takes as many values as a filter gives, skipping one after each. */
EDGEECG_INLINE void edgeecg_every_second(edgeecg_lane_t *to, const int16_t *from) {
#ifdef EDGEECG_ARM_DSP
    int32_t first, second;
    EDGEECG_LOAD_WORDS(first, second, from);
    *(edgeecg_lane_pair_t *)to =
        EDGEECG_ASSEMBLE("pkhbt %0, %1, %2, lsl #16", "r"(first), "r"(second));
#else
    *to = *from;
#endif
}

/* Sets sums[n] to `first` plus x[n] to x[n + 8] under the taps, given from the centre out. */
EDGEECG_INLINE void edgeecg_filter(int32_t sums[EDGEECG_FILTER_OUTPUTS], int32_t first,
                                   const edgeecg_lane_t *x, int32_t tap0, int32_t tap1,
                                   int32_t tap2, int32_t tap3, int32_t tap4) {
#ifdef EDGEECG_ARM_DSP
    const int32_t a = edgeecg_pack(tap4, tap3), b = edgeecg_pack(tap2, tap1);
    const int32_t c = edgeecg_pack(tap0, tap1), d = edgeecg_pack(tap2, tap3);
    int32_t pair, next;
    EDGEECG_LOAD_WORDS(pair, next, x);
    int32_t even = first ? EDGEECG_MAC(smlad, pair, a, first) : EDGEECG_MUL(smuad, pair, a);
    int32_t odd = first ? EDGEECG_MAC(smlatb, pair, a, first) : EDGEECG_MUL(smultb, pair, a);
    even = EDGEECG_MAC(smlad, next, b, even), odd = EDGEECG_MAC(smladx, next, d, odd);
    EDGEECG_LOAD_WORDS(pair, next, x + 4);
    even = EDGEECG_MAC(smlad, pair, c, even), odd = EDGEECG_MAC(smladx, pair, c, odd);
    even = EDGEECG_MAC(smlad, next, d, even), odd = EDGEECG_MAC(smladx, next, b, odd);
    pair = *(const edgeecg_lane_pair_t *)(x + 8);
    sums[0] = EDGEECG_MAC(smlabb, pair, a, even);
    sums[1] = EDGEECG_MAC(smladx, pair, a, odd);
#else
    sums[0] = first + tap0 * x[4] + tap1 * (x[3] + x[5]) + tap2 * (x[2] + x[6]) +
              tap3 * (x[1] + x[7]) + tap4 * (x[0] + x[8]);
#endif
}

/* ARMv6-M has no division, and the compiler's routine for it is a tenth of the minimal profile. */
#if defined(EDGEECG_ARM_V6M) && !EDGEECG_HAS_ANY_STAGE
uint32_t edgeecg_divide(uint32_t dividend, uint32_t divisor);
#else
EDGEECG_INLINE uint32_t edgeecg_divide(uint32_t dividend, uint32_t divisor) {
    return dividend / divisor;
}
#endif

/* `dividend / divisor` for a positive divisor. This spares ARMv6-M a second, larger routine. */
#ifdef EDGEECG_ARM_V6M
int32_t edgeecg_quotient(int32_t dividend, int32_t divisor);
#else
EDGEECG_INLINE int32_t edgeecg_quotient(int32_t dividend, int32_t divisor) {
    return dividend / divisor;
}
#endif

#endif
