#include "nn.h"

#include "nn/binary.h"
#include "nn/conv.h"
#include "nn/copy.h"
#include "nn/dense.h"
#include "nn/gru.h"
#include "nn/lookup.h"
#include "nn/lstm.h"
#include "nn/matmul.h"
#include "nn/mean.h"
#include "nn/normalise.h"
#include "nn/pairwise.h"
#include "nn/pool.h"
#include "nn/softmax.h"

typedef struct {
    const int8_t *const *constants;
    const int8_t *const *inputs;
    int8_t *const *outputs;
    int8_t *arena;
    int16_t *state;
} memory_t;

static int8_t *writable(const memory_t *memory, const edgeecg_nn_place_t *place) {
    int in_arena = place->region == EDGEECG_NN_IN_ARENA;
    return (in_arena ? memory->arena : memory->outputs[place->index]) + place->offset;
}

static const int8_t *readable(const memory_t *memory, const edgeecg_nn_place_t *place) {
    switch (place->region) {
    case EDGEECG_NN_IN_INPUT:
        return memory->inputs[place->index] + place->offset;
    case EDGEECG_NN_IN_CONSTANT:
        return memory->constants[place->index] + place->offset;
    default:
        return writable(memory, place);
    }
}

static void run_step(const edgeecg_nn_step_t *step, const memory_t *memory) {
    const int8_t *input = readable(memory, &step->inputs[0]);
    int8_t *output = writable(memory, &step->output);
    switch (step->kernel) {
    case EDGEECG_NN_KERNEL_BINARY:
        edgeecg_nn_binary(step->layer, input, readable(memory, &step->inputs[1]), output);
        break;
    case EDGEECG_NN_KERNEL_CONV:
        edgeecg_nn_conv(step->layer, input, output);
        break;
    case EDGEECG_NN_KERNEL_COPY:
        edgeecg_nn_copy(step->layer, input, output);
        break;
    case EDGEECG_NN_KERNEL_DENSE:
        edgeecg_nn_dense(step->layer, input, output);
        break;
    case EDGEECG_NN_KERNEL_GRU:
        edgeecg_nn_gru(step->layer, input, output, memory->arena + step->scratch);
        break;
    case EDGEECG_NN_KERNEL_LOOKUP:
        edgeecg_nn_lookup(step->layer, input, output);
        break;
    case EDGEECG_NN_KERNEL_LSTM:
        edgeecg_nn_lstm(step->layer, input, output, memory->state + step->state / sizeof(int16_t));
        break;
    case EDGEECG_NN_KERNEL_MATMUL:
        edgeecg_nn_matmul(step->layer, input, readable(memory, &step->inputs[1]), output);
        break;
    case EDGEECG_NN_KERNEL_MEAN:
        edgeecg_nn_mean(step->layer, input, output);
        break;
    case EDGEECG_NN_KERNEL_NORMALISE:
        edgeecg_nn_normalise(step->layer, input, output);
        break;
    case EDGEECG_NN_KERNEL_PAIRWISE:
        edgeecg_nn_pairwise(step->layer, input, readable(memory, &step->inputs[1]), output);
        break;
    case EDGEECG_NN_KERNEL_POOL:
        edgeecg_nn_pool(step->layer, input, output);
        break;
    case EDGEECG_NN_KERNEL_SOFTMAX:
        edgeecg_nn_softmax(step->layer, input, output);
        break;
    case EDGEECG_NN_KERNEL_VECTOR:
        edgeecg_nn_vector(step->layer, input, output, (void *)(memory->arena + step->scratch));
        break;
    }
}

static void run_table(const edgeecg_nn_table_t *table, const int8_t *const inputs[],
                      int8_t *const outputs[], int16_t *state, void *arena) {
    if (!state && table->state_bytes) {
        state = (int16_t *)arena + (table->arena_bytes - table->state_bytes) / sizeof *state;
        edgeecg_nn_clear_state(state, table->state_bytes);
    }
    const memory_t memory = {table->constants, inputs, outputs, arena, state};
    for (uint32_t index = 0; index < table->step_count; index++) {
        run_step(&table->steps[index], &memory);
    }
}

static void run_model(const edgeecg_model_t *model, const int8_t *const inputs[],
                      int8_t *const outputs[], void *arena) {
    run_table(model->context, inputs, outputs, NULL, arena);
}

static uint32_t total(const uint32_t *sizes, uint32_t count) {
    uint32_t sum = 0;
    for (uint32_t index = 0; index < count; index++) {
        sum += sizes[index];
    }
    return sum;
}

edgeecg_model_t *edgeecg_nn_model(void *memory, const edgeecg_nn_table_t *table) {
    edgeecg_model_t *model = memory;
    *model = (edgeecg_model_t){
        .run = run_model,
        .context = table,
        .arena_bytes = table->arena_bytes,
        .input_bytes = total(table->input_sizes, table->input_count),
        .output_bytes = total(table->output_sizes, table->output_count),
        .input_count = table->input_count,
        .output_count = table->output_count,
        .output_zero_point = table->output_zero_point,
    };
    return model;
}

size_t edgeecg_nn_model_bytes(void) {
    return sizeof(edgeecg_model_t);
}

void edgeecg_nn_run_batch(const edgeecg_nn_table_t *table, const int8_t **inputs, int8_t **outputs,
                          size_t count, int16_t *state, void *arena) {
    for (; count > 0; count--) {
        run_table(table, inputs, outputs, state, arena);
        for (uint32_t index = 0; index < table->input_count; index++) {
            inputs[index] += table->input_sizes[index];
        }
        for (uint32_t index = 0; index < table->output_count; index++) {
            outputs[index] += table->output_sizes[index];
        }
    }
}
