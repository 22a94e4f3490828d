/* Checks a configuration, and starts a recording. */
#include "edgeecg.h"

#include "relay.h"
#include "stage.h"

#if EDGEECG_HAS_ANY_STAGE
/* A network's row of the table. */
typedef struct {
    uint32_t starts;
    uint16_t field; /* its offset in the config */
    edgeecg_layout_t layout;
} slot_t;

static const slot_t slots[] = {
#define EDGEECG_NETWORK(slot, kind, field, starts, layout)                                         \
    {starts, offsetof(edgeecg_config_t, field), layout},
#include "stage_table.h"
    {0, 0, {0, 0, 0, 0}} /* ends them, since C has no empty array */
};

static bool fits(const edgeecg_model_t *model, const edgeecg_layout_t *layout) {
    return model->input_count == layout->input_count && model->output_count == 1 &&
           model->output_bytes == layout->output_bytes &&
           (model->input_bytes == layout->input_bytes ||
            model->input_bytes == layout->fewer_input_bytes);
}
#endif

/* The two released structures keep a field for a stage that is left out. No later stage has one. */
static bool names_absent_stage(const edgeecg_config_t *config) {
#define UNLESS(stage, field) (EDGEECG_HAS(EDGEECG_STAGE_##stage) ? 0 : (uintptr_t)config->field)
    uintptr_t any = UNLESS(CONFIRM, models.confirm) | UNLESS(CLASSES, models.classify) |
                    UNLESS(CLASSES, models.pvc) | UNLESS(WAVES, models.delineate) |
                    UNLESS(IDENTITY, models.embed);
#if EDGEECG_HAS(EDGEECG_PART_RHYTHMS)
    any |= UNLESS(VENTRICULAR, rhythm_models.ventricular) | UNLESS(AF, rhythm_models.af) |
           UNLESS(VERDICT, rhythm_models.verdict);
#endif
    return any != 0;
}

static bool lacks_waves(const edgeecg_config_t *config) {
#if EDGEECG_HAS(EDGEECG_PART_RHYTHMS)
    const edgeecg_rhythm_models_t *models = &config->rhythm_models;
    return !config->models.delineate &&
           (models->ventricular || models->verdict ||
            (models->af && models->af->input_bytes != EDGEECG_AF_ALONE_FEATURES));
#else
    (void)config;
    return false;
#endif
}

#if EDGEECG_HAS_ANY_STAGE
/* A stage needs only earlier ones, so its own bit is its highest. This folds into a constant. */
EDGEECG_INLINE uint32_t own_bit(uint32_t stage) {
    uint32_t lower = stage >> 1;
    lower |= lower >> 1, lower |= lower >> 2, lower |= lower >> 4;
    lower |= lower >> 8, lower |= lower >> 16;
    return stage & ~lower;
}

/* Of the `chosen` stages, those that have no network to be started by. */
static uint32_t without_networks(uint32_t chosen) {
    uint32_t started = 0, stages = 0;
#define EDGEECG_NETWORK(slot, kind, field, starts, layout) started |= own_bit(starts);
#include "stage_table.h"
#define EDGEECG_ON_BEAT(stage, call)                                                               \
    stages |= !(own_bit(stage) & started) && !((stage) & ~chosen) ? (stage) : 0;
#define EDGEECG_ON_EVENT EDGEECG_ON_BEAT
#include "stage_table.h"
    (void)chosen, (void)started;
    return stages;
}
#endif

static edgeecg_error_t choose_stages(edgeecg_t *ecg, const edgeecg_config_t *config) {
    uint32_t arena_bytes = 0;
    if (names_absent_stage(config) || lacks_waves(config)) {
        return EDGEECG_ERROR_MODEL;
    }
#if EDGEECG_OWN_SAMPLES
    if (!edgeecg_own_accepts(config->own)) {
        return EDGEECG_ERROR_MODEL;
    }
    arena_bytes = config->own ? edgeecg_own_arena_bytes(config->own) : 0;
#endif
#if EDGEECG_HAS_ANY_STAGE
    const uint32_t chosen = config->stages ? config->stages : ~0u;
    for (const slot_t *slot = slots; slot->starts; slot++) {
        const void *field = (const char *)config + slot->field;
        const edgeecg_model_t *model = *(const edgeecg_model_t *const *)field;
        if (model && (!fits(model, &slot->layout) || slot->starts & ~chosen)) {
            return EDGEECG_ERROR_MODEL;
        }
        if (model) {
            ecg->stages |= slot->starts;
            arena_bytes = model->arena_bytes > arena_bytes ? model->arena_bytes : arena_bytes;
        }
    }
    /* Without a network for its beats, a profile behaves as the minimal one. */
    if (config->stages || EDGEECG_PROFILE == EDGEECG_PROFILE_MINIMAL ||
        EDGEECG_RUNS(ecg, EDGEECG_PART_NEXT_BEAT)) {
        ecg->stages |= without_networks(chosen);
    }
#endif
    (void)ecg;
    const bool has_arena = config->arena && (uintptr_t)config->arena % 4 == 0;
    return arena_bytes > (has_arena ? config->arena_bytes : 0) ? EDGEECG_ERROR_ARENA : EDGEECG_OK;
}

/* This is edgeecg_init() itself, unless there is a recorder. */
EDGEECG_COLD edgeecg_error_t edgeecg_begin(edgeecg_t *ecg, const edgeecg_config_t *config) {
    if (!ecg) {
        return EDGEECG_ERROR_ARGUMENT;
    }
    edgeecg_zero(ecg, sizeof *ecg);
    if (!config || !config->on_event) {
        return EDGEECG_ERROR_ARGUMENT;
    }
    if (config->rate_millihz < EDGEECG_MIN_RATE_HZ * 1000u ||
        config->rate_millihz > EDGEECG_MAX_RATE_HZ * 1000u) {
        return EDGEECG_ERROR_RATE;
    }
    if (config->nanovolts_per_count < EDGEECG_MIN_NANOVOLTS_PER_COUNT ||
        config->nanovolts_per_count > EDGEECG_MAX_NANOVOLTS_PER_COUNT) {
        return EDGEECG_ERROR_GAIN;
    }
    edgeecg_error_t error = choose_stages(ecg, config);
    if (error == EDGEECG_OK) {
        ecg->config = config;
        edgeecg_quality_set(&ecg->quality, EDGEECG_QUALITY_UNUSABLE);
        edgeecg_gain_init(&ecg->gain, config->nanovolts_per_count);
        edgeecg_relay_start(ecg);
    }
    return error;
}
