/* Runs each model of MODELS on one example from standard input, and writes its outputs. Every
 * buffer is allocated at its exact size, so that a sanitizer sees any access beyond it. */
#include <stdio.h>
#include <stdlib.h>

#include "models.h"

static int8_t *allocate_next(size_t *size) {
    uint32_t bytes;
    if (fread(&bytes, sizeof bytes, 1, stdin) != 1) {
        exit(1);
    }
    *size = bytes;
    return malloc(bytes);
}

static void run(const edgeecg_model_t *model) {
    int8_t *inputs[255], *outputs[255];
    size_t size, output_sizes[255];
    for (int index = 0; index < model->input_count; index++) {
        inputs[index] = allocate_next(&size);
        if (fread(inputs[index], 1, size, stdin) != size) {
            exit(1);
        }
    }
    for (int index = 0; index < model->output_count; index++) {
        outputs[index] = allocate_next(&output_sizes[index]);
    }
    model->run(model, (const int8_t *const *)inputs, outputs, malloc(model->arena_bytes));
    for (int index = 0; index < model->output_count; index++) {
        fwrite(outputs[index], 1, output_sizes[index], stdout);
    }
}

int main(void) {
    const edgeecg_model_t *models[] = {MODELS};
    for (size_t index = 0; index < sizeof models / sizeof *models; index++) {
        run(models[index]);
    }
    return 0;
}
