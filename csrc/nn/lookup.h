/* QUANTIZE and every activation that is not fused: the compiler works out all 256 results. */
#ifndef EDGEECG_NN_LOOKUP_H
#define EDGEECG_NN_LOOKUP_H

#include "arithmetic.h"

EDGEECG_OUTLINE void edgeecg_nn_lookup(const edgeecg_nn_lookup_t *layer, const int8_t *input,
                                       int8_t *output) {
#ifdef EDGEECG_NN_HELIUM
    __asm__ volatile("dlstp.8 lr, %2\n"
                     "1: vldrb.8 q0, [%0], #16\n"
                     "vadd.i8 q0, q0, %4\n"
                     "vldrb.u8 q1, [%3, q0]\n"
                     "vstrb.8 q1, [%1], #16\n"
                     "letp lr, 1b"
                     : "+&r"(input), "+&r"(output)
                     : "r"(layer->count), "r"(layer->table), "r"(128)
                     : EDGEECG_NN_LOW_VECTORS);
#else
    const int8_t *of_zero = layer->table + 128;
    for (int32_t at = layer->count - 1; at >= 0; at--) {
        output[at] = of_zero[input[at]];
    }
#endif
}

#endif
