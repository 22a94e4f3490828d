/* Takes samples in, and runs the stages in order, a frame at a time. Each hands its result back
 * here, and calls no later one. complete.c does the same for the stages that work beat by beat, and
 * rhythm_stages.c for those that follow rhythms. */
#include "edgeecg.h"

#include "announce.h"
#include "complete.h"
#include "interruption.h"
#include "relay.h"
#include "rhythm_stages.h"
#include "stage.h"

/* After a stretch ends, its last sample is held until the last beat has all that follows it. */
#define PADDING_FRAMES (EDGEECG_TICKS(EDGEECG_AFTER_R_MS) / EDGEECG_FRAME_TICKS + 3)

/* For take(), in place of the flags of a push. */
#define FLUSH 4u

static void on_detection(edgeecg_t *ecg, const edgeecg_detection_t *beat) {
    if (edgeecg_quality_add_beat(&ecg->quality, beat, edgeecg_confirming(ecg->config))) {
        /* The first beat of a stretch vouches for its start, when that is a beat's time ago. */
        uint32_t reach = beat->candidate.tick - EDGEECG_TICKS(EDGEECG_LONGEST_RR_MS);
        int32_t age = edgeecg_age_of(ecg, reach, 0);
        bool first = !beat->rr_ticks && age == ecg->stretch.start_age;
        edgeecg_announce_quality(ecg, first ? age : edgeecg_age_of(ecg, ecg->quality.since, 0));
    }
    if (ecg->quality.state == EDGEECG_QUALITY_GOOD) {
        edgeecg_detect_trust_level(&ecg->detector);
    }
    edgeecg_pending_t pending;
    if (edgeecg_announce_beat(ecg, beat, edgeecg_holding(ecg) ? &pending : NULL)) {
        edgeecg_complete_add(ecg, &pending);
    }
}

/* The filters answer the start and the end of a stretch with a peak of their own. */
static bool at_edge(const edgeecg_t *ecg, const edgeecg_candidate_t *candidate) {
    const int32_t age = edgeecg_age_of(ecg, candidate->tick, 0);
    const int32_t edge = edgeecg_ms_to_samples(ecg->config->rate_millihz, EDGEECG_EDGE_MS);
    return age > ecg->stretch.start_age - edge ||
           (!ecg->running && age <= ecg->stretch.invented + edge);
}

/* Filler and clipping are noticed only along with the confirming network. */
static bool ends_filler(edgeecg_t *ecg) {
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    return edgeecg_confirming(ecg->config) &&
           edgeecg_filler_add_frame(&ecg->stretch.filler, ecg->stretch.resampler.changes);
#else
    (void)ecg;
    return false;
#endif
}

static void follow_rails(edgeecg_t *ecg, bool filler) {
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    if (ecg->running && edgeecg_confirming(ecg->config)) {
        edgeecg_rails_add_frame(&ecg->stretch.rails, &ecg->stretch.conditioner, filler);
        if (edgeecg_quality_add_rails(&ecg->quality, &ecg->stretch.rails, ecg->history.now)) {
            edgeecg_announce_quality(ecg, edgeecg_age_of(ecg, ecg->quality.since, 0));
        }
    } else {
        edgeecg_rails_skip_frame(&ecg->stretch.rails);
    }
#else
    (void)ecg, (void)filler;
#endif
}

