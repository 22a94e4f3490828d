#include "stage.h"

uint32_t edgeecg_sqrt(uint32_t value) {
#ifdef EDGEECG_COUNTS_ZEROS
    /* Newton's method falls from above to the root, and then stops falling. */
    uint32_t root = 1u << (33 - __builtin_clz(value | 1)) / 2, next;
    while (root && (next = (root + value / root) / 2) < root) {
        root = next;
    }
#else
    uint32_t root = 0;
    for (uint32_t bit = 1u << 30; bit; bit >>= 2) {
        uint32_t trial = root + bit;
        uint32_t fits = 0u - (value >= trial); /* a mask: the branch would be unpredictable */
        value -= trial & fits;
        root = (root >> 1) + (bit & fits);
    }
#endif
    return root;
}

int32_t edgeecg_dot(const int16_t *a, const int16_t *b, int32_t count) {
    const int16_t *const end = a + count;
    int32_t sum = 0;
    do {
#ifdef EDGEECG_ARM_DSP
        EDGEECG_UNROLL(12)
        for (int pair = 0; pair < 12; pair++, a += 2, b += 2) {
            sum = EDGEECG_MAC(smlad, EDGEECG_PAIR(a), EDGEECG_PAIR(b), sum);
        }
#else
        sum += a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3];
        a += 4, b += 4;
#endif
    } while (a != end);
    return sum;
}

void edgeecg_blend(int16_t *means, const int16_t *values, int32_t count, int32_t share_q12) {
    const int16_t *const end = means + count;
    do {
#ifdef EDGEECG_ARM_DSP
        const int32_t old = EDGEECG_PAIR(means);
        const int32_t gap = EDGEECG_MUL(ssub16, EDGEECG_PAIR(values), old);
        const int32_t low = EDGEECG_MAC(smlabb, gap, share_q12, 2048) >> 12;
        const int32_t high = EDGEECG_MAC(smlatb, gap, share_q12, 2048);
        const int32_t steps = EDGEECG_ASSEMBLE("pkhbt %0, %1, %2, lsl #4", "r"(low), "r"(high));
        *(edgeecg_lane_pair_t *)means = EDGEECG_MUL(sadd16, old, steps);
        means += 2, values += 2;
#else
        *means = (int16_t)(*means + (((*values++ - *means) * share_q12 + 2048) >> 12));
        means++;
#endif
    } while (means != end);
}

int32_t edgeecg_log2_q8(uint32_t value) {
    if (value == 0) {
        return 0;
    }
#ifdef EDGEECG_COUNTS_ZEROS
    const uint32_t exponent = 31 - (uint32_t)__builtin_clz(value);
    value <<= 31 - exponent;
#else
    uint32_t exponent = 31;
    for (; value >> 28 == 0; value <<= 4) {
        exponent -= 4;
    }
    for (; value >> 31 == 0; value <<= 1) {
        exponent--;
    }
#endif
    /* log2(1 + f) is close to f + 0.347 f (1 - f). */
    uint32_t f_q12 = (value >> 19) & 4095;
    uint32_t curve_q12 = (edgeecg_in_register(f_q12 * (4096 - f_q12)) * 355) >> 22;
    return (int32_t)((exponent << 8) + ((f_q12 + curve_q12 + 8) >> 4));
}

#ifdef EDGEECG_ARM_V6M
int32_t edgeecg_quotient(int32_t dividend, int32_t divisor) {
    const int32_t size =
        (int32_t)edgeecg_divide((uint32_t)edgeecg_abs(dividend), (uint32_t)divisor);
    return dividend < 0 ? -size : size;
}
#endif

#if defined(EDGEECG_ARM_V6M) && !EDGEECG_HAS_ANY_STAGE
uint32_t edgeecg_divide(uint32_t dividend, uint32_t divisor) {
    uint32_t bit = 1, quotient = 0;
    for (; divisor <= dividend >> 1; divisor <<= 1) {
        bit <<= 1;
    }
    do {
        if (dividend >= divisor) {
            dividend -= divisor;
            quotient |= bit;
        }
        divisor >>= 1;
    } while (bit >>= 1);
    return quotient;
}
#endif

void edgeecg_zero(void *memory, size_t bytes) {
    /* volatile keeps the compiler from calling memset, which a bare target may lack. */
    volatile uint8_t *byte = (volatile uint8_t *)memory;
#if defined(__GNUC__) && EDGEECG_HAS_ANY_STAGE
    typedef uint32_t __attribute__((may_alias)) any_word_t;
    if ((uintptr_t)memory % 4 == 0) {
        for (; bytes >= 4; bytes -= 4, byte += 4) {
            *(volatile any_word_t *)(volatile void *)byte = 0;
        }
    }
#endif
    while (bytes--) {
        *byte++ = 0;
    }
}

void edgeecg_copy(void *target, const void *source, size_t bytes) {
    while (bytes--) {
        ((volatile uint8_t *)target)[bytes] = ((const uint8_t *)source)[bytes];
    }
}
