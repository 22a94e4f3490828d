/* The host's convolution, for any processor. */
#include "nn.h"

#include <string.h>

#include "nn/arithmetic.h"

enum {
    BLOCK = 8
};

#if defined(__GNUC__)

/* The compiler maps these to NEON or SSE2. A word holds one filter's two products of a read. */
typedef int16_t halves_t __attribute__((vector_size(16)));
typedef int32_t words_t __attribute__((vector_size(16)));
typedef uint32_t bits_t __attribute__((vector_size(16)));

static void multiply(const int16_t *pair, const int16_t *weights, int32_t sums[BLOCK]) {
    int32_t both;
    memcpy(&both, pair, sizeof both);
    for (int first = 0; first < BLOCK; first += 4) {
        halves_t factors;
        words_t total;
        memcpy(&factors, weights + 2 * first, sizeof factors);
        memcpy(&total, sums + first, sizeof total);
        words_t products = (words_t)(factors * (halves_t)(words_t){both, both, both, both});
        total += (products >> 16) + ((words_t)((bits_t)products << 16) >> 16);
        memcpy(sums + first, &total, sizeof total);
    }
}

#else

static void multiply(const int16_t *pair, const int16_t *weights, int32_t sums[BLOCK]) {
    for (int filter = 0; filter < BLOCK; filter++) {
        sums[filter] += pair[0] * weights[2 * filter] + pair[1] * weights[2 * filter + 1];
    }
}

#endif

static void raise_to_window(int32_t best[BLOCK], const int16_t *window, const uint16_t *reads,
                            const int16_t *weights, int read_count) {
    int32_t sums[BLOCK] = {0};
    for (int read = 0; read < read_count; read++, weights += 2 * BLOCK) {
        multiply(window + reads[read], weights, sums);
    }
    for (int filter = 0; filter < BLOCK; filter++) {
        best[filter] = sums[filter] > best[filter] ? sums[filter] : best[filter];
    }
}

static void convolve(const edgeecg_nn_vector_t *layer, const int16_t *corner, int8_t *output) {
    const edgeecg_nn_range_t range = layer->range;
    const int count = layer->walk.read_count;
    for (int first = 0; first < layer->filter_count; first += BLOCK) {
        const size_t read = (size_t)(first / BLOCK) * (size_t)count;
        const int32_t *filters = layer->filters + 3 * first;
        int32_t best[BLOCK];
        for (int filter = 0; filter < BLOCK; filter++) {
            best[filter] = INT32_MIN;
        }
        for (int phase = 0; phase < layer->walk.phase_count; phase++) {
            raise_to_window(best, corner + layer->walk.phases[phase], layer->walk.reads + read,
                            layer->weights + read * 2 * BLOCK, count);
        }
        for (int at = 0; at < BLOCK && first + at < layer->filter_count; at++) {
            int32_t value = edgeecg_nn_multiply_q31(best[at] + filters[at], filters[BLOCK + at]);
            value = edgeecg_nn_shift_right(value, filters[2 * BLOCK + at]) + range.zero_point;
            output[first + at] = edgeecg_nn_clamp(value, range.low, range.high);
        }
    }
}

void edgeecg_nn_vector(const edgeecg_nn_vector_t *layer, const int8_t *input, int8_t *output,
                       int16_t *scratch) {
    const edgeecg_nn_walk_t *walk = &layer->walk;
    const int size = layer->input_size;
    for (int at = 0; at < size; at++) {
        scratch[at] = input[at];
    }
    scratch[size] = 0;
    if (layer->use_avx2) {
        edgeecg_nn_vector_avx2(layer, scratch, output);
        return;
    }
    for (int row = 0; row < walk->rows; row++) {
        for (int column = 0; column < walk->columns; column++, output += layer->filter_count) {
            convolve(layer, scratch + row * walk->row_step + column * walk->column_step, output);
        }
    }
}