static void run_frame(edgeecg_t *ecg) {
    const uint32_t padding = ecg->stretch.padding += !ecg->running;
    const edgeecg_config_t *config = ecg->config;
    edgeecg_history_t *history = &ecg->history;
    edgeecg_detector_t *detector = &ecg->detector;

    edgeecg_tap(config, EDGEECG_TAP_RESAMPLED, ecg->stretch.resampler.changes,
                EDGEECG_FRAME_TICKS * sizeof(int32_t));
    int16_t *const frame = edgeecg_history_next_frame(history);
    edgeecg_condition(&ecg->stretch.conditioner, &ecg->gain, ecg->stretch.resampler.changes, frame);
    edgeecg_history_add_frame(history);
    edgeecg_tap(config, EDGEECG_TAP_CONDITIONED, frame, EDGEECG_FRAME_TICKS * sizeof *frame);
    const bool filler = ends_filler(ecg);
    edgeecg_resample_next_frame(&ecg->stretch.resampler);

    const uint32_t still_frames = ecg->stretch.conditioner.still_frames;
    edgeecg_energy(&ecg->stretch.energy, config, frame);
    edgeecg_candidate_t *peak = edgeecg_peaks(&detector->peaks, ecg->stretch.energy.energies,
                                              history->now, still_frames & 1);
    if (peak && edgeecg_detect_considers(detector, peak->height)) {
        edgeecg_locate(history, detector->peaks.polarity, peak);
        if (!edgeecg_is_edge_of_flat_line(peak, still_frames) && !at_edge(ecg, peak)) {
            edgeecg_detect_queue_peak(detector);
            edgeecg_rhythms_candidate(ecg, peak);
        }
    }

    const edgeecg_detection_t *beat;
    while ((beat = edgeecg_detect(detector, config, history, padding > EDGEECG_RING_OUT_FRAMES))) {
        if (edgeecg_rhythms_admits(ecg, beat)) {
            on_detection(ecg, beat);
        }
    }
    follow_rails(ecg, filler);
    if (!padding && edgeecg_quality_add_frame(&ecg->quality, detector, &ecg->stretch.conditioner,
                                              history->now, edgeecg_confirming(config))) {
        edgeecg_announce_quality(ecg, edgeecg_age_of(ecg, ecg->quality.since, 0));
    }
    if (edgeecg_quality_flat(still_frames) && !detector->peaks.count) {
        edgeecg_detect_forget(detector);
    }
    edgeecg_complete(ecg, false);
    edgeecg_rhythms_frame(ecg);
    edgeecg_relay_frame(ecg);
    edgeecg_own_answer(&ecg->own, config, ecg->samples - ecg->stretch.invented, false);
}

static EDGEECG_COLD void start_stretch(edgeecg_t *ecg, int32_t first) {
    ecg->running = true;
    ecg->linked = false;
    edgeecg_zero(&ecg->stretch, sizeof ecg->stretch);
    edgeecg_resample_start(&ecg->stretch.resampler, ecg->config->rate_millihz, first);
    const bool joined = edgeecg_interruption_is_brief(ecg);
    if (!joined) {
        edgeecg_zero(ecg->history.microvolts, sizeof ecg->history.microvolts);
    }
    edgeecg_detect_start(&ecg->detector, ecg->history.now);
    edgeecg_rhythms_start(ecg);
    edgeecg_own_start(&ecg->own, ecg->config, ecg->samples, first);
    const edgeecg_quality_state_t resumed = edgeecg_quality_resume(&ecg->quality, joined);
    if (ecg->quality.state == EDGEECG_QUALITY_GAP) {
        edgeecg_quality_set(&ecg->quality, resumed);
        edgeecg_announce_quality(ecg, 0);
    }
}

static int32_t older(int32_t age, uint32_t samples) {
    return (uint32_t)age / EDGEECG_OLDEST_AGE ? age : age + (int32_t)samples;
}

static void feed(edgeecg_t *ecg, const int32_t *next, const int32_t *end) {
    do {
        const int32_t *first = next;
        next = edgeecg_resample(&ecg->stretch.resampler, first, end);
        edgeecg_own_feed(&ecg->own, ecg->config, first, next);
        edgeecg_relay_samples(ecg, first, next);
        const uint32_t taken = (uint32_t)(next - first);
        ecg->samples += taken;
        ecg->stretch.start_age = older(ecg->stretch.start_age, taken);
        ecg->stretch.settled_age = older(ecg->stretch.settled_age, taken);
        if (ecg->stretch.resampler.filled >= EDGEECG_FRAME_TICKS) {
            run_frame(ecg);
        }
    } while (next != end);
}

