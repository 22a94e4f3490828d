#include "cut.h"

#include "../stage.h"

#if EDGEECG_OWN_SAMPLES

#define TAPPED_AT_ONCE 16

/* Reads a window's samples in order, as microvolts in Q4 above its first. */
typedef struct {
    const edgeecg_track_t *track;
    const int16_t *ring;
    int32_t age;
    int32_t level_uv;
} reader_t;

/* A scaled sample is (sample - centre) / spread. */
typedef struct {
    int32_t centre_q4;
    uint32_t spread_q4;
} scale_t;

/* At most 2^23 in size. A window has fewer than 2^16 steps, so their sum cannot overflow. */
EDGEECG_INLINE int32_t next_q4(reader_t *reader) {
    const int32_t level_uv = reader->level_uv;
    reader->level_uv += edgeecg_track_step(reader->track, reader->ring, --reader->age);
    return 16 * EDGEECG_SATURATE(level_uv, EDGEECG_CUT_RANGE_BITS);
}

static int32_t mean_q4(reader_t reader, uint32_t length) {
    uint64_t sum = length / 2;
    for (uint32_t i = 0; i < length; i++) {
        sum += (uint32_t)(next_q4(&reader) + (1 << 23));
    }
    /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): edgeecg_init() refuses an empty window */
    return (int32_t)(sum / length) - (1 << 23);
}

static scale_t to_millivolts(reader_t reader, uint32_t length) {
    int32_t first_uv = reader.track->newest_uv;
    for (int32_t age = 1; age < reader.age; age++) {
        first_uv -= edgeecg_track_step(reader.track, reader.ring, age);
    }
    const int32_t mean = mean_q4(reader, length);
    const bool offset = edgeecg_abs(first_uv + mean / 16) > EDGEECG_CUT_OFFSET_UV;
    const scale_t scale = {offset ? mean : -16 * first_uv, 16 * 1000};
    return scale;
}

static scale_t to_zscore(reader_t reader, uint32_t length) {
    scale_t scale = {mean_q4(reader, length), 0};
    uint64_t squares = 0; /* the variance is below 2^46 */
    for (uint32_t i = 0; i < length; i++) {
        const int32_t deviation = next_q4(&reader) - scale.centre_q4;
        squares += (uint64_t)((int64_t)deviation * deviation);
    }
    uint32_t halvings = 0;
    /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): as in mean_q4() */
    for (squares /= length; squares >> 32; squares >>= 2) {
        halvings++;
    }
    scale.spread_q4 = edgeecg_sqrt((uint32_t)squares) << halvings;
    return scale;
}

static scale_t to_minmax(reader_t reader, uint32_t length) {
    int32_t lowest = 0, highest = 0;
    for (uint32_t i = 0; i < length; i++) {
        const int32_t level = next_q4(&reader);
        lowest = edgeecg_min(lowest, level);
        highest = edgeecg_max(highest, level);
    }
    const scale_t scale = {lowest, (uint32_t)(highest - lowest)};
    return scale;
}

/* The value is below 2^27 in size, so the product stays below 2^59. */
int8_t edgeecg_cut_quantise(int32_t value_q16, uint32_t steps_q16, int32_t zero_point) {
    const int64_t steps_q32 = (int64_t)value_q16 * steps_q16;
    return edgeecg_to_int8((int32_t)((steps_q32 + ((int64_t)1 << 31)) >> 32) + zero_point);
}

void edgeecg_cut(const edgeecg_own_lane_t *lane, const edgeecg_config_t *config, int32_t age,
                 int8_t *input) {
    const edgeecg_own_network_t *network = lane->network;
    const uint32_t length = network->length;
    reader_t reader = {lane->track, lane->ring, age, 0};
    const scale_t scale = network->scaling == EDGEECG_SCALING_MV ? to_millivolts(reader, length)
                          : network->scaling == EDGEECG_SCALING_ZSCORE ? to_zscore(reader, length)
                                                                       : to_minmax(reader, length);
    /* A spread counts as at least a microvolt, so a flat line gives zeros. */
    const int64_t gain_q48 =
        (int64_t)(((uint64_t)1 << 48) / (scale.spread_q4 < 16 ? 16 : scale.spread_q4));
    int32_t tapped[TAPPED_AT_ONCE];
    for (uint32_t i = 0; i < length; i++) {
        /* No sample is 2^11 spreads from the centre, so the product stays below 2^59. */
        const int32_t scaled_q16 =
            (int32_t)(((next_q4(&reader) - scale.centre_q4) * gain_q48 + ((int64_t)1 << 31)) >> 32);
        input[i] =
            edgeecg_cut_quantise(scaled_q16, network->input_steps_q16, network->input_zero_point);
        if (EDGEECG_TAPS) {
            const uint32_t at = i % TAPPED_AT_ONCE;
            tapped[at] = scaled_q16;
            if (at == TAPPED_AT_ONCE - 1 || i == length - 1) {
                edgeecg_tap(config, (edgeecg_tap_t)(lane->input_tap + 2), tapped,
                            (at + 1) * sizeof *tapped);
            }
        }
    }
}

#endif
