/* CONCATENATION, padding, slices, repeats and transpositions. */
#ifndef EDGEECG_NN_COPY_H
#define EDGEECG_NN_COPY_H

#include "arithmetic.h"

/* In C it goes downwards, which needs one counter and does not become a call to memcpy. */
EDGEECG_INLINE void edgeecg_nn_copy_run(const int8_t *from, int8_t *to, int32_t length) {
#if defined(EDGEECG_NN_HELIUM)
    __asm__ volatile("dlstp.8 lr, %2\n"
                     "1: vldrb.8 q0, [%0], #16\n"
                     "vstrb.8 q0, [%1], #16\n"
                     "letp lr, 1b"
                     : "+&r"(from), "+&r"(to)
                     : "r"(length)
                     : EDGEECG_NN_LOW_VECTORS);
#elif defined(EDGEECG_NN_ARM_DSP)
    /* The odd bytes go first: GCC warns about a loop after the words if it knows none is left. */
    while (length & 3) {
        length--;
        to[length] = from[length];
    }
    while ((length -= 4) >= 0) {
        __builtin_memcpy(to + length, from + length, 4);
    }
#else
    while (--length >= 0) {
        to[length] = from[length];
    }
#endif
}

EDGEECG_OUTLINE void edgeecg_nn_copy(const edgeecg_nn_copy_t *layer, const int8_t *input,
                                     int8_t *output) {
    const edgeecg_nn_runs_t *runs = layer->runs, *end = runs + layer->count;
    do {
        int32_t from = runs->from, to = runs->to, count = runs->count;
        do {
            edgeecg_nn_copy_run(input + from, output + to, runs->length);
            from += runs->from_step;
            to += runs->to_step;
        } while (--count != 0);
    } while (++runs != end);
}

/* The same for runs of one byte, as transpositions and broadcasts have them. */
EDGEECG_OUTLINE void edgeecg_nn_scatter(const edgeecg_nn_copy_t *layer, const int8_t *input,
                                        int8_t *output) {
    for (int32_t index = 0; index < layer->count; index++) {
        const edgeecg_nn_runs_t *runs = &layer->runs[index];
        const int32_t from_step = runs->from_step, to_step = runs->to_step;
        int32_t from = runs->from, to = runs->to;
        for (int32_t count = runs->count; count > 0; count--, from += from_step, to += to_step) {
            output[to] = input[from];
        }
    }
}

#endif
