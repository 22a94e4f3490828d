/* The arithmetic of the per-sample code: plain C, and beside it what suits a processor better.
 *
 * All forms give the same bits. Defining EDGEECG_PORTABLE leaves only the plain ones. */
#ifndef EDGEECG_DSP_H
#define EDGEECG_DSP_H

#include <stdint.h>

#if defined(__GNUC__) && defined(__thumb__) && !defined(__ARMEB__) && !defined(EDGEECG_PORTABLE)
#if defined(__ARM_FEATURE_DSP) && defined(__ARM_FEATURE_UNALIGNED)
#define EDGEECG_ARM_DSP
#elif !defined(__thumb2__)
#define EDGEECG_ARM_V6M
#endif
#endif

/* Elsewhere, counting leading zeros would call a routine of the compiler's. */
#if defined(__GNUC__) && !defined(EDGEECG_PORTABLE) &&                                             \
    (defined(__ARM_FEATURE_CLZ) || defined(__x86_64__))
#define EDGEECG_COUNTS_ZEROS
#endif

#ifdef __GNUC__
#define EDGEECG_INLINE static inline __attribute__((always_inline))
#define EDGEECG_OUTLINE static __attribute__((noinline))
#else
#define EDGEECG_INLINE static inline
#define EDGEECG_OUTLINE static
#endif

/* A 16-bit value in a filter's memory. ARMv6-M needs two instructions to load a signed halfword. */
#if defined(__thumb__) && !defined(__thumb2__)
typedef int32_t edgeecg_lane_t;
#else
typedef int16_t edgeecg_lane_t;
#endif

/* The nearest value to `value` that a signed integer of `bits` can hold. `bits` is a constant. */
#ifdef EDGEECG_ARM_DSP
#define EDGEECG_SATURATE(value, bits) ((int32_t)__builtin_arm_ssat(value, bits))
#else
#define EDGEECG_SATURATE(value, bits) edgeecg_saturate(value, bits)

EDGEECG_INLINE int32_t edgeecg_saturate(int32_t value, uint32_t bits) {
    const int32_t highest = (1 << (bits - 1)) - 1;
#ifdef EDGEECG_ARM_V6M
    /* One test, and no register tied up by a limit. */
    const int32_t kept = (int32_t)((uint32_t)value << (32 - bits)) >> (32 - bits);
    return __builtin_expect(kept == value, 1) ? value : (value >> 31) ^ highest;
#else
    value = value < ~highest ? ~highest : value;
    return value > highest ? highest : value;
#endif
}
#endif

#ifdef EDGEECG_ARM_DSP
typedef int32_t edgeecg_lane_pair_t __attribute__((aligned(2), may_alias));

EDGEECG_INLINE int32_t edgeecg_pack(int32_t low, int32_t high) {
    return (int32_t)((uint16_t)low | (uint32_t)high << 16);
}
#endif

/* `sum` plus x[0] to x[8] under a symmetric filter, whose taps are given from the centre out. */
EDGEECG_INLINE int32_t edgeecg_filter(int32_t sum, const edgeecg_lane_t *x, int32_t tap0,
                                      int32_t tap1, int32_t tap2, int32_t tap3, int32_t tap4) {
#ifdef EDGEECG_ARM_DSP
    const int32_t outer = edgeecg_pack(tap4, tap3), inner = edgeecg_pack(tap2, tap1);
    sum = __builtin_arm_smlad(*(const edgeecg_lane_pair_t *)&x[0], outer, sum + tap0 * x[4]);
    sum = __builtin_arm_smlad(*(const edgeecg_lane_pair_t *)&x[2], inner, sum);
    sum = __builtin_arm_smladx(*(const edgeecg_lane_pair_t *)&x[5], inner, sum);
    return __builtin_arm_smladx(*(const edgeecg_lane_pair_t *)&x[7], outer, sum);
#else
    return sum + tap0 * x[4] + tap1 * (x[3] + x[5]) + tap2 * (x[2] + x[6]) + tap3 * (x[1] + x[7]) +
           tap4 * (x[0] + x[8]);
#endif
}

/* ARMv6-M has no division, and the compiler's routine for it is a tenth of the minimal profile. */
#ifdef EDGEECG_ARM_V6M
uint32_t edgeecg_divide(uint32_t dividend, uint32_t divisor);
#else
EDGEECG_INLINE uint32_t edgeecg_divide(uint32_t dividend, uint32_t divisor) {
    return dividend / divisor;
}
#endif

#endif
