#include "quality.h"

#include "../stage.h"

#define VOUCHED EDGEECG_TICKS(EDGEECG_BEAT_VOUCHES_MS)

static bool change(edgeecg_quality_t *quality, edgeecg_quality_state_t state, uint32_t since) {
    if (state == quality->state) {
        return false;
    }
    quality->state = (uint8_t)state;
    quality->since = since;
    return true;
}

static bool vouched(const edgeecg_quality_t *quality) {
    return EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR) && quality->vouched;
}

static edgeecg_quality_state_t judge(const edgeecg_quality_t *quality) {
    const int32_t slack = EDGEECG_DB(EDGEECG_HYSTERESIS_DB);
    if (quality->evidence + (quality->state <= EDGEECG_QUALITY_NOISY ? slack : 0) <
        EDGEECG_DB(EDGEECG_USABLE_DB)) {
        return vouched(quality) ? EDGEECG_QUALITY_NOISY : EDGEECG_QUALITY_UNUSABLE;
    }
    return quality->clarity + (quality->state == EDGEECG_QUALITY_GOOD ? slack : 0) <
                   EDGEECG_DB(EDGEECG_GOOD_DB)
               ? EDGEECG_QUALITY_NOISY
               : EDGEECG_QUALITY_GOOD;
}

EDGEECG_COLD bool edgeecg_quality_add_beat(edgeecg_quality_t *quality,
                                           const edgeecg_detection_t *beat, bool confirmed) {
    const int32_t prominence =
        edgeecg_min(beat->candidate.prominence, EDGEECG_DB(EDGEECG_EVIDENCE_LIMIT_DB));
    int32_t evidence = prominence;
    const bool alike =
        EDGEECG_HAS(EDGEECG_STAGE_CONFIRM) && beat->opinion.likeness >= EDGEECG_ALIKE;
    if ((beat->steady || alike) && quality->evidence) {
        evidence += edgeecg_min(prominence, EDGEECG_DB(EDGEECG_STEADY_BONUS_DB));
    }
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    if (confirmed) {
        evidence += (EDGEECG_DB(beat->opinion.certainty - EDGEECG_NEUTRAL_CERTAINTY)) >> 2;
        quality->proven =
            quality->evidence && (quality->proven || quality->state == EDGEECG_QUALITY_GOOD);
        evidence -= quality->proven ? 0 : EDGEECG_DB(EDGEECG_UNPROVEN_DB);
    }
#endif
    (void)confirmed;
    const uint32_t inertia = quality->evidence ? 2 : 0;
    quality->evidence += (edgeecg_max(evidence, 1) - quality->evidence) >> inertia;
    quality->clarity += (prominence - quality->clarity) >> inertia;
    const int32_t reach = beat->rr_ticks ? edgeecg_min(VOUCHED, beat->rr_ticks / 2) : VOUCHED;
    uint32_t since = beat->candidate.tick - (uint32_t)reach;
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    /* The step of an overload may itself pass for a beat. */
    quality->swayed &= edgeecg_ticks_between(beat->candidate.tick, quality->sway_ended) > 0;
    if (quality->clipped && !vouched(quality)) {
        const int32_t clear = edgeecg_ticks_between(quality->clip_ended, beat->candidate.tick);
        if (clear < EDGEECG_TICKS(EDGEECG_CLIPPING_RINGS_MS)) {
            return false;
        }
        since = clear < reach ? quality->clip_ended : since;
    }
#endif
    edgeecg_quality_resume(quality, false);
    return change(quality, judge(quality), since);
}

#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
bool edgeecg_quality_add_rails(edgeecg_quality_t *quality, const edgeecg_rails_t *rails,
                               uint32_t now) {
    if (edgeecg_all_frames(rails->far_frames, EDGEECG_SWAY_FRAMES)) {
        quality->swayed = true;
        quality->sway_ended = now;
    }
    if (edgeecg_all_frames(rails->clipped_frames, EDGEECG_CLIPPED_HIDES_FRAMES) &&
        !vouched(quality)) {
        quality->clipped = true;
        quality->clip_ended = now;
        edgeecg_quality_interrupt(quality);
        if (edgeecg_quality_flat(rails->clipped_frames)) {
            quality->resumes = 0;
        }
        return change(quality, EDGEECG_QUALITY_UNUSABLE,
                      now - EDGEECG_CLIPPED_HIDES_FRAMES * EDGEECG_FRAME_TICKS);
    }
    const uint32_t age = now - quality->clip_ended;
    quality->clipped &= age < EDGEECG_TICKS(EDGEECG_CLIPPING_RECALLED_MS);
    return quality->resumes && age >= EDGEECG_TICKS(EDGEECG_CLIPPING_SETTLES_MS) &&
           change(quality, edgeecg_quality_resume(quality, true), quality->clip_ended);
}

