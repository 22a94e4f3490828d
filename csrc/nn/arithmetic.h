/* The fixed-point arithmetic of TensorFlow Lite Micro, which is the oracle of every kernel.
 *
 * Kernels are static and live in headers, so any number of compiled models link together. */
#ifndef EDGEECG_NN_ARITHMETIC_H
#define EDGEECG_NN_ARITHMETIC_H

#include "helium.h"
#include "layers.h"
#include "platform.h"

#if defined(__GNUC__)
#define EDGEECG_NN_ALIGNED __attribute__((aligned(4)))
#else
#define EDGEECG_NN_ALIGNED
#endif

/* Hides how a value was made, so that the compiler keeps it whole instead of its factors. */
#ifdef EDGEECG_NN_ARM_DSP
#define EDGEECG_NN_OPAQUE(value) __asm__("" : "+r"(value))
#else
#define EDGEECG_NN_OPAQUE(value) (void)(value)
#endif

/* Sums that a model lets overflow wrap, as they do in the oracle. */
EDGEECG_INLINE int32_t edgeecg_nn_wrapping_add(int32_t a, int32_t b) {
    return (int32_t)((uint32_t)a + (uint32_t)b);
}

/* a * b / 2^31, with halves rounded up. b is above INT32_MIN. */
EDGEECG_INLINE int32_t edgeecg_nn_multiply_q31(int32_t a, int32_t b) {
#ifdef EDGEECG_NN_ARM_V6M
    /* There is no long multiply. A signed half times an unsigned one leaves room for the carry. */
    /* cppcheck-suppress shiftNegativeLHS ; platform.h asserts that it rounds down */
    int32_t a_low = a & 0xffff, a_high = a >> 16, b_low = b & 0xffff, b_high = b >> 16;
    int32_t cross = a_high * b_low + (int32_t)(((uint32_t)a_low * (uint32_t)b_low) >> 16);
    int32_t middle = a_low * b_high + (cross & 0xffff) + 0x4000;
    return (int32_t)(2u * (uint32_t)(a_high * b_high + (cross >> 16)) + (uint32_t)(middle >> 15));
#else
    return (int32_t)(((int64_t)a * b + (1 << 30)) >> 31);
#endif
}

/* value / 2^shift, with halves rounded away from zero. shift is 1 to 31, value above INT32_MIN. */
EDGEECG_INLINE int32_t edgeecg_nn_shift_right(int32_t value, int32_t shift) {
    /* cppcheck-suppress shiftTooManyBitsSigned ; platform.h asserts that it keeps the sign */
    int32_t halves = (value + (value >> 31)) >> (shift - 1);
    return halves - (halves >> 1);
}

/* value * scale. It rounds twice: after the multiplier, and after a shift to the right. */
static inline int32_t edgeecg_nn_rescale(int32_t value, const edgeecg_nn_scale_t *scale) {
    if (scale->shift > 0) {
        value = (int32_t)((uint32_t)value << scale->shift);
    }
    value = edgeecg_nn_multiply_q31(value, scale->multiplier);
    return scale->shift < 0 ? edgeecg_nn_shift_right(value, -scale->shift) : value;
}

EDGEECG_INLINE int8_t edgeecg_nn_clamp(int32_t value, int32_t low, int32_t high) {
    value = value < low ? low : value;
    return (int8_t)(value > high ? high : value);
}

EDGEECG_OUTLINE void edgeecg_nn_clamp_all(const edgeecg_nn_range_t *range, int8_t *start,
                                          const int8_t *end) {
    const int32_t low = range->low, high = range->high;
#ifdef EDGEECG_NN_HELIUM
    __asm__ volatile("vdup.8 q1, %2\n"
                     "vdup.8 q2, %3\n"
                     "dlstp.8 lr, %1\n"
                     "1: vldrb.8 q0, [%0]\n"
                     "vmax.s8 q0, q0, q1\n"
                     "vmin.s8 q0, q0, q2\n"
                     "vstrb.8 q0, [%0], #16\n"
                     "letp lr, 1b"
                     : "+&r"(start)
                     : "r"(end - start), "r"(low), "r"(high)
                     : EDGEECG_NN_LOW_VECTORS);
#else
#ifdef EDGEECG_NN_ARM_DSP
    const uint32_t lows = (uint8_t)low * 0x01010101u, highs = (uint8_t)high * 0x01010101u;
    for (; end - start >= 4; start += 4) {
        uint32_t four, unused;
        __builtin_memcpy(&four, start, sizeof four);
        __asm__("ssub8 %1, %0, %2\n"
                "sel %0, %0, %2\n"
                "ssub8 %1, %0, %3\n"
                "sel %0, %3, %0"
                : "+&r"(four), "=&r"(unused)
                : "r"(lows), "r"(highs)
                : "cc");
        __builtin_memcpy(start, &four, sizeof four);
    }
#endif
    for (; start != end; start++) {
        *start = edgeecg_nn_clamp(*start, low, high);
    }
#endif
}

/* A fused activation as a pass of its own. Most span all of int8, and then cost nothing. */
EDGEECG_INLINE void edgeecg_nn_activate(const edgeecg_nn_range_t *range, int8_t *start,
                                        const int8_t *end) {
    if (range->high - range->low != INT8_MAX - INT8_MIN) {
        edgeecg_nn_clamp_all(range, start, end);
    }
}

static inline int8_t edgeecg_nn_requantise(int32_t sum, const edgeecg_nn_scale_t *scale,
                                           const edgeecg_nn_range_t *range) {
    int32_t value = edgeecg_nn_wrapping_add(edgeecg_nn_rescale(sum, scale), range->zero_point);
    return edgeecg_nn_clamp(value, range->low, range->high);
}

#endif
