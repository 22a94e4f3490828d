/* The tuned convolutions, which give the same bits as conv.h.
 *
 * `scratch` is 4-byte aligned, and holds the sums and then the tile (see tile.h). */
#ifndef EDGEECG_NN_TUNED_H
#define EDGEECG_NN_TUNED_H

#include "tile.h"

#if defined(EDGEECG_NN_HELIUM)
#include "tile_helium.h"
#elif defined(EDGEECG_NN_ARM_DSP)
#include "tile_arm_dsp.h"
#elif defined(EDGEECG_NN_ARM_V6M)
#include "tile_arm_v6m.h"
#else
#include "tile_portable.h"
#endif

EDGEECG_INLINE void edgeecg_nn_tile_init(edgeecg_nn_tile_t *tile, const edgeecg_nn_tuned_t *layer,
                                         void *scratch, int32_t sum_count, int32_t read_words) {
    tile->sums = (int32_t *)scratch;
    tile->weights = layer->weights;
    tile->tile = (uint32_t *)scratch + sum_count;
    tile->tile_end = tile->tile + layer->walk.read_count * read_words;
    tile->sums_end = tile->sums + sum_count;
    tile->idle_taps = layer->options & EDGEECG_NN_IDLE_TAPS;
    tile->reads = layer->walk.reads;
    tile->step = layer->walk.column_step;
#ifdef EDGEECG_NN_HELIUM
    tile->read_count = layer->walk.read_count;
    tile->fours = layer->options & EDGEECG_NN_IN_FOURS ? tile->read_count / 4 : 0;
    tile->singles = tile->read_count - 4 * tile->fours;
    if (tile->read_count == 1) {
        tile->tile = tile->room;
    }
#endif
}

EDGEECG_OUTLINE void edgeecg_nn_finish_unpacked(const edgeecg_nn_tuned_t *layer,
                                                const int32_t *sums, int8_t *output,
                                                int32_t lanes) {
    const edgeecg_nn_filter_t *filter = (const edgeecg_nn_filter_t *)layer->filters;
    const int32_t count = layer->filter_count;
    for (int32_t index = 0; index < count; index++, filter++) {
        for (int32_t lane = 0; lane < lanes; lane++) {
            output[lane * count + index] =
                edgeecg_nn_requantise(*sums++ + filter->bias, &filter->scale, &layer->range);
        }
    }
}

EDGEECG_OUTLINE void edgeecg_nn_finish_wide(const edgeecg_nn_tuned_t *layer, const int32_t *sums,
                                            int8_t *output) {
    edgeecg_nn_finish(layer, sums, output, EDGEECG_NN_LANES);
}

/* Four windows, a group of channels at a time. Each group has its own filters. */
static inline void edgeecg_nn_multiply_groups(const edgeecg_nn_tuned_t *layer,
                                              const edgeecg_nn_tile_t *whole, const int8_t *window,
                                              int32_t merge) {
    edgeecg_nn_tile_t tile;
    edgeecg_nn_tile_init(&tile, layer, whole->sums, EDGEECG_NN_LANES * layer->filter_count, 8);
    for (int32_t part = 0; part < layer->part_count; part++) {
        tile.sums_end = tile.sums + EDGEECG_NN_LANES * layer->part_filters;
        edgeecg_nn_gather_wide(&tile, window + part * layer->part_step);
        edgeecg_nn_multiply_wide(&tile, merge);
        tile.sums += EDGEECG_NN_LANES * layer->part_filters;
        tile.weights += 4 * layer->walk.read_count * layer->part_filters;
    }
}

/* A row has at least four columns. Its last four may repeat some of those before. */
EDGEECG_INLINE void edgeecg_nn_four_columns(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                            int8_t *output, void *scratch, int32_t any) {
    const edgeecg_nn_walk_t *walk = &layer->walk;
    const int32_t last = walk->columns - EDGEECG_NN_LANES;
    edgeecg_nn_tile_t tile;
    edgeecg_nn_tile_init(&tile, layer, scratch, EDGEECG_NN_LANES * layer->filter_count, 8);
    int8_t *line = output;
    for (int32_t row = 0; row < walk->rows; row++, line += walk->columns * layer->filter_count) {
        for (int32_t next = 0; next < walk->columns; next += EDGEECG_NN_LANES) {
            const int32_t column = next < last ? next : last;
            const int8_t *corner = input + row * walk->row_step + column * walk->column_step;
            int32_t phase = 0;
            do {
                if (any) {
                    edgeecg_nn_multiply_groups(layer, &tile, corner + walk->phases[phase], phase);
                } else {
                    edgeecg_nn_gather_wide(&tile, corner + walk->phases[phase]);
                    edgeecg_nn_multiply_wide(&tile, phase);
                }
            } while (++phase < walk->phase_count);
            int8_t *to = line + column * layer->filter_count;
            if (any && layer->options & EDGEECG_NN_UNPACKED) {
                edgeecg_nn_finish_unpacked(layer, tile.sums, to, EDGEECG_NN_LANES);
            } else {
                edgeecg_nn_finish_wide(layer, tile.sums, to);
            }
        }
    }
    edgeecg_nn_activate(&layer->range, output, line);
}

