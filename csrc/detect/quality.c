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
    if (EDGEECG_HAS(EDGEECG_STAGE_CONFIRM) && confirmed) {
        evidence += (EDGEECG_DB(beat->opinion.certainty - EDGEECG_NEUTRAL_CERTAINTY)) >> 2;
    }
    const uint32_t inertia = quality->evidence ? 2 : 0;
    quality->evidence += (edgeecg_max(evidence, 1) - quality->evidence) >> inertia;
    quality->clarity += (prominence - quality->clarity) >> inertia;
    const int32_t reach = beat->rr_ticks ? edgeecg_min(VOUCHED, beat->rr_ticks / 2) : VOUCHED;
    uint32_t since = beat->candidate.tick - (uint32_t)reach;
#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
    if (quality->clipped && !vouched(quality)) {
        const int32_t clear = edgeecg_ticks_between(quality->clip_ended, beat->candidate.tick);
        if (clear < EDGEECG_TICKS(EDGEECG_CLIPPING_RINGS_MS)) {
            return false;
        }
        since = clear < reach ? quality->clip_ended : since;
    }
#endif
    return change(quality, judge(quality), since);
}

#if EDGEECG_HAS(EDGEECG_STAGE_CONFIRM)
bool edgeecg_quality_add_clipping(edgeecg_quality_t *quality, bool hides, uint32_t now) {
    if (!hides || vouched(quality)) {
        quality->clipped &= now - quality->clip_ended < EDGEECG_TICKS(EDGEECG_CLIPPING_RECALLED_MS);
        return false;
    }
    quality->clipped = true;
    quality->clip_ended = now;
    return change(quality, EDGEECG_QUALITY_UNUSABLE,
                  now - EDGEECG_CLIPPED_HIDES_FRAMES * EDGEECG_FRAME_TICKS);
}
#endif

/* The low-pass turns the hum of a loose lead into silence, which would pass for a pause. */
static bool humming(edgeecg_quality_t *quality, const edgeecg_conditioner_t *conditioner,
                    int32_t level, int32_t silent_ticks) {
    if (silent_ticks < EDGEECG_TICKS(EDGEECG_HUM_AFTER_MS)) {
        quality->loud_frames = (uint8_t)(quality->loud_frames << 1);
        return false;
    }
    int32_t low = INT16_MAX, high = INT16_MIN;
    for (int i = 0; i < 2 * EDGEECG_LOWPASS_DELAY_TICKS; i++) {
        low = edgeecg_min(low, conditioner->levels[i]);
        high = edgeecg_max(high, conditioner->levels[i]);
    }
    bool loud = high > low &&
                2 * edgeecg_log2_q8((uint32_t)(high - low)) > level - EDGEECG_DB(EDGEECG_HUM_DB);
    quality->loud_frames = (uint8_t)(quality->loud_frames << 1 | loud);
    return quality->loud_frames == UINT8_MAX;
}

bool edgeecg_quality_add_frame(edgeecg_quality_t *quality, const edgeecg_detector_t *detector,
                               const edgeecg_conditioner_t *conditioner, uint32_t now,
                               bool confirmed) {
    const edgeecg_levels_t *levels = &detector->levels;
    const int32_t silent_ticks = edgeecg_ticks_between(levels->last_tick, now);
    const bool hum = EDGEECG_HAS(EDGEECG_STAGE_CONFIRM) && confirmed &&
                     humming(quality, conditioner, levels->level, silent_ticks);
    uint32_t since = levels->last_tick + VOUCHED;
    if (edgeecg_quality_flat(conditioner->still_frames)) {
        since = now - EDGEECG_FLAT_FRAMES * EDGEECG_FRAME_TICKS;
    } else if (vouched(quality)) {
        return false;
    } else if (levels->level && (silent_ticks < EDGEECG_TICKS(EDGEECG_DROWNED_MS) ||
                                 (!hum && detector->peaks.background <
                                              levels->level - EDGEECG_DB(EDGEECG_DROWNED_DB)))) {
        return false;
    }
    quality->evidence = 0;
    return change(quality, EDGEECG_QUALITY_UNUSABLE, since);
}
