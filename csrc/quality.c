#include "quality.h"

#include "stage.h"

#define VOUCHED EDGEECG_TICKS(EDGEECG_BEAT_VOUCHES_MS)

static bool change(edgeecg_quality_t *quality, edgeecg_quality_state_t state, uint32_t since) {
    if (state == quality->state) {
        return false;
    }
    quality->state = (uint8_t)state;
    quality->since = since;
    return true;
}

bool edgeecg_quality_add_beat(edgeecg_quality_t *quality, const edgeecg_detection_t *beat) {
    int32_t evidence =
        edgeecg_clamp(beat->candidate.prominence, 1, EDGEECG_DB(EDGEECG_EVIDENCE_LIMIT_DB)) +
        (beat->steady ? EDGEECG_DB(EDGEECG_STEADY_BONUS_DB) : 0);
    quality->evidence += quality->evidence ? (evidence - quality->evidence) >> 2 : evidence;

    const int32_t slack = EDGEECG_DB(EDGEECG_HYSTERESIS_DB);
    int32_t good =
        EDGEECG_DB(EDGEECG_GOOD_DB) - (quality->state == EDGEECG_QUALITY_GOOD ? slack : 0);
    int32_t usable =
        EDGEECG_DB(EDGEECG_USABLE_DB) - (quality->state <= EDGEECG_QUALITY_NOISY ? slack : 0);
    edgeecg_quality_state_t state = quality->evidence >= good     ? EDGEECG_QUALITY_GOOD
                                    : quality->evidence >= usable ? EDGEECG_QUALITY_NOISY
                                                                  : EDGEECG_QUALITY_UNUSABLE;
    return change(quality, state,
                  beat->candidate.tick - (uint32_t)(beat->rr_ticks
                                                        ? edgeecg_min(VOUCHED, beat->rr_ticks / 2)
                                                        : VOUCHED));
}

bool edgeecg_quality_add_frame(edgeecg_quality_t *quality, const edgeecg_detector_t *detector,
                               uint32_t now, uint32_t still_frames) {
    const edgeecg_levels_t *levels = &detector->levels;
    const uint32_t flat = (1u << EDGEECG_FLAT_FRAMES) - 1;
    uint32_t since = levels->last_tick + VOUCHED;
    if ((still_frames & flat) == flat) {
        since = now - EDGEECG_FLAT_FRAMES * EDGEECG_FRAME_TICKS;
    } else if (levels->level &&
               (edgeecg_ticks_between(levels->last_tick, now) < EDGEECG_TICKS(EDGEECG_DROWNED_MS) ||
                detector->peaks.background < levels->level - EDGEECG_DB(EDGEECG_DROWNED_DB))) {
        return false;
    }
    quality->evidence = 0;
    return change(quality, EDGEECG_QUALITY_UNUSABLE, since);
}
