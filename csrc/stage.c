#include "stage.h"

uint32_t edgeecg_sqrt(uint32_t value) {
    uint32_t root = 0;
    for (uint32_t bit = 1u << 30; bit; bit >>= 2) {
        uint32_t trial = root + bit;
        uint32_t fits = 0u - (value >= trial); /* a mask: the branch would be unpredictable */
        value -= trial & fits;
        root = (root >> 1) + (bit & fits);
    }
    return root;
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
    uint32_t curve_q12 = (f_q12 * (4096 - f_q12) * 355) >> 22;
    return (int32_t)((exponent << 8) + ((f_q12 + curve_q12 + 8) >> 4));
}

#ifdef EDGEECG_ARM_V6M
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
    while (bytes--) {
        *byte++ = 0;
    }
}
