#include "verdict.h"

#include "../signal/history.h"
#include "recent_features.h"

#if EDGEECG_HAS(EDGEECG_STAGE_VERDICT)

#define SECOND_MS (EDGEECG_SECOND_FRAMES * EDGEECG_FRAME_TICKS * EDGEECG_TICK_MS)

EDGEECG_COLD void edgeecg_give_verdict(const edgeecg_recent_t *recent,
                                       const edgeecg_config_t *config, edgeecg_verdict_t *verdict) {
    int8_t input[EDGEECG_VERDICT_INPUT_BYTES], output[EDGEECG_VERDICT_COUNT];
    int8_t *const of_signal = input + sizeof input - EDGEECG_SIGNAL_FEATURES;
    const uint32_t flags = edgeecg_recent_describe_signal(recent, of_signal);
    const bool grave = (flags & EDGEECG_SECOND_GRAVE) != 0;
    verdict->rhythm = grave ? EDGEECG_VERDICT_OTHER : EDGEECG_VERDICT_NOISY;
    verdict->confidence = 0;
    verdict->beats = recent->count;
    verdict->seconds =
        (uint8_t)edgeecg_divide(recent->covered * (uint32_t)SECOND_MS + SECOND_MS, 1000);
    if (grave || recent->count < EDGEECG_VERDICT_LEAST_BEATS ||
        of_signal[unusable_time_at] >
            EDGEECG_SCALE_FEATURE(unusable_time, EDGEECG_VERDICT_MOST_UNUSABLE_Q8, 8, 1)) {
        return;
    }
    edgeecg_recent_describe(recent, EDGEECG_RECENT_BEATS, true, input);
    const int8_t *const inputs[] = {input};
    edgeecg_infer(config, config->rhythm_models.verdict, EDGEECG_TAP_VERDICT_INPUT, inputs, output);
    for (uint8_t other = 0; other < EDGEECG_VERDICT_COUNT; other++) {
        verdict->rhythm = output[other] > output[verdict->rhythm] ? other : verdict->rhythm;
    }
    verdict->confidence = (uint8_t)(output[verdict->rhythm] + 128);
}

#endif