EDGEECG_OUTLINE void hold_last_sample(edgeecg_t *ecg) {
    ecg->stretch.invented++;
    feed(ecg, &ecg->stretch.resampler.newest, &ecg->stretch.resampler.newest + 1);
}

EDGEECG_INLINE void end_stretch(edgeecg_t *ecg) {
    if (ecg->running) {
        const int64_t samples = ecg->samples;
        const int32_t invented = ecg->stretch.invented;
        ecg->running = false;
        edgeecg_own_end(&ecg->own);
        do {
            hold_last_sample(ecg);
        } while (ecg->stretch.padding < PADDING_FRAMES || ecg->detector.peaks.count);
        edgeecg_complete(ecg, true);
        edgeecg_rhythms_end(ecg);
        edgeecg_own_answer(&ecg->own, ecg->config, samples - invented, true);
        ecg->samples = samples;
        ecg->stretch.invented = invented;
        edgeecg_interruption_begin(ecg, invented);
    }
}

/* Lets `count` missing samples pass. The stretch ends unless they can be bridged, or on a flush. */
EDGEECG_INLINE void skip(edgeecg_t *ecg, size_t count, unsigned flags) {
    const int32_t bridge = edgeecg_ms_to_samples(ecg->config->rate_millihz, EDGEECG_BRIDGED_GAP_MS);
    for (; count && ecg->running && ecg->stretch.invented < bridge; count--) {
        hold_last_sample(ecg);
    }
    if (count | flags / FLUSH) {
        end_stretch(ecg);
    }
    if (count && ecg->quality.state != EDGEECG_QUALITY_GAP) {
        edgeecg_quality_interrupt(&ecg->quality);
        edgeecg_quality_set(&ecg->quality, EDGEECG_QUALITY_GAP);
        edgeecg_announce_quality(ecg, ecg->stretch.invented);
    }
    ecg->samples += (int64_t)count;
    if (count | flags / FLUSH) {
        edgeecg_interruption_gap(ecg, count, flags == FLUSH);
    }
}

EDGEECG_OUTLINE EDGEECG_COLD edgeecg_error_t take(edgeecg_t *ecg, const int32_t *samples,
                                                  size_t count, unsigned flags) {
    if (!ecg || !ecg->config) {
        return EDGEECG_ERROR_ARGUMENT;
    }
    if (ecg->waiting) {
        feed(ecg, ecg->inbox, ecg->inbox + ecg->waiting);
    }
    ecg->waiting = ecg->room = 0;
    if (flags) {
        skip(ecg, count, flags);
    } else if (count) {
        if (!samples) {
            return EDGEECG_ERROR_ARGUMENT;
        }
        if (!ecg->running) {
            start_stretch(ecg, samples[0]);
        }
        ecg->stretch.invented = 0;
        feed(ecg, samples, samples + count);
        if (count == 1) {
            const uint32_t room = edgeecg_resample_room(&ecg->stretch.resampler);
            ecg->room = (uint8_t)(room < EDGEECG_INBOX_SAMPLES ? room : EDGEECG_INBOX_SAMPLES);
        }
    }
    return EDGEECG_OK;
}

edgeecg_error_t edgeecg_push(edgeecg_t *ecg, const int32_t *samples, size_t count, unsigned flags) {
    if (count == 1 && !flags && ecg && samples && ecg->waiting < ecg->room) {
        ecg->inbox[ecg->waiting++] = *samples;
        return EDGEECG_OK;
    }
    return take(ecg, samples, count, flags & (EDGEECG_GAP | EDGEECG_PACED));
}

EDGEECG_COLD edgeecg_error_t edgeecg_flush(edgeecg_t *ecg) {
    const edgeecg_error_t error = take(ecg, NULL, 0, FLUSH);
    if (error == EDGEECG_OK) {
        edgeecg_relay_flush(ecg);
    }
    return error;
}