/* Adds the later pieces of a long window to the sums. The weights are [piece] and then a narrow
 * tile's, and a piece's own sums follow the tile. */
static inline void edgeecg_nn_add_pieces(const edgeecg_nn_tuned_t *layer, edgeecg_nn_tile_t *tile,
                                         const int8_t *window) {
    int32_t *const totals = tile->sums;
    const int32_t count = (int32_t)(tile->sums_end - totals);
    tile->sums = (int32_t *)tile->tile_end;
    for (int32_t part = 1; part < layer->part_count; part++) {
        tile->sums_end = tile->sums + count;
        tile->weights += 4 * layer->walk.read_count * count;
        edgeecg_nn_gather_narrow(tile, window + part * layer->part_step);
        edgeecg_nn_multiply_narrow(tile, 0);
#ifdef EDGEECG_NN_HELIUM
        int32_t *to = totals;
        const int32_t *a = totals, *b = tile->sums;
        EDGEECG_NN_EACH_PAIR(a, b, to, 4 * count, "vadd.i32 q0, q0, q1");
#else
        for (int32_t at = 0; at < count; at++) {
            totals[at] += tile->sums[at];
        }
#endif
    }
    tile->sums = totals;
    tile->sums_end = totals + count;
    tile->weights = layer->weights;
}

EDGEECG_INLINE void edgeecg_nn_four_filters(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                            int8_t *output, void *scratch, int32_t any) {
    const edgeecg_nn_walk_t *walk = &layer->walk;
    edgeecg_nn_tile_t tile;
    edgeecg_nn_tile_init(&tile, layer, scratch, (layer->filter_count + 3) & ~3, 2);
    int8_t *next = output;
    int32_t row = 0;
    do {
        int32_t column = 0;
        do {
            const int8_t *corner = input + row * walk->row_step + column * walk->column_step;
            int32_t phase = 0;
            do {
                edgeecg_nn_gather_narrow(&tile, corner + walk->phases[phase]);
                edgeecg_nn_multiply_narrow(&tile, phase);
            } while (++phase < walk->phase_count);
            if (any) {
                edgeecg_nn_add_pieces(layer, &tile, corner);
            }
            if (any && layer->options & EDGEECG_NN_UNPACKED) {
                edgeecg_nn_finish_unpacked(layer, tile.sums, next, 1);
            } else {
                edgeecg_nn_finish(layer, tile.sums, next, 1);
            }
            next += layer->filter_count;
        } while (++column < walk->columns);
    } while (++row < walk->rows);
    edgeecg_nn_activate(&layer->range, output, next);
}

/* Convolutions: four output columns share each weight. */
EDGEECG_OUTLINE void edgeecg_nn_wide(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                     int8_t *output, void *scratch) {
    edgeecg_nn_four_columns(layer, input, output, scratch, 0);
}

/* Dense layers, and convolutions of few columns: four filters share each element. */
EDGEECG_OUTLINE void edgeecg_nn_narrow(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                       int8_t *output, void *scratch) {
    edgeecg_nn_four_filters(layer, input, output, scratch, 0);
}

/* The same two with parts or unpacked filters, which most networks need not pay for. */
EDGEECG_OUTLINE void edgeecg_nn_any_wide(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                         int8_t *output, void *scratch) {
    edgeecg_nn_four_columns(layer, input, output, scratch, 1);
}

EDGEECG_OUTLINE void edgeecg_nn_any_narrow(const edgeecg_nn_tuned_t *layer, const int8_t *input,
                                           int8_t *output, void *scratch) {
    edgeecg_nn_four_filters(layer, input, output, scratch, 1);
}

#endif
