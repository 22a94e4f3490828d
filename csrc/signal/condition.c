#include "condition.h"

#include "../stage.h"

#define TAIL (2 * EDGEECG_LOWPASS_DELAY_TICKS)
#define LEVEL_BITS 22 /* 16 in Q6 */

/* The high-pass is unrolled where flash allows. */
#ifdef EDGEECG_WORKSTATION
#define TICKS_A_TURN 4
#else
#define TICKS_A_TURN 1
#endif

static bool is_still(const int32_t *change) {
    /* cppcheck-suppress ctuPointerArith ; one past the end */
    const int32_t *const end = change + EDGEECG_FRAME_TICKS;
    while (!*change) {
        if (++change == end) {
            return true;
        }
    }
    return false;
}

/* A change in sixteenths of a microvolt. One beyond the limit saturates the level, whatever it is
 * cut to. */
EDGEECG_INLINE int32_t to_microvolts_q4(int32_t change, const edgeecg_gain_t *gain) {
#ifdef EDGEECG_ARM_DSP
    /* The upper word of a product. Only gains of 2^22 to 2^29 come here, so it is within 2^28. */
    change = (int32_t)((uint32_t)change & gain->kept_bits);
    return EDGEECG_MUL(smmul, EDGEECG_SATURATE(change, 23) * 512, gain->gain_q23);
#else
    change >>= gain->shift;
    if (EDGEECG_SELDOM((uint32_t)change + (uint32_t)gain->limit > 2 * (uint32_t)gain->limit)) {
        change = change < 0 ? -gain->limit : gain->limit;
    }
    return change * gain->gain >> 10;
#endif
}

EDGEECG_INLINE int32_t leak_and_add(int32_t level_q6, int32_t change_q4) {
    level_q6 += 4 * change_q4 - (level_q6 >> EDGEECG_BASELINE_TICKS_LOG2);
#ifdef EDGEECG_WORKSTATION
    if (!EDGEECG_SELDOM((uint32_t)level_q6 + (1u << (LEVEL_BITS - 1)) >= 1u << LEVEL_BITS)) {
        return level_q6;
    }
    __asm__ volatile(""); /* keeps this a branch, which the next tick need not wait for */
#endif
    return EDGEECG_SATURATE(level_q6, LEVEL_BITS);
}

/* Integrates the changes with a leak, which is the high-pass. */
static void highpass(edgeecg_conditioner_t *conditioner, const edgeecg_gain_t *gain,
                     const int32_t *change) {
    /* cppcheck-suppress ctuPointerArith ; one past the end */
    const int32_t *const end = change + EDGEECG_FRAME_TICKS;
    edgeecg_lane_t *out = conditioner->levels + TAIL;
    int32_t level_q6 = conditioner->level_q6;
#ifdef EDGEECG_ARM_DSP
    const edgeecg_gain_t held = {gain->gain_q23, gain->kept_bits}; /* in registers */
    /* From about 125 counts a millivolt on, the change is the upper word of one product. */
    if (held.gain_q23 >> 22 == 0) {
        const int32_t gain_q32 = held.gain_q23 << 9;
        do {
            EDGEECG_UNROLL(4)
            for (int i = 0; i < 4; i++) {
                const int32_t change_q4 =
                    EDGEECG_MUL(smmul, (uint32_t)*change++ & held.kept_bits, gain_q32);
                level_q6 = leak_and_add(level_q6, EDGEECG_SATURATE(change_q4, LEVEL_BITS));
                *out++ = (edgeecg_lane_t)(level_q6 >> 6);
            }
        } while (change != end);
        conditioner->level_q6 = level_q6;
        return;
    }
#else
    const edgeecg_gain_t held = {gain->gain, gain->shift, gain->limit};
#endif
    do {
        EDGEECG_UNROLL(4)
        for (int i = 0; i < TICKS_A_TURN; i++) {
            level_q6 = leak_and_add(level_q6, to_microvolts_q4(*change++, &held));
            *out++ = (edgeecg_lane_t)(level_q6 >> 6);
        }
    } while (change != end);
    conditioner->level_q6 = level_q6;
}

#if defined(EDGEECG_WORKSTATION) && defined(__SSE2__)
#include "lowpass_sse2.h"
#else
static void lowpass(const edgeecg_lane_t *EDGEECG_RESTRICT x, int16_t *EDGEECG_RESTRICT out) {
    /* cppcheck-suppress ctuPointerArith ; one past the end */
    const int16_t *const end = out + EDGEECG_FRAME_TICKS;
    do {
        int32_t sums[EDGEECG_FILTER_OUTPUTS];
        edgeecg_filter(sums, 128, x, EDGEECG_LOWPASS_0, EDGEECG_LOWPASS_1, EDGEECG_LOWPASS_2,
                       EDGEECG_LOWPASS_3, EDGEECG_LOWPASS_4);
        x += EDGEECG_FILTER_OUTPUTS;
        EDGEECG_UNROLL(2)
        for (int i = 0; i < EDGEECG_FILTER_OUTPUTS; i++) {
            *out++ = (int16_t)EDGEECG_NARROW(sums[i], 8, 16);
        }
    } while (out != end);
}
#endif

void edgeecg_condition(edgeecg_conditioner_t *conditioner, const edgeecg_gain_t *gain,
                       const int32_t changes[EDGEECG_FRAME_TICKS],
                       int16_t frame[EDGEECG_FRAME_TICKS]) {
    conditioner->still_frames = conditioner->still_frames << 1 | is_still(changes);
    highpass(conditioner, gain, changes);
    lowpass(conditioner->levels, frame);
    edgeecg_move_lanes(conditioner->levels, conditioner->levels + EDGEECG_FRAME_TICKS, TAIL);
}
