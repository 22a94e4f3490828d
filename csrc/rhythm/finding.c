#include "finding.h"

#if EDGEECG_HAS(EDGEECG_PART_FINDINGS)

EDGEECG_COLD void edgeecg_finding_report(const edgeecg_config_t *config,
                                         edgeecg_finding_t *finding) {
    edgeecg_event_t event;
    edgeecg_describe_finding(finding, EDGEECG_EVENT_EPISODE, &event);
    event.as.episode.ended = finding->reported;
    config->on_event(config->user, &event);
    finding->reported = true;
}

EDGEECG_COLD void edgeecg_finding_begin(edgeecg_finding_t *finding, edgeecg_episode_kind_t kind,
                                        int64_t now, const edgeecg_moment_t *first,
                                        uint32_t number) {
    finding->sample = now - ((uint32_t)now - first->sample);
    finding->last_ms = first->ms;
    finding->last_number = number;
    finding->kind = (uint8_t)kind;
    finding->beats = 1;
    finding->duration_ms = 0;
}

/* An episode may outlast its fields, which then stay at their largest values. */
EDGEECG_COLD void edgeecg_finding_extend(edgeecg_finding_t *finding, uint32_t ms, uint32_t number) {
    const uint32_t beats = finding->beats + (number - finding->last_number);
    const uint32_t duration_ms = finding->duration_ms + (ms - finding->last_ms);
    finding->beats = (uint16_t)(beats < UINT16_MAX ? beats : UINT16_MAX);
    finding->duration_ms = duration_ms < finding->duration_ms ? UINT32_MAX : duration_ms;
    finding->last_ms = ms;
    finding->last_number = number;
}

void edgeecg_finding_finish(const edgeecg_config_t *config, edgeecg_finding_t *finding) {
    if (finding->reported) {
        edgeecg_finding_report(config, finding);
    }
    finding->beats = 0;
    finding->reported = false;
}

void edgeecg_remember(edgeecg_moment_t *moments, uint32_t count, uint32_t sample, uint32_t ms) {
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t older_sample = moments[i].sample, older_ms = moments[i].ms;
        moments[i].sample = sample;
        moments[i].ms = ms;
        sample = older_sample;
        ms = older_ms;
    }
}

#endif
