#include "silence.h"

#if EDGEECG_HAS(EDGEECG_STAGE_EPISODES)

EDGEECG_OUTLINE uint32_t end_stretch(edgeecg_silence_t *silence, const edgeecg_config_t *config,
                                     uint32_t sample) {
    const uint32_t ms = edgeecg_samples_to_ms(config->rate_millihz, sample - silence->from);
    if (ms > silence->longest_ms) {
        silence->longest_from = silence->from;
        silence->longest_ms = ms;
    }
    return ms;
}

EDGEECG_COLD void edgeecg_silence_quality(edgeecg_silence_t *silence,
                                          const edgeecg_config_t *config,
                                          const edgeecg_event_t *quality, uint32_t usual_ms) {
    const uint32_t sample = (uint32_t)quality->sample;
    const bool usable = quality->as.quality < EDGEECG_QUALITY_UNUSABLE;
    if (silence->phase != EDGEECG_SILENCE_LOST) {
        if (silence->phase && !usable) {
            silence->phase = EDGEECG_SILENCE_LOST;
            silence->lost_at = sample;
        }
    } else if (usable) {
        const uint32_t seen_ms = end_stretch(silence, config, silence->lost_at);
        const uint32_t lost_ms =
            edgeecg_samples_to_ms(config->rate_millihz, sample - silence->lost_at);
        silence->phase =
            lost_ms > EDGEECG_BRIEF_LOSS_MS ? EDGEECG_SILENCE_UNKNOWN : EDGEECG_SILENCE_RESUMED;
        if (lost_ms > EDGEECG_HIDES_NO_BEAT_MS ||
            16 * seen_ms < EDGEECG_SILENCE_OVERDUE_Q4 * usual_ms) {
            silence->from = sample;
        }
    }
}

EDGEECG_COLD void edgeecg_silence_beat(edgeecg_silence_t *silence, const edgeecg_config_t *config,
                                       const edgeecg_event_t *found) {
    if (silence->phase == EDGEECG_SILENCE_RESUMED) {
        end_stretch(silence, config, (uint32_t)found->sample);
        if (silence->longest_ms < EDGEECG_LONGEST_SPAN_MS) {
            edgeecg_report_pause(config, found->sample, silence->longest_from, silence->longest_ms);
        }
    }
    silence->phase =
        found->as.beat.label == EDGEECG_LABEL_Q ? EDGEECG_SILENCE_UNKNOWN : EDGEECG_SILENCE_WHOLE;
    silence->from = (uint32_t)found->sample;
    silence->longest_ms = 0;
}

#endif
