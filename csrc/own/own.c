#include "own.h"

#include "../signal/history.h"
#include "../stage.h"

#if EDGEECG_OWN_SAMPLES

static uint32_t samples_in(const edgeecg_own_network_t *network, uint32_t ms) {
    return (uint32_t)((uint64_t)network->rate_millihz * ms / 1000000) + 1;
}

int32_t edgeecg_own_reach_ms(const edgeecg_own_network_t *network) {
    const uint64_t after = network->length - network->before + EDGEECG_TRACK_DELAY_SAMPLES;
    return (int32_t)(after * 1000000 / network->rate_millihz) +
           EDGEECG_TRACK_DELAY_SAMPLES * 1000 / EDGEECG_MIN_RATE_HZ;
}

uint32_t edgeecg_own_samples(const edgeecg_own_network_t *network) {
    const uint32_t whole = network->length + samples_in(network, EDGEECG_OWN_WAIT_MS);
    const uint32_t late = network->before + samples_in(network, EDGEECG_OWN_OLDEST_BEAT_MS);
    return network->hop || whole > late ? whole : late;
}

uint32_t edgeecg_own_beats(const edgeecg_own_network_t *network) {
    if (network->hop || network->beat_labels) {
        return 1;
    }
    return edgeecg_divide((uint32_t)edgeecg_own_reach_ms(network),
                          EDGEECG_FRAME_TICKS * EDGEECG_TICK_MS) +
           EDGEECG_OWN_BURST_BEATS;
}

/* The input and the output lie behind the model's own scratch. */
uint32_t edgeecg_own_arena_bytes(const edgeecg_own_network_t *network) {
    return network->model->arena_bytes + network->length + network->model->output_bytes;
}

static bool window_is_valid(const edgeecg_own_network_t *network) {
    const uint32_t rate = network->rate_millihz;
    return rate >= EDGEECG_OWN_MIN_RATE_HZ * 1000u && rate <= EDGEECG_OWN_MAX_RATE_HZ * 1000u &&
           network->length <= samples_in(network, 1000 * EDGEECG_OWN_LONGEST_WINDOW_S) &&
           network->before < network->length && network->scaling <= EDGEECG_SCALING_MINMAX;
}

static bool model_fits(const edgeecg_own_network_t *network) {
    const edgeecg_model_t *model = network->model;
    const uint32_t most_outputs = network->meaning == EDGEECG_MEANING_VALUES
                                      ? EDGEECG_OWN_MAX_OUTPUTS
                                      : EDGEECG_OWN_MAX_CLASSES;
    const bool inputs_fit = network->other_input
                                ? model->input_count == 2 && model->input_bytes > network->length
                                : model->input_count == 1 && model->input_bytes == network->length;
    return inputs_fit && network->window_input < model->input_count && model->output_count == 1 &&
           model->output_bytes && model->output_bytes <= most_outputs;
}

static bool can_label(const edgeecg_own_network_t *network) {
    return !network->hop && network->meaning != EDGEECG_MEANING_VALUES &&
           network->length - network->before <= samples_in(network, EDGEECG_OWN_LABEL_REACH_MS);
}

bool edgeecg_own_accepts(const edgeecg_own_network_t *network) {
    return !network || (network->model && window_is_valid(network) && model_fits(network) &&
                        (!network->beat_labels || can_label(network)) &&
                        edgeecg_own_samples(network) <= EDGEECG_OWN_SAMPLES &&
                        edgeecg_own_beats(network) <= EDGEECG_OWN_BEATS);
}

void edgeecg_own_start(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t start,
                       int32_t first) {
    if (config->own) {
        own->start = start;
        own->next_window = 0;
        edgeecg_track_start(&own->track, config, edgeecg_own_samples(config->own), first);
    }
}

void edgeecg_own_feed(edgeecg_own_t *own, const edgeecg_config_t *config, const int32_t *next,
                      const int32_t *end) {
    while (config->own && next != end) {
        edgeecg_track_add(&own->track, *next++);
    }
}

/* Where the window of the beat at `sample` begins. The product holds for decades of signal. */
static int64_t window_of(const edgeecg_own_t *own, const edgeecg_config_t *config, int64_t sample) {
    const uint64_t from = config->rate_millihz, to = config->own->rate_millihz;
    return (int64_t)(((uint64_t)(sample - own->start) * to + from / 2) / from) -
           config->own->before;
}

