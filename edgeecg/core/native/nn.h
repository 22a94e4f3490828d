/* Runs a network on the host from a table of layers, so that a new model needs no C compiler. */
#ifndef EDGEECG_HOST_NN_H
#define EDGEECG_HOST_NN_H

#include <stddef.h>

#include "nn/layers.h"
#include "nn/model.h"

typedef enum {
    EDGEECG_NN_KERNEL_BINARY,
    EDGEECG_NN_KERNEL_CONV,
    EDGEECG_NN_KERNEL_COPY,
    EDGEECG_NN_KERNEL_DENSE,
    EDGEECG_NN_KERNEL_GRU,
    EDGEECG_NN_KERNEL_LOOKUP,
    EDGEECG_NN_KERNEL_LSTM,
    EDGEECG_NN_KERNEL_MATMUL,
    EDGEECG_NN_KERNEL_MEAN,
    EDGEECG_NN_KERNEL_NORMALISE,
    EDGEECG_NN_KERNEL_PAIRWISE,
    EDGEECG_NN_KERNEL_POOL,
    EDGEECG_NN_KERNEL_SOFTMAX,
    EDGEECG_NN_KERNEL_VECTOR
} edgeecg_nn_kernel_t;

typedef enum {
    EDGEECG_NN_IN_ARENA,
    EDGEECG_NN_IN_INPUT,
    EDGEECG_NN_IN_OUTPUT,
    EDGEECG_NN_IN_CONSTANT
} edgeecg_nn_region_t;

typedef struct {
    edgeecg_nn_region_t region;
    uint32_t index; /* of the input, output or constant */
    uint32_t offset;
} edgeecg_nn_place_t;

typedef struct {
    edgeecg_nn_kernel_t kernel;
    const void *layer;
    edgeecg_nn_place_t inputs[2];
    edgeecg_nn_place_t output;
    uint32_t scratch; /* offset in the arena */
    uint32_t state;   /* offset in the state, in bytes */
} edgeecg_nn_step_t;

typedef struct {
    const edgeecg_nn_step_t *steps;
    uint32_t step_count;
    const int8_t *const *constants;
    const uint32_t *input_sizes, *output_sizes;
    uint8_t input_count, output_count;
    int8_t output_zero_point;
    uint32_t arena_bytes;
    uint32_t state_bytes; /* the arena ends with room for a state that lasts one inference */
} edgeecg_nn_table_t;

/* A convolution in blocks of eight filters. A read is two neighbouring elements, and each block
 * has its own reads. Biases include the input's zero point, and sums stay below 2^30 in size. */
typedef struct {
    edgeecg_nn_walk_t walk;
    int32_t input_size, filter_count;
    uint8_t use_avx2;
    edgeecg_nn_range_t range;
    const int16_t *weights; /* [block][read][filter][2] */
    const int32_t *filters; /* [block][bias, multiplier, right shift of 2 or more][filter] */
} edgeecg_nn_vector_t;

int edgeecg_nn_has_avx2(void);
void edgeecg_nn_vector_avx2(const edgeecg_nn_vector_t *layer, const int16_t *input, int8_t *output);

/* `scratch` holds input_size + 1 values. */
void edgeecg_nn_vector(const edgeecg_nn_vector_t *layer, const int8_t *input, int8_t *output,
                       int16_t *scratch);

/* Makes a model of `table`, in `memory` of edgeecg_nn_model_bytes(). Both must outlive it. */
edgeecg_model_t *edgeecg_nn_model(void *memory, const edgeecg_nn_table_t *table);
size_t edgeecg_nn_model_bytes(void);

/* Runs `count` examples that lie end to end in each input and output. Advances the pointers.
 * They all continue from `state`, or with NULL each starts from zero state. */
void edgeecg_nn_run_batch(const edgeecg_nn_table_t *table, const int8_t **inputs, int8_t **outputs,
                          size_t count, int16_t *state, void *arena);

#endif