EDGEECG_OUTLINE void follow_usual(int32_t *usual, int32_t value) {
    const int32_t excess = value - *usual;
    *usual += excess >> (!*usual ? 0 : excess < 0 ? 1 : 3);
}

/* The low-pass turns the hum of a loose lead into silence, so it is measured before that: by how
 * the input bends over 10 ms either way, as 256 log2 of a sum of microvolts. */
static int32_t hum_of(const edgeecg_lane_t *x) {
    int32_t bends = 0;
    for (int i = 0; i < 4; i++) {
        bends += edgeecg_abs(x[i] - 2 * x[i + 2] + x[i + 4]);
    }
    return edgeecg_log2_q8((uint32_t)bends);
}

/* Whether the input has swayed, begun to hum or become noisy since the last beat. */
static bool is_disturbed(edgeecg_quality_t *quality, const edgeecg_detector_t *detector,
                         const edgeecg_lane_t *levels, int32_t silent_ticks) {
    const int32_t background = detector->peaks.background;
    quality->least_background = edgeecg_min(quality->least_background, background);
    const bool is_usual =
        detector->levels.last_height &&
        (uint32_t)(silent_ticks - EDGEECG_TICKS(EDGEECG_USUAL_AT_MS)) < EDGEECG_FRAME_TICKS;
    if (!is_usual && silent_ticks < EDGEECG_TICKS(EDGEECG_HUM_AFTER_MS)) {
        quality->loud_frames = 0;
        return false;
    }
    const int32_t hum = hum_of(levels);
    if (is_usual) {
        follow_usual(&quality->usual_hum, hum);
        follow_usual(&quality->usual_background, quality->least_background);
        quality->least_background = background;
        return false;
    }
    const bool loud =
        hum > edgeecg_max(quality->usual_hum + EDGEECG_HUM_RISE_Q8, EDGEECG_LEAST_HUM_Q8);
    quality->loud_frames = (uint8_t)(quality->loud_frames << 1 | loud);
    return quality->swayed || quality->loud_frames == UINT8_MAX ||
           background > edgeecg_max(quality->usual_background + EDGEECG_DB(EDGEECG_RISEN_DB),
                                    EDGEECG_DB(EDGEECG_LEAST_NOISE_DB));
}
#else
#define is_disturbed(quality, detector, levels, silent_ticks) false
#endif

static bool is_drowned(const edgeecg_quality_t *quality, const edgeecg_detector_t *detector,
                       int32_t silent_ticks, bool disturbed) {
    const int32_t level = detector->levels.level;
    return silent_ticks >= EDGEECG_TICKS(EDGEECG_DROWNED_MS) &&
           (disturbed || (!vouched(quality) && level &&
                          detector->peaks.background >= level - EDGEECG_DB(EDGEECG_DROWNED_DB)));
}

EDGEECG_COLD bool edgeecg_quality_add_frame(edgeecg_quality_t *quality,
                                            const edgeecg_detector_t *detector,
                                            const edgeecg_conditioner_t *conditioner, uint32_t now,
                                            bool confirmed) {
    const edgeecg_levels_t *levels = &detector->levels;
    const int32_t silent_ticks = edgeecg_ticks_between(levels->last_tick, now);
    const bool disturbed =
        confirmed && is_disturbed(quality, detector, conditioner->levels, silent_ticks);
    uint32_t since = levels->last_tick + VOUCHED;
    const bool flat = edgeecg_quality_flat(conditioner->still_frames);
#if EDGEECG_HAS(EDGEECG_STAGE_VENTRICULAR)
    /* As VF dies down, the level of the beats sinks towards even a quiet background. */
    quality->lead_off =
        flat || (is_drowned(quality, detector, silent_ticks, disturbed) &&
                 (disturbed || detector->peaks.background > EDGEECG_DB(EDGEECG_QUIET_DB)));
#endif
    if (flat) {
        since = now - EDGEECG_FLAT_FRAMES * EDGEECG_FRAME_TICKS;
    } else if (vouched(quality) ||
               (levels->level && !is_drowned(quality, detector, silent_ticks, disturbed))) {
        return false;
    }
    quality->evidence = 0;
    edgeecg_quality_resume(quality, false);
    return change(quality, EDGEECG_QUALITY_UNUSABLE, since);
}