/* Returns the outputs, which lie in the arena. */
static const int8_t *infer(const edgeecg_own_t *own, const edgeecg_config_t *config,
                           int64_t window) {
    const edgeecg_own_network_t *network = config->own;
    const edgeecg_model_t *model = network->model;
    int8_t *input = (int8_t *)config->arena + model->arena_bytes, *output = input + network->length;
    const int8_t *inputs[2] = {network->other_input, network->other_input};
    inputs[network->window_input] = input;
    edgeecg_cut(&own->track, config, (int32_t)(own->track.written - window), input);
    edgeecg_tap(config, EDGEECG_TAP_OWN_INPUT, input, network->length);
    model->run(model, inputs, &output, config->arena);
    edgeecg_tap(config, EDGEECG_TAP_OWN_OUTPUT, output, model->output_bytes);
    return output;
}

/* Returns the class. The confidence in a logit rises from a half at a tie to all at a lead of 4. */
static uint8_t decide(const edgeecg_own_network_t *network, const int8_t *outputs,
                      uint8_t *confidence) {
    const edgeecg_model_t *model = network->model;
    const bool logits = network->meaning == EDGEECG_MEANING_LOGITS;
    const int32_t lone = outputs[0] - (logits ? model->output_zero_point : 0);
    uint32_t best = model->output_bytes == 1 && lone > 0;
    int32_t top = edgeecg_abs(lone), second = 0;
    if (model->output_bytes > 1) {
        top = outputs[0], second = INT8_MIN;
        for (uint32_t i = 1; i < model->output_bytes; i++) {
            second = edgeecg_max(second, edgeecg_min(outputs[i], top));
            best = outputs[i] > top ? i : best;
            top = outputs[best];
        }
    }
    if (logits) {
        top = (int32_t)(((uint32_t)(top - second) * network->output_scale_q16) >> 11);
    }
    *confidence = (uint8_t)edgeecg_clamp(128 + top, 1, 255);
    return (uint8_t)best;
}

void edgeecg_own_label(const edgeecg_own_t *own, const edgeecg_config_t *config, int64_t sample,
                       edgeecg_class_t *answer) {
    const int8_t *outputs = infer(own, config, window_of(own, config, sample));
    answer->label = config->own->beat_labels[decide(config->own, outputs, &answer->confidence)];
}

static void announce(const edgeecg_own_t *own, const edgeecg_config_t *config, int64_t sample) {
    const int8_t *outputs = infer(own, config, own->next_window);
    const uint32_t count = config->own->model->output_bytes;
    edgeecg_event_t event;
    edgeecg_answer_t *answer = &event.as.answer;
    edgeecg_zero(&event, sizeof event);
    event.sample = sample;
    event.kind = EDGEECG_EVENT_ANSWER;
    answer->label = config->own->meaning == EDGEECG_MEANING_VALUES
                        ? EDGEECG_NO_LABEL
                        : decide(config->own, outputs, &answer->confidence);
    for (uint32_t first = 0; first < count; first += EDGEECG_ANSWER_VALUES) {
        answer->first = (uint16_t)first;
        for (uint32_t i = 0; i < EDGEECG_ANSWER_VALUES; i++) {
            answer->values[i] = first + i < count ? outputs[first + i] : 0;
        }
        config->on_event(config->user, &event);
    }
}

static bool is_whole(const edgeecg_own_t *own, const edgeecg_config_t *config) {
    return own->next_window + config->own->length <= own->track.written;
}

static void slide(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t real) {
    const edgeecg_own_network_t *network = config->own;
    for (; is_whole(own, config); own->next_window += network->hop) {
        const uint64_t last = (uint64_t)own->next_window + network->length - 1;
        const int64_t sample =
            own->start + (int64_t)(last * config->rate_millihz / network->rate_millihz);
        if (sample >= real) {
            return;
        }
        announce(own, config, sample);
    }
}

void edgeecg_own_add_beat(edgeecg_own_t *own, const edgeecg_config_t *config,
                          const edgeecg_event_t *beat) {
    const edgeecg_own_network_t *network = config->own;
    if (network && !network->hop && !network->beat_labels && own->count < EDGEECG_OWN_BEATS &&
        beat->as.beat.label != EDGEECG_LABEL_Q) {
        own->beats[(own->first + own->count++) % EDGEECG_OWN_BEATS] = (uint32_t)beat->sample;
    }
}

void edgeecg_own_answer(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t real,
                        bool ended) {
    if (!config->own) {
        return;
    }
    if (config->own->hop) {
        slide(own, config, real);
    }
    for (; own->count; own->count--, own->first = (own->first + 1) % EDGEECG_OWN_BEATS) {
        const int64_t sample = real - ((uint32_t)real - own->beats[own->first]);
        own->next_window = window_of(own, config, sample);
        if (!ended && !is_whole(own, config)) {
            return;
        }
        announce(own, config, sample);
    }
}

#endif
