/* The tuned DEPTHWISE_CONV_2D, for four channels or more. It gives the same bits as conv.h.
 *
 * Four neighbouring channels pass over the whole input at a time. Their weights are the tile (see
 * tile.h). A read is one tap, their count is even, and the weights are [filter][read]. `scratch`
 * holds the sums of EDGEECG_NN_HELD outputs of each channel, and then the tile. */
#ifndef EDGEECG_NN_DEPTHWISE_H
#define EDGEECG_NN_DEPTHWISE_H

#include "tuned.h"

#define EDGEECG_NN_HELD 24

/* Makes the tile of `filter`, and of the same filter of the next three channels. */
EDGEECG_OUTLINE void edgeecg_nn_load_filters(const edgeecg_nn_tuned_t *layer, int32_t filter,
                                             edgeecg_nn_depthwise_tile_t *tile) {
    const edgeecg_nn_filter_t *filters = (const edgeecg_nn_filter_t *)layer->filters;
    const int32_t count = layer->walk.read_count;
    for (int32_t lane = 0; lane < EDGEECG_NN_LANES; lane++, filter += layer->part_filters) {
        const int8_t *weights = layer->weights + filter * count, *end = weights + count;
        tile->biases[lane] = filters[filter].bias;
        for (edgeecg_nn_two_taps_t *taps = tile->taps; weights != end; taps++, weights += 2) {
            taps->weights[lane][0] = weights[0];
            taps->weights[lane][1] = weights[1];
        }
    }
}

/* Requantises `count` sums of one filter, with its bias in them. They are every fourth. Backwards,
 * the loop needs no comparison. */
EDGEECG_INLINE void edgeecg_nn_finish_filter(const edgeecg_nn_tuned_t *layer,
                                             const edgeecg_nn_scale_t *scale, const int32_t *sums,
                                             int32_t count, int8_t *output) {
    const int32_t step = layer->filter_count, zero_point = layer->range.zero_point;
    if (scale->shift >= 0) {
        for (int32_t at = 0; at < count; at++) {
            output[at * step] =
                edgeecg_nn_requantise(sums[at * EDGEECG_NN_LANES], scale, &layer->range);
        }
        return;
    }
    const edgeecg_nn_reducer_t by = edgeecg_nn_reducer_of(scale);
    int32_t at = (count - 1) * step;
    sums += count * EDGEECG_NN_LANES;
    do {
        sums -= EDGEECG_NN_LANES;
        EDGEECG_NN_OPAQUE(sums);
        output[at] = edgeecg_nn_saturate(edgeecg_nn_reduce(*sums, by, zero_point));
    } while ((at -= step) >= 0);
}

EDGEECG_OUTLINE void edgeecg_nn_finish_held(const edgeecg_nn_tuned_t *layer, int32_t filter,
                                            const int32_t *sums, int32_t count, int8_t *output) {
    const edgeecg_nn_filter_t *filters = (const edgeecg_nn_filter_t *)layer->filters;
    for (int32_t lane = 0; lane < EDGEECG_NN_LANES; lane++, filter += layer->part_filters) {
        edgeecg_nn_finish_filter(layer, &filters[filter].scale, sums + lane, count,
                                 output + filter);
    }
}

/* Every output of the filters in the tile. `input` is at the first one's channel. */
static inline void edgeecg_nn_depthwise_pass(const edgeecg_nn_tuned_t *layer, int32_t filter,
                                             edgeecg_nn_tile_t *tile, const int8_t *input,
                                             int8_t *output) {
    const edgeecg_nn_walk_t *walk = &layer->walk;
    int32_t *const sums = (int32_t *)tile->tile - EDGEECG_NN_LANES * EDGEECG_NN_HELD;
    int32_t row = 0, column = 0;
    for (int32_t written = 0; row < walk->rows; written += EDGEECG_NN_HELD * layer->filter_count) {
        int32_t held = 0;
        do {
            const int32_t room = EDGEECG_NN_HELD - held, rest = walk->columns - column;
            const int32_t count = rest < room ? rest : room;
            const int8_t *corner = input + row * walk->row_step + column * walk->column_step;
            tile->sums = sums + EDGEECG_NN_LANES * held;
            tile->sums_end = tile->sums + EDGEECG_NN_LANES * count;
            for (int32_t phase = 0; phase < walk->phase_count; phase++) {
                edgeecg_nn_multiply_depthwise(tile, phase, corner + walk->phases[phase]);
            }
            held += count;
            column = count == rest ? 0 : column + count;
            row += count == rest;
        } while (held < EDGEECG_NN_HELD && row < walk->rows);
        edgeecg_nn_finish_held(layer, filter, sums, held, output + written);
    }
}

/* The last four channels may repeat some of those before. */
EDGEECG_OUTLINE void edgeecg_nn_any_depthwise(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                              int8_t *output, void *scratch) {
    const edgeecg_nn_walk_t *walk = &layer->walk;
    const int32_t last = layer->part_count - EDGEECG_NN_LANES;
    edgeecg_nn_tile_t tile;
    edgeecg_nn_tile_init(&tile, layer, scratch, EDGEECG_NN_LANES * EDGEECG_NN_HELD, 0);
    edgeecg_nn_depthwise_tile_t *four = (edgeecg_nn_depthwise_tile_t *)tile.tile;
    tile.tile_end = (uint32_t *)(four->taps + walk->read_count / 2);
    for (uint32_t read = 0; read < walk->read_count; read++) {
        four->taps[read / 2].reads[read % 2] = walk->reads[read];
    }
    for (int32_t next = 0; next < layer->part_count; next += EDGEECG_NN_LANES) {
        const int32_t channel = next < last ? next : last;
        for (int32_t index = 0; index < layer->part_filters; index++) {
            const int32_t filter = channel * layer->part_filters + index;
            edgeecg_nn_load_filters(layer, filter, four);
            edgeecg_nn_depthwise_pass(layer, filter, &tile, input + channel, output);
        }
    }
    edgeecg_nn_activate(&layer->range, output,
                        output + walk->rows * walk->columns * layer->filter_count);
}

#ifdef EDGEECG_NN_HELIUM
#include "depthwise_helium.h"
#define edgeecg_nn_depthwise(layer, input, output, scratch)                                        \
    edgeecg_nn_sixteen_channels(layer, input, output)
#else
#define edgeecg_nn_depthwise edgeecg_nn_any_depthwise
#endif

#endif
