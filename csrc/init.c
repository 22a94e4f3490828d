/* Checks a configuration, and starts a recording. */
#include "edgeecg.h"

#include "classify/pvc.h"
#include "rhythm/verdict.h"
#include "stage.h"
#include "watch.h"

#if EDGEECG_OWN_SAMPLES || EDGEECG_PROFILE > EDGEECG_PROFILE_MINIMAL
static inline size_t arena_room(const edgeecg_config_t *config) {
    return config->arena && (uintptr_t)config->arena % 4 == 0 ? config->arena_bytes : 0;
}
#endif

static edgeecg_error_t check_models(const edgeecg_config_t *config) {
    const edgeecg_models_t *models = &config->models;
#if EDGEECG_OWN_SAMPLES
    if (!edgeecg_own_accepts(config->own)) {
        return EDGEECG_ERROR_MODEL;
    }
    if (config->own && edgeecg_own_arena_bytes(config->own) > arena_room(config)) {
        return EDGEECG_ERROR_ARENA;
    }
#endif
#if EDGEECG_PROFILE == EDGEECG_PROFILE_MINIMAL
    uintptr_t any = (uintptr_t)models->confirm | (uintptr_t)models->classify |
                    (uintptr_t)models->pvc | (uintptr_t)models->delineate |
                    (uintptr_t)models->embed;
    return any ? EDGEECG_ERROR_MODEL : EDGEECG_OK;
#else
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_IDENTITY
    bool identity_fits = edgeecg_identify_accepts(config);
#else
    bool identity_fits = !models->embed;
#endif
    const edgeecg_rhythm_models_t *rhythms = &config->rhythm_models;
    bool rhythms_fit = (models->delineate || !edgeecg_watching(config)) &&
                       edgeecg_ventricular_accepts(rhythms->ventricular) &&
                       edgeecg_af_accepts(rhythms->af) && edgeecg_verdict_accepts(rhythms->verdict);
    if (!edgeecg_model_fits(models->confirm, 3, EDGEECG_CONFIRM_INPUT_BYTES, 1) ||
        !edgeecg_classify_accepts(models->classify) || !edgeecg_pvc_accepts(models->pvc) ||
        !edgeecg_delineate_accepts(models->delineate) || !identity_fits || !rhythms_fit) {
        return EDGEECG_ERROR_MODEL;
    }
    const edgeecg_model_t *const all[] = {models->confirm,   models->classify, models->pvc,
                                          models->delineate, models->embed,    rhythms->ventricular,
                                          rhythms->af,       rhythms->verdict};
    const size_t room = arena_room(config);
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        if (all[i] && all[i]->arena_bytes > room) {
            return EDGEECG_ERROR_ARENA;
        }
    }
    return EDGEECG_OK;
#endif
}

EDGEECG_COLD edgeecg_error_t edgeecg_init(edgeecg_t *ecg, const edgeecg_config_t *config) {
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
    edgeecg_error_t error = check_models(config);
    if (error == EDGEECG_OK) {
        ecg->config = config;
        ecg->quality.state = EDGEECG_QUALITY_UNUSABLE;
        edgeecg_gain_init(&ecg->gain, config->nanovolts_per_count);
    }
    return error;
}
