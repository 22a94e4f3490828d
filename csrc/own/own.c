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

static uint32_t kept_samples(const edgeecg_own_network_t *network) {
    const uint32_t whole = network->length + samples_in(network, EDGEECG_OWN_WAIT_MS);
    const uint32_t late = network->before + samples_in(network, EDGEECG_OWN_OLDEST_BEAT_MS);
    return network->hop || whole > late ? whole : late;
}

uint32_t edgeecg_own_samples(const edgeecg_own_network_t *network) {
    return kept_samples(network) +
           (network->beat_network ? kept_samples(network->beat_network) : 0);
}

uint32_t edgeecg_own_beats(const edgeecg_own_network_t *network) {
    network = network->beat_network ? network->beat_network : network;
    if (network->hop || network->beat_labels) {
        return 1;
    }
    return edgeecg_divide((uint32_t)edgeecg_own_reach_ms(network),
                          EDGEECG_FRAME_TICKS * EDGEECG_TICK_MS) +
           EDGEECG_OWN_BURST_BEATS;
}

/* The window, the intervals and the output lie behind the model's own scratch. */
static uint32_t arena_bytes(const edgeecg_own_network_t *network) {
    const edgeecg_model_t *model = network->model;
    return model->arena_bytes + network->length + network->rr_count + model->output_bytes;
}

uint32_t edgeecg_own_arena_bytes(const edgeecg_own_network_t *network) {
    const uint32_t second = network->beat_network ? arena_bytes(network->beat_network) : 0;
    return second > arena_bytes(network) ? second : arena_bytes(network);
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
                                : model->input_count == 1 + (network->rr_count > 0) &&
                                      model->input_bytes == network->length + network->rr_count;
    return inputs_fit && network->window_input < model->input_count && model->output_count == 1 &&
           model->output_bytes && model->output_bytes <= most_outputs;
}

static bool can_label(const edgeecg_own_network_t *network) {
    return !network->hop && network->meaning != EDGEECG_MEANING_VALUES &&
           network->length - network->before <= samples_in(network, EDGEECG_OWN_LABEL_REACH_MS);
}

static bool rr_is_valid(const edgeecg_own_network_t *network) {
    bool valid = network->rr_count <= EDGEECG_OWN_RR_KINDS;
    for (uint32_t i = 0; valid && i < network->rr_count; i++) {
        valid = network->rr[i] < EDGEECG_OWN_RR_KINDS && !network->hop && !network->other_input;
    }
    return valid;
}

static bool is_valid(const edgeecg_own_network_t *network) {
    return network->model && window_is_valid(network) && rr_is_valid(network) &&
           model_fits(network) && (!network->beat_labels || can_label(network));
}

bool edgeecg_own_accepts(const edgeecg_own_network_t *network) {
    if (!network) {
        return true;
    }
    const edgeecg_own_network_t *second = network->beat_network;
    return is_valid(network) &&
           (!second ||
            (network->hop && !second->hop && !second->beat_network && is_valid(second))) &&
           edgeecg_own_samples(network) <= EDGEECG_OWN_SAMPLES &&
           edgeecg_own_beats(network) <= EDGEECG_OWN_BEATS;
}

void edgeecg_own_start(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t start,
                       int32_t first) {
    own->start = start;
    own->next_window = 0;
    edgeecg_track_t *track = own->tracks;
    for (const edgeecg_own_network_t *each = config->own; each; each = each->beat_network) {
        edgeecg_track_start(track++, config, each, kept_samples(each), first);
    }
}

void edgeecg_own_feed(edgeecg_own_t *own, const edgeecg_config_t *config, const int32_t *next,
                      const int32_t *end) {
    edgeecg_track_t *track = own->tracks;
    int16_t *ring = own->rings;
    for (const edgeecg_own_network_t *each = config->own; each; each = each->beat_network) {
        for (const int32_t *counts = next; counts != end; counts++) {
            edgeecg_track_add(track, ring, &each->band, *counts);
        }
        ring += track++->capacity;
    }
}

EDGEECG_OUTLINE void find_lane(const edgeecg_own_t *own, const edgeecg_config_t *config,
                               const edgeecg_own_network_t *network, edgeecg_own_lane_t *lane) {
    const bool second = network != config->own;
    lane->network = network;
    lane->track = &own->tracks[second];
    lane->ring = own->rings + (second ? own->tracks[0].capacity : 0);
    lane->input_tap = second ? EDGEECG_TAP_OWN_BEAT_INPUT : EDGEECG_TAP_OWN_INPUT;
}

/* Where the window of the beat at `sample` begins. The product holds for decades of signal. */
static int64_t window_of(const edgeecg_own_t *own, const edgeecg_own_lane_t *lane, int64_t sample) {
    const uint64_t from = lane->track->from_millihz, to = lane->track->to_millihz;
    return (int64_t)(((uint64_t)(sample - own->start) * to + from / 2) / from) -
           lane->network->before;
}

