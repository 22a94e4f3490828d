#include "edgeecg.h"

#include "announce.h"
#include "complete.h"
#include "delineate.h"
#include "pvc.h"
#include "stage.h"

/* After a stretch ends, its last sample is held until the last beat has all that follows it. */
#define PADDING_FRAMES (EDGEECG_TICKS(EDGEECG_AFTER_R_MS) / EDGEECG_FRAME_TICKS + 3)

static edgeecg_error_t check_models(const edgeecg_config_t *config) {
    const edgeecg_models_t *models = &config->models;
#if EDGEECG_PROFILE == EDGEECG_PROFILE_MINIMAL
    bool any =
        models->confirm || models->classify || models->pvc || models->delineate || models->embed;
    return any ? EDGEECG_ERROR_MODEL : EDGEECG_OK;
#else
#if EDGEECG_PROFILE >= EDGEECG_PROFILE_IDENTITY
    bool identity_fits = edgeecg_identify_accepts(config);
#else
    bool identity_fits = !models->embed;
#endif
    if (!edgeecg_model_fits(models->confirm, 3, EDGEECG_CONFIRM_INPUT_BYTES, 1) ||
        !edgeecg_classify_accepts(models->classify) || !edgeecg_pvc_accepts(models->pvc) ||
        !edgeecg_delineate_accepts(models->delineate) || !identity_fits) {
        return EDGEECG_ERROR_MODEL;
    }
    const edgeecg_model_t *const all[] = {models->confirm, models->classify, models->pvc,
                                          models->delineate, models->embed};
    size_t room = config->arena && (uintptr_t)config->arena % 4 == 0 ? config->arena_bytes : 0;
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        if (all[i] && all[i]->arena_bytes > room) {
            return EDGEECG_ERROR_ARENA;
        }
    }
    return EDGEECG_OK;
#endif
}

