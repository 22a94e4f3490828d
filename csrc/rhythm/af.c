#include "af.h"

#include "recent_features.h"

#if EDGEECG_HAS(EDGEECG_STAGE_AF)

#define MIDDLE (EDGEECG_AF_MARKS - 1)

#define INTERVAL_BIT(name) | 1u << name##_at
#define MEASURE_BIT(name) | 1u << (EDGEECG_INTERVAL_FEATURES + name##_at)

static void keep_features_for_alone(int8_t input[EDGEECG_AF_INPUT_BYTES]) {
    uint32_t left_out = 0 EDGEECG_NOT_ALONE_ROWS(INTERVAL_BIT, MEASURE_BIT);
    int8_t *kept = input;
    for (int at = 0; at < EDGEECG_AF_INPUT_BYTES; at++, left_out >>= 1) {
        *kept = input[at];
        kept += ~left_out & 1;
    }
}

static int32_t run_network(const edgeecg_config_t *config, const edgeecg_recent_t *recent) {
    int8_t input[EDGEECG_AF_INPUT_BYTES], output;
    edgeecg_recent_describe(recent, EDGEECG_AF_WINDOW_BEATS, false, input);
    if (config->rhythm_models.af->input_bytes == EDGEECG_AF_ALONE_FEATURES) {
        keep_features_for_alone(input);
    }
    const int8_t *const inputs[] = {input};
    edgeecg_infer(config, config->rhythm_models.af, EDGEECG_TAP_AF_INPUT, inputs, &output);
    return output;
}

static void weigh(edgeecg_af_t *af, const edgeecg_config_t *config, int32_t answer, int64_t now) {
    edgeecg_finding_t *episode = &af->episode;
    const edgeecg_moment_t *middle = &af->marks[MIDDLE];
    const uint32_t number =
        (uint32_t)edgeecg_max((int32_t)af->beats - EDGEECG_AF_WINDOW_BEATS / 2, 1);
    const int32_t evidence = edgeecg_max(af->evidence + answer, 0);
    af->believed = evidence >= EDGEECG_AF_OPENS || (af->believed && evidence);
    af->evidence = (int16_t)(af->believed ? edgeecg_min(evidence, EDGEECG_AF_KEEPS) : evidence);
    af->resting = !evidence && answer <= EDGEECG_AF_SURELY_NOT && !config->every_beat;
    af->doubts = answer > 0 ? 0 : (uint8_t)edgeecg_min(af->doubts + 1, EDGEECG_AF_DOUBTS);
    if (!evidence) {
        edgeecg_finding_finish(config, episode);
    } else if (answer > 0) {
        if (!episode->beats) {
            edgeecg_finding_begin(episode, EDGEECG_EPISODE_AF, now, middle, number);
        }
        /* As far as the next answer will speak for. */
        edgeecg_finding_extend(
            episode, af->marks[MIDDLE - 1].ms,
            (uint32_t)edgeecg_max((int32_t)af->beats - (MIDDLE - 1) * EDGEECG_AF_EVERY_BEATS, 1));
        if (af->believed && !episode->reported) {
            edgeecg_finding_report(config, episode);
        }
    }
}

EDGEECG_COLD void edgeecg_af_beat(edgeecg_af_t *af, const edgeecg_config_t *config,
                                  const edgeecg_recent_t *recent, const edgeecg_event_t *beat) {
    af->last.ms += edgeecg_ms_since(config, &af->last, beat);
    af->last.sample = (uint32_t)beat->sample;
    const int32_t rr_ms = beat->as.beat.rr_ms;
    af->resting &= beat->as.beat.label == EDGEECG_LABEL_N &&
                   edgeecg_abs(rr_ms - af->last_rr_ms) < rr_ms >> EDGEECG_AF_STEADY_LOG2;
    af->last_rr_ms = (uint16_t)rr_ms;
    if (!af->beats++) {
        af->unasked = 0;
        for (int mark = 0; mark < EDGEECG_AF_MARKS; mark++) {
            af->marks[mark] = af->last;
        }
    }
    if (++af->unasked == EDGEECG_AF_EVERY_BEATS) {
        af->unasked = 0;
        edgeecg_remember(af->marks, EDGEECG_AF_MARKS, af->last.sample, af->last.ms);
        if (recent->count >= EDGEECG_AF_LEAST_BEATS && !af->resting) {
            weigh(af, config, run_network(config, recent), beat->sample);
        }
    }
}

EDGEECG_COLD void edgeecg_af_break(edgeecg_af_t *af, const edgeecg_config_t *config) {
    /* No later answer will speak for the last beats, so they go with the last answer. */
    if (af->episode.beats && af->episode.last_ms == af->marks[MIDDLE - 1].ms) {
        edgeecg_finding_extend(&af->episode, af->last.ms, af->beats);
    }
    edgeecg_finding_finish(config, &af->episode);
    af->beats = 0;
}

#endif