/* Returns the outputs, which lie in the arena. */
static const int8_t *infer(const edgeecg_own_lane_t *lane, const edgeecg_config_t *config,
                           int64_t window, const edgeecg_rr_t *rr) {
    const edgeecg_own_network_t *network = lane->network;
    const edgeecg_model_t *model = network->model;
    int8_t *input = (int8_t *)config->arena + model->arena_bytes;
    int8_t *intervals = input + network->length, *output = intervals + network->rr_count;
    const int8_t *other = network->rr_count ? intervals : network->other_input;
    const int8_t *inputs[2] = {other, other};
    inputs[network->window_input] = input;
    edgeecg_cut(lane, config, (int32_t)(lane->track->written - window), input);
    if (network->rr_count) {
        edgeecg_rr_input(config, network, rr, intervals);
    }
    edgeecg_tap(config, lane->input_tap, input, network->length + network->rr_count);
    model->run(model, inputs, &output, config->arena);
    edgeecg_tap(config, (edgeecg_tap_t)(lane->input_tap + 1), output, model->output_bytes);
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
    edgeecg_own_lane_t lane;
    find_lane(own, config, edgeecg_own_at_beats(config), &lane);
    const int8_t *outputs = infer(&lane, config, window_of(own, &lane, sample), &own->rr);
    answer->label = lane.network->beat_labels[decide(lane.network, outputs, &answer->confidence)];
}

static void announce(const edgeecg_own_network_t *network, const edgeecg_config_t *config,
                     int64_t sample, const int8_t *outputs) {
    const uint32_t count = network->model->output_bytes;
    edgeecg_event_t event;
    edgeecg_answer_t *answer = &event.as.answer;
    edgeecg_zero(&event, sizeof event);
    event.sample = sample;
    event.kind = network == config->own ? EDGEECG_EVENT_ANSWER : EDGEECG_EVENT_BEAT_ANSWER;
    answer->label = network->meaning == EDGEECG_MEANING_VALUES
                        ? EDGEECG_NO_LABEL
                        : decide(network, outputs, &answer->confidence);
    for (uint32_t first = 0; first < count; first += EDGEECG_ANSWER_VALUES) {
        answer->first = (uint16_t)first;
        for (uint32_t i = 0; i < EDGEECG_ANSWER_VALUES; i++) {
            answer->values[i] = first + i < count ? outputs[first + i] : 0;
        }
        config->on_event(config->user, &event);
    }
}

static bool is_whole(const edgeecg_own_lane_t *lane, int64_t window) {
    return window + lane->network->length <= lane->track->written;
}

static void slide(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t real) {
    const edgeecg_own_network_t *network = config->own;
    edgeecg_own_lane_t lane;
    find_lane(own, config, network, &lane);
    for (; is_whole(&lane, own->next_window); own->next_window += network->hop) {
        const uint64_t last = (uint64_t)own->next_window + network->length - 1;
        const int64_t sample =
            own->start + (int64_t)(last * config->rate_millihz / network->rate_millihz);
        if (sample >= real) {
            return;
        }
        announce(network, config, sample, infer(&lane, config, own->next_window, &own->rr));
    }
}

static void wait_for_window(edgeecg_own_t *own, const edgeecg_config_t *config,
                            const edgeecg_event_t *event) {
    const edgeecg_own_network_t *network = edgeecg_own_at_beats(config);
    if (network && !network->beat_labels && own->count < EDGEECG_OWN_BEATS) {
        edgeecg_own_beat_t *beat = &own->beats[(own->first + own->count++) % EDGEECG_OWN_BEATS];
        beat->sample = (uint32_t)event->sample;
        edgeecg_copy(&beat->rr, &own->rr, sizeof beat->rr);
    }
}

void edgeecg_own_add_beat(edgeecg_own_t *own, const edgeecg_config_t *config,
                          const edgeecg_event_t *beat) {
    if (!edgeecg_own_reads_rr(config) && beat->as.beat.label != EDGEECG_LABEL_Q) {
        wait_for_window(own, config, beat);
    }
}

void edgeecg_own_complete_beat(edgeecg_own_t *own, const edgeecg_config_t *config,
                               const edgeecg_event_t *beat, uint16_t after_ms) {
    if (edgeecg_own_reads_rr(config) && beat->as.beat.label != EDGEECG_LABEL_Q) {
        edgeecg_rr_measure(&own->intervals, beat->as.beat.rr_ms, after_ms, &own->rr);
        wait_for_window(own, config, beat);
    }
}

void edgeecg_own_answer(edgeecg_own_t *own, const edgeecg_config_t *config, int64_t real,
                        bool ended) {
    if (config->own && config->own->hop) {
        slide(own, config, real);
    }
    for (; own->count; own->count--, own->first = (own->first + 1) % EDGEECG_OWN_BEATS) {
        const edgeecg_own_beat_t *beat = &own->beats[own->first];
        edgeecg_own_lane_t lane;
        find_lane(own, config, edgeecg_own_at_beats(config), &lane);
        const int64_t sample = real - ((uint32_t)real - beat->sample);
        const int64_t window = window_of(own, &lane, sample);
        if (!ended && !is_whole(&lane, window)) {
            return;
        }
        announce(lane.network, config, sample, infer(&lane, config, window, &beat->rr));
    }
}

#endif
