/* A tile is the input of four sums at a time, rearranged for one processor's multiplier. It is
 * gathered once in reads of four neighbouring elements, and then serves every filter.
 *
 * A wide tile holds four windows, in 32 bytes a read. The weights are [filter][read][4], and the
 * sums [filter][window]. A narrow tile holds one window plus 128, in 8 bytes a read. The weights
 * are [filter / 4][read][filter % 4][4], and the sums [filter].
 *
 * A depthwise tile turns that round: it holds four filters, and serves every window. The sums are
 * [window][filter], and start from the biases.
 *
 * Each processor has a gather and a multiply for wide and narrow tiles, multiply_depthwise and
 * finish, as tile_portable.h defines them. A multiply stores its sums, or with `merge` keeps the
 * larger of each old and new one. */
#ifndef EDGEECG_NN_TILE_H
#define EDGEECG_NN_TILE_H

#include "reduce.h"

#define EDGEECG_NN_LANES 4

/* The assembly relies on the order of these members. */
typedef struct {
    int32_t *sums;
    const int8_t *weights; /* 4-byte aligned */
    uint32_t *tile, *tile_end;
    const int32_t *sums_end;
    uint32_t idle_taps;
    const uint16_t *reads;
    int32_t step; /* between windows */
#ifdef EDGEECG_NN_HELIUM
    uint32_t fours, singles; /* the reads that are gathered four at a time, and then the others */
    uint32_t read_count;
    uint32_t room[16]; /* for a tile of one read, whose scratch has less */
#endif
} edgeecg_nn_tile_t;

typedef struct {
    uint32_t reads[2];
    int16_t weights[EDGEECG_NN_LANES][2];
} edgeecg_nn_two_taps_t;

typedef struct {
    int32_t biases[EDGEECG_NN_LANES];
    edgeecg_nn_two_taps_t taps[];
} edgeecg_nn_depthwise_tile_t;

/* Assembly that is entered and left as a called function is: its arguments are in r0 and up, it may
 * change r0-r3, r12 and lr, and it restores the rest. So it has every register, whatever the
 * compiler keeps there. A naked function would not do: options such as -fstack-protector-all add
 * code to one. Compilers judge its size by its lines, so it is repeated by macros, never by .rept.
 */
#define EDGEECG_NN_ASSEMBLY2(first, second, code)                                                  \
    EDGEECG_NN_IN(r0, first);                                                                      \
    EDGEECG_NN_IN(r1, second);                                                                     \
    __asm__ volatile(code : "+r"(r0), "+r"(r1) : : "r2", "r3", "r12", "lr", "cc", "memory")
#define EDGEECG_NN_ASSEMBLY4(first, second, third, fourth, code)                                   \
    EDGEECG_NN_IN(r0, first);                                                                      \
    EDGEECG_NN_IN(r1, second);                                                                     \
    EDGEECG_NN_IN(r2, third);                                                                      \
    EDGEECG_NN_IN(r3, fourth);                                                                     \
    __asm__ volatile(code : "+r"(r0), "+r"(r1), "+r"(r2), "+r"(r3) : : "r12", "lr", "cc", "memory")
#define EDGEECG_NN_FOUR_TIMES(code) code code code code

EDGEECG_INLINE void edgeecg_nn_keep(int32_t *sum, int32_t value, int32_t merge) {
    if (!merge || value > *sum) {
        *sum = value;
    }
}

/* Requantises `lanes` sums of each packed filter. A lane's outputs lie together. */
EDGEECG_INLINE void edgeecg_nn_finish_plainly(const edgeecg_nn_tuned_t *layer, const int32_t *sums,
                                              int8_t *output, int32_t lanes) {
    const edgeecg_nn_packed_t *filters = (const edgeecg_nn_packed_t *)layer->filters;
    const int32_t count = layer->filter_count, zero_point = layer->range.zero_point;
    for (int32_t index = 0; index < count; index++) {
        const edgeecg_nn_packed_t filter = filters[index];
        const edgeecg_nn_reducer_t by =
            edgeecg_nn_reducer(filter.multiplier, filter.bias_and_shift);
        for (int32_t lane = 0; lane < lanes; lane++) {
            const int32_t sum = *sums++ + (filter.bias_and_shift >> 5);
            output[lane * count + index] =
                edgeecg_nn_saturate(edgeecg_nn_reduce(sum, by, zero_point));
        }
    }
}

#endif