edgeecg_error_t edgeecg_init(edgeecg_t *ecg, const edgeecg_config_t *config) {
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

static void on_detection(edgeecg_t *ecg, const edgeecg_detection_t *beat) {
    if (edgeecg_quality_add_beat(&ecg->quality, beat, edgeecg_confirming(ecg->config))) {
        /* The first beat of a stretch vouches for its start, when that is a beat's time ago. */
        uint32_t reach = beat->candidate.tick - EDGEECG_TICKS(EDGEECG_LONGEST_RR_MS);
        bool first = !beat->rr_ticks && edgeecg_sample_of(ecg, reach, 0) == ecg->stretch_start;
        edgeecg_announce_quality(ecg,
                                 edgeecg_sample_of(ecg, first ? reach : ecg->quality.since, 0));
    }
    if (ecg->quality.state == EDGEECG_QUALITY_GOOD) {
        ecg->detector.levels.trusted = ecg->detector.levels.level;
    }
    edgeecg_announce_beat(ecg, beat);
}

/* The filters answer the start and the end of a stretch with a peak of their own. */
static bool at_edge(const edgeecg_t *ecg, const edgeecg_candidate_t *candidate) {
    if (ecg->running && ecg->samples - ecg->stretch_start > EDGEECG_MAX_RATE_HZ) {
        return false;
    }
    const int64_t sample = edgeecg_sample_of(ecg, candidate->tick, 0);
    const int32_t edge = edgeecg_ms_to_samples(ecg->config->rate_millihz, EDGEECG_EDGE_MS);
    return sample < ecg->stretch_start + edge ||
           (!ecg->running && sample >= ecg->stretch_end - edge);
}

/* `padding` counts the frames since the stretch ended. */
static void run_frame(edgeecg_t *ecg, uint32_t padding) {
    const edgeecg_config_t *config = ecg->config;
    edgeecg_history_t *history = &ecg->history;
    edgeecg_detector_t *detector = &ecg->detector;

    edgeecg_tap(config, EDGEECG_TAP_RESAMPLED, ecg->resampler.changes,
                EDGEECG_FRAME_TICKS * sizeof(int32_t));
    const int16_t *frame = &history->microvolts[history->now % EDGEECG_HISTORY_TICKS];
    edgeecg_condition(&ecg->filters.conditioner, &ecg->gain, ecg->resampler.changes, history);
    edgeecg_tap(config, EDGEECG_TAP_CONDITIONED, frame, EDGEECG_FRAME_TICKS * sizeof *frame);
    edgeecg_resample_next_frame(&ecg->resampler);
    edgeecg_clock_add_frame(&ecg->clock, config->rate_millihz);

    uint32_t energies[EDGEECG_FRAME_STEPS];
    const uint32_t still_frames = ecg->filters.conditioner.still_frames;
    edgeecg_energy(&ecg->filters.energy, config, history, energies);
    const uint32_t queued = detector->peaks.count;
    edgeecg_peaks(&detector->peaks, history, energies, edgeecg_detect_lowest_height(detector),
                  still_frames);
    if (detector->peaks.count > queued &&
        at_edge(ecg, edgeecg_peaks_at(&detector->peaks, queued))) {
        detector->peaks.count = queued;
    }

    const edgeecg_detection_t *beat;
    while ((beat = edgeecg_detect(detector, config, history, padding > EDGEECG_RING_OUT_FRAMES))) {
        on_detection(ecg, beat);
    }
    if (!padding &&
        edgeecg_quality_add_frame(&ecg->quality, detector, history->now, still_frames)) {
        edgeecg_announce_quality(ecg, edgeecg_sample_of(ecg, ecg->quality.since, 0));
    }
    if (edgeecg_quality_flat(still_frames) && !detector->peaks.count) {
        edgeecg_detect_forget(detector);
    }
    edgeecg_complete(ecg, false);
}

static void start_stretch(edgeecg_t *ecg, int32_t first) {
    ecg->running = true;
    ecg->linked = false;
    ecg->clock.sample = ecg->stretch_start = ecg->samples;
    ecg->clock.units = 0;
    edgeecg_resample_start(&ecg->resampler, first);
    edgeecg_zero(&ecg->filters, sizeof ecg->filters);
    edgeecg_zero(ecg->history.microvolts, sizeof ecg->history.microvolts);
    edgeecg_detect_start(&ecg->detector, ecg->history.now);
    if (ecg->quality.state == EDGEECG_QUALITY_GAP) {
        ecg->quality.state = EDGEECG_QUALITY_UNUSABLE;
        edgeecg_announce_quality(ecg, ecg->samples);
    }
}

edgeecg_error_t edgeecg_flush(edgeecg_t *ecg) {
    if (!ecg || !ecg->config) {
        return EDGEECG_ERROR_ARGUMENT;
    }
    if (ecg->running) {
        ecg->running = false;
        for (uint32_t frame = 1; frame <= PADDING_FRAMES || ecg->detector.peaks.count; frame++) {
            while (ecg->resampler.filled < EDGEECG_FRAME_TICKS) {
                edgeecg_resample(&ecg->resampler, ecg->config->rate_millihz, &ecg->held, 1);
            }
            run_frame(ecg, frame);
        }
        edgeecg_complete(ecg, true);
    }
    return EDGEECG_OK;
}

static void feed(edgeecg_t *ecg, const int32_t *samples, size_t count, bool real) {
    while (count) {
        size_t taken = edgeecg_resample(&ecg->resampler, ecg->config->rate_millihz, samples, count);
        samples += taken;
        count -= taken;
        ecg->samples += (int64_t)taken;
        if (real) {
            ecg->stretch_end = ecg->samples;
        }
        if (ecg->resampler.filled >= EDGEECG_FRAME_TICKS) {
            run_frame(ecg, 0);
        }
    }
}

static void skip(edgeecg_t *ecg, size_t count) {
    const int32_t bridge = edgeecg_ms_to_samples(ecg->config->rate_millihz, EDGEECG_BRIDGED_GAP_MS);
    for (; count && ecg->running && ecg->samples - ecg->stretch_end < bridge; count--) {
        feed(ecg, &ecg->held, 1, false);
    }
    if (count && ecg->quality.state != EDGEECG_QUALITY_GAP) {
        edgeecg_flush(ecg);
        ecg->quality.state = EDGEECG_QUALITY_GAP;
        edgeecg_announce_quality(ecg, ecg->stretch_end);
    }
    ecg->samples += (int64_t)count;
}

edgeecg_error_t edgeecg_push(edgeecg_t *ecg, const int32_t *samples, size_t count, unsigned flags) {
    if (!ecg || !ecg->config || (count && !samples && !(flags & EDGEECG_GAP))) {
        return EDGEECG_ERROR_ARGUMENT;
    }
    if (flags & EDGEECG_GAP) {
        skip(ecg, count);
    } else if (count) {
        if (!ecg->running) {
            start_stretch(ecg, samples[0]);
        }
        ecg->held = samples[count - 1];
        feed(ecg, samples, count, true);
    }
    return EDGEECG_OK;
}
