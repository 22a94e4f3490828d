/* What the caller chooses: the stages when compiling, and the configuration when starting. */
#ifndef EDGEECG_CONFIG_H
#define EDGEECG_CONFIG_H

#include <stdbool.h>

#include "event.h"
#include "nn/model.h"
#include "own/network.h"

/* Define EDGEECG_STAGES, such as (EDGEECG_STAGE_AF | EDGEECG_STAGE_EPISODES), or EDGEECG_PROFILE.
 * The choice sets the size of edgeecg_t, so every file of a program must see the same one. An
 * exported library has its choice written here. */
#if !defined(EDGEECG_STAGES) && !defined(EDGEECG_PROFILE)
#define EDGEECG_PROFILE EDGEECG_PROFILE_FULL
#endif

#include "stages.h"

/* Room in edgeecg_t for a user's own network: samples at its rate, and beats that wait for it.
 * With no samples, that stage is left out altogether. An exported library has its needs here. */
#ifndef EDGEECG_OWN_SAMPLES
#define EDGEECG_OWN_SAMPLES 0
#define EDGEECG_OWN_BEATS 0
#endif

/* Tells this build's saved states from those of another. An exported library has a hash of its
 * sources here. With csrc itself, define it as one of yours, and of your models. */
#ifndef EDGEECG_BUILD
#define EDGEECG_BUILD 0u
#endif

/* 1 compiles in config->on_tap, which shows the output of every stage. */
#ifndef EDGEECG_TAPS
#define EDGEECG_TAPS 0
#endif

#define EDGEECG_MIN_RATE_HZ 100
#define EDGEECG_MAX_RATE_HZ 2000
#define EDGEECG_MIN_NANOVOLTS_PER_COUNT 4
#define EDGEECG_MAX_NANOVOLTS_PER_COUNT 1000000

/* A stage whose model is NULL does not run. With none, any profile behaves as the minimal one. */
typedef struct {
    const edgeecg_model_t *confirm;   /* decides doubtful beats */
    const edgeecg_model_t *classify;  /* AAMI classes */
    const edgeecg_model_t *pvc;       /* N or V from four features; used when classify is NULL */
    const edgeecg_model_t *delineate; /* wave limits */
    const edgeecg_model_t *embed;     /* identity */
} edgeecg_models_t;

/* The same holds for these. They read the waves, so they need models.delineate; only an AF network
 * that was trained alone does not. */
typedef struct {
    const edgeecg_model_t *ventricular; /* VT, VF and asystole */
    const edgeecg_model_t *af;          /* episodes of atrial fibrillation */
    const edgeecg_model_t *verdict;     /* normal, AF, other or noisy */
} edgeecg_rhythm_models_t;

typedef struct edgeecg_gallery edgeecg_gallery_t;

typedef struct {
    /* The front end's sample rate in thousandths of a hertz: 511680 for 511.68 Hz. */
    uint32_t rate_millihz;
    /* One count at the electrodes: 1000 for samples in microvolts. Any offset is removed. Beats are
     * found at a wrong gain too, but labels, wave limits and rhythms then change. */
    uint32_t nanovolts_per_count;

    /* Called inside push and flush. It must not call them, nor keep the pointer. */
    void (*on_event)(void *user, const edgeecg_event_t *event);
    /* Optional, and only called when EDGEECG_TAPS is 1. */
    void (*on_tap)(void *user, edgeecg_tap_t tap, const void *data, size_t bytes);
    void *user;

    edgeecg_models_t models;
    /* Scratch that the models share: 4-byte aligned, as large as their largest arena_bytes. */
    void *arena;
    size_t arena_bytes;
    /* Optional: the people that the identity stage matches against. */
    const edgeecg_gallery_t *gallery;
#if EDGEECG_HAS(EDGEECG_PART_RHYTHMS)
    edgeecg_rhythm_models_t rhythm_models;
#endif
#if EDGEECG_OWN_SAMPLES
    /* Optional. The arena must also hold its input and its output. */
    const edgeecg_own_network_t *own;
#endif
    /* Runs the networks on every beat, for those who study variation from beat to beat. Otherwise
     * a beat that repeats those before it takes their label and limits, and the rhythm networks
     * rest while the rhythm is plain. That halves the work. */
    bool every_beat;
#if EDGEECG_HAS_ANY_STAGE
    /* Optional: run only these of the stages that are compiled in. 0 for all. */
    uint32_t stages;
#endif
#define EDGEECG_COMPILED(stage) 0
#define EDGEECG_SETTINGS_OF(stage) EDGEECG_HAS(stage)
#include "stage_table.h"
} edgeecg_config_t;

#endif
