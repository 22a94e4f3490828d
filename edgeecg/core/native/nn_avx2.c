/* The host's convolution with AVX2, where the processor has it. */
#include "nn.h"

#if defined(__GNUC__) && defined(__x86_64__)

#include <immintrin.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2")))
#define AVX2_INLINE static inline __attribute__((target("avx2"), always_inline))

enum {
    BLOCK = 8,    /* filters in a register */
    MAX_LANES = 4 /* output columns that share a load of weights */
};

int edgeecg_nn_has_avx2(void) {
    return __builtin_cpu_supports("avx2") != 0;
}

AVX2_INLINE __m256i load(const void *from) {
    return _mm256_loadu_si256(from);
}

/* edgeecg_nn_rescale() of eight sums with their biases. */
AVX2_INLINE __m256i rescale(__m256i sums, const int32_t *filters) {
    const __m256i multiplier = load(filters + BLOCK), shift = load(filters + 2 * BLOCK);
    const __m256i half = _mm256_set1_epi64x(1 << 30), one = _mm256_set1_epi32(1);
    sums = _mm256_add_epi32(sums, load(filters));
    __m256i even = _mm256_mul_epi32(sums, multiplier);
    __m256i odd = _mm256_mul_epi32(_mm256_srli_epi64(sums, 32), _mm256_srli_epi64(multiplier, 32));
    __m256i value = _mm256_blend_epi32(_mm256_srli_epi64(_mm256_add_epi64(even, half), 31),
                                       _mm256_slli_epi64(_mm256_add_epi64(odd, half), 1), 0xaa);
    value = _mm256_add_epi32(value, _mm256_srai_epi32(value, 31));
    value = _mm256_srav_epi32(value, _mm256_sub_epi32(shift, one));
    return _mm256_srai_epi32(_mm256_add_epi32(value, one), 1);
}

AVX2_INLINE void store(__m256i values, edgeecg_nn_range_t range, int8_t *output, int count) {
    __m128i words =
        _mm_packs_epi32(_mm256_castsi256_si128(values), _mm256_extracti128_si256(values, 1));
    words = _mm_adds_epi16(words, _mm_set1_epi16(range.zero_point));
    __m128i bytes = _mm_max_epi8(_mm_packs_epi16(words, words), _mm_set1_epi8(range.low));
    uint64_t packed = (uint64_t)_mm_cvtsi128_si64(_mm_min_epi8(bytes, _mm_set1_epi8(range.high)));
    if (count >= BLOCK) {
        memcpy(output, &packed, BLOCK);
        return;
    }
    for (int filter = 0; filter < count; filter++, packed >>= 8) {
        output[filter] = (int8_t)packed;
    }
}

AVX2_INLINE void multiply(const edgeecg_nn_vector_t *layer, int block, const int16_t *window,
                          __m256i sums[], const int lanes) {
    const size_t count = layer->walk.read_count, step = layer->walk.column_step;
    const uint16_t *reads = layer->walk.reads + (size_t)block * count;
    const int16_t *weights = layer->weights + (size_t)block * count * 2 * BLOCK;
    for (int lane = 0; lane < lanes; lane++) {
        sums[lane] = _mm256_setzero_si256();
    }
    for (size_t read = 0; read < count; read++) {
        const __m256i pairs = load(weights + read * 2 * BLOCK);
        for (int lane = 0; lane < lanes; lane++) {
            int32_t pair;
            memcpy(&pair, window + (size_t)lane * step + reads[read], sizeof pair);
            sums[lane] =
                _mm256_add_epi32(sums[lane], _mm256_madd_epi16(_mm256_set1_epi32(pair), pairs));
        }
    }
}

/* Every filter of `lanes` neighbouring output columns. */
AVX2_INLINE void convolve(const edgeecg_nn_vector_t *layer, const int16_t *input, int8_t *output,
                          const int lanes) {
    for (int first = 0; first < layer->filter_count; first += BLOCK) {
        __m256i best[MAX_LANES], sums[MAX_LANES];
        multiply(layer, first / BLOCK, input + layer->walk.phases[0], best, lanes);
        for (int phase = 1; phase < layer->walk.phase_count; phase++) {
            multiply(layer, first / BLOCK, input + layer->walk.phases[phase], sums, lanes);
            for (int lane = 0; lane < lanes; lane++) {
                best[lane] = _mm256_max_epi32(best[lane], sums[lane]);
            }
        }
        for (int lane = 0; lane < lanes; lane++) {
            store(rescale(best[lane], layer->filters + 3 * first), layer->range,
                  output + lane * layer->filter_count + first, layer->filter_count - first);
        }
    }
}

AVX2 void edgeecg_nn_vector_avx2(const edgeecg_nn_vector_t *shared, const int16_t *input,
                                 int8_t *output) {
    /* A copy, which the compiler knows that no store changes. */
    const edgeecg_nn_vector_t layer = *shared;
    for (int row = 0; row < layer.walk.rows; row++) {
        const int16_t *line = input + row * layer.walk.row_step;
        int column = 0;
        for (; column + MAX_LANES <= layer.walk.columns; column += MAX_LANES) {
            convolve(&layer, line + column * layer.walk.column_step, output, MAX_LANES);
            output += MAX_LANES * layer.filter_count;
        }
        for (; column < layer.walk.columns; column++) {
            convolve(&layer, line + column * layer.walk.column_step, output, 1);
            output += layer.filter_count;
        }
    }
}

#else

int edgeecg_nn_has_avx2(void) {
    return 0;
}

void edgeecg_nn_vector_avx2(const edgeecg_nn_vector_t *layer, const int16_t *input,
                            int8_t *output) {
    (void)layer, (void)input, (void)output;
}

#endif
