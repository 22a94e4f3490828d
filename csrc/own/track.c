#include "track.h"

#include "../stage.h"

#if EDGEECG_OWN_SAMPLES

#define ONE_Q12 4096
#define FULL_SCALE_UV (1 << 29) /* so that no difference of two levels overflows */

static int32_t to_microvolts(const edgeecg_track_t *track, int32_t counts) {
    const int64_t level = ((int64_t)counts * track->microvolts_per_count_q20 + (1 << 19)) >> 20;
    return level > FULL_SCALE_UV    ? FULL_SCALE_UV
           : level < -FULL_SCALE_UV ? -FULL_SCALE_UV
                                    : (int32_t)level;
}

/* Moves `level_uv` as near to `target_uv` as one step can, and returns that step. */
EDGEECG_INLINE int32_t follow(int32_t *level_uv, int32_t target_uv) {
    const int32_t step = edgeecg_clamp(target_uv - *level_uv, -EDGEECG_TRACK_LONGEST_STEP_UV,
                                       EDGEECG_TRACK_LONGEST_STEP_UV);
    *level_uv += step;
    return step;
}

typedef struct {
    int16_t *ring;
    const edgeecg_band_design_t *band;
} sink_t;

static void write_sample(edgeecg_track_t *track, const sink_t *sink, int32_t level_uv) {
    if (track->written++ < 0) {
        return;
    }
    if (sink->band->gain_q24) {
        const int32_t step = follow(&track->unfiltered_uv, level_uv);
        level_uv =
            track->ended ? track->newest_uv : edgeecg_band_step(&track->band, sink->band, step);
    }
    sink->ring[track->head] = (int16_t)follow(&track->newest_uv, level_uv);
    track->head = track->head + 1 == track->capacity ? 0 : track->head + 1;
    track->kept += track->kept < track->capacity;
}

/* Of four neighbours, for the present phase between the middle two. They sum to exactly one. */
static void weigh(const edgeecg_track_t *track, int32_t weights_q12[4]) {
    /* The phase is below the higher rate, so its product stays below 2^32. */
    const int32_t t = (int32_t)((track->phase * track->per_unit_q32) >> 17); /* Q15, as is `both` */
    const int32_t both = (t * (32768 - t) + 16384) >> 15;
    weights_q12[0] = -((both * (32768 - t) + (1 << 18)) >> 19);
    weights_q12[3] = -((both * t + (1 << 18)) >> 19);
    weights_q12[2] = ((t + 4) >> 3) + weights_q12[0] - 2 * weights_q12[3];
    weights_q12[1] = ONE_Q12 - weights_q12[0] - weights_q12[2] - weights_q12[3];
}

static void interpolate(edgeecg_track_t *track, const sink_t *sink, int32_t step) {
    int32_t *steps = track->input_steps, weights[4];
    steps[0] = steps[1], steps[1] = steps[2], steps[2] = step;
    const int32_t second_uv = track->input_uv - steps[2] - steps[1];
    for (; track->phase < track->to_millihz; track->phase += track->from_millihz) {
        weigh(track, weights);
        /* Steps are below 2^15, and these weights sum to less than 2^13 in size. */
        const int32_t rise_q12 =
            (weights[2] + weights[3]) * steps[1] + weights[3] * steps[2] - weights[0] * steps[0];
        write_sample(track, sink, second_uv + ((rise_q12 + ONE_Q12 / 2) >> 12));
    }
    track->phase -= track->to_millihz;
}

static void spread(edgeecg_track_t *track, const sink_t *sink, int32_t step) {
    int64_t *levels = track->levels_q12;
    int32_t weights[4];
    weigh(track, weights);
    for (int i = 0; i < 4; i++) {
        levels[i] += weights[i] * step;
    }
    track->phase += track->to_millihz;
    if (track->phase >= track->from_millihz) {
        track->phase -= track->from_millihz;
        write_sample(track, sink, (int32_t)((levels[0] + ONE_Q12 / 2) >> 12));
        levels[0] += levels[1], levels[1] = levels[2], levels[2] = levels[3], levels[3] = 0;
    }
}

void edgeecg_track_start(edgeecg_track_t *track, const edgeecg_config_t *config,
                         const edgeecg_own_network_t *network, uint32_t capacity, int32_t first) {
    const uint32_t from = config->rate_millihz, to = network->rate_millihz;
    edgeecg_zero(track, sizeof *track);
    track->from_millihz = from;
    track->to_millihz = to;
    track->per_unit_q32 = edgeecg_divide(UINT32_MAX, from > to ? from : to);
    track->capacity = capacity;
    track->microvolts_per_count_q20 =
        (int32_t)((((uint64_t)config->nanovolts_per_count << 20) + 500) / 1000);
    track->input_uv = track->unfiltered_uv = to_microvolts(track, first);
    track->newest_uv = network->band.gain_q24 ? 0 : track->input_uv;
    if (to > from) {
        track->phase = 2 * to; /* sample 0 needs two more of the input */
    } else if (to < from) {
        /* A step lies midway between two samples, at either rate. The first is the one to `first`.
         */
        track->phase = (from - to) / 2;
        track->levels_q12[0] = (int64_t)track->input_uv * ONE_Q12;
        track->written = -1;
    }
}

void edgeecg_track_add(edgeecg_track_t *track, int16_t *ring, const edgeecg_band_design_t *band,
                       int32_t counts) {
    const sink_t sink = {ring, band};
    const int32_t step = follow(&track->input_uv, to_microvolts(track, counts));
    if (track->to_millihz > track->from_millihz) {
        interpolate(track, &sink, step);
    } else if (track->to_millihz < track->from_millihz) {
        spread(track, &sink, step);
    } else {
        write_sample(track, &sink, track->input_uv);
    }
}

#endif
