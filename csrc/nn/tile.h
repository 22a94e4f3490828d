/* A tile is the input of four sums at a time, rearranged for one processor's multiplier. It is
 * gathered once in reads of four neighbouring elements, and then serves every filter.
 *
 * A wide tile holds four windows, in 32 bytes a read. The weights are [filter][read][4], and the
 * sums [filter][window]. A narrow tile holds one window plus 128, in 8 bytes a read. The weights
 * are [filter / 4][read][filter % 4][4], and the sums [filter].
 *
 * Each processor has gather_wide, multiply_wide, gather_narrow, multiply_narrow and finish, as
 * tile_portable.h defines them. A multiply stores its sums, or with `merge` keeps the larger of
 * each old and new one. */
#ifndef EDGEECG_NN_TILE_H
#define EDGEECG_NN_TILE_H

#include "arithmetic.h"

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
} edgeecg_nn_tile_t;

#if defined(EDGEECG_NN_ARM_DSP) || defined(EDGEECG_NN_ARM_V6M)
/* A whole function in assembly has every register, whatever the compiler and its options. */
#define EDGEECG_NN_ASSEMBLY static __attribute__((naked, noinline, unused))
#define EDGEECG_NN_IN_REGISTER __attribute__((unused))
#endif

EDGEECG_NN_INLINE void edgeecg_nn_keep(int32_t *sum, int32_t value, int32_t merge) {
    if (!merge || value > *sum) {
        *sum = value;
    }
}

#endif
