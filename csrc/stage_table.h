/* The table of stages. The C, the firmware and Python all read it; docs/architecture.md shows how
 * to add a row.
 *
 * A row's first line gives the stage its number, for good, and names what it needs: earlier stages,
 * and the shared parts in stages.h. So no stage can be chosen without those. Then come its columns:
 *
 *   TAP(name, number, type)   an output that can be logged: a signal, or with [] in rows
 *   NETWORK(slot, kind, field, starts, layout)
 *                             its bundle's kind, its field of the config, what runs when that is
 *                             given, and the edgeecg_layout_t that it must have
 *   STATE(type, name)         a member of edgeecg_t
 *   ON_BEAT(stage, call)      made after each BEAT event, which is `beat`
 *   ON_BREAK(stage, call)     made at a flush and after seconds without a beat; perhaps twice
 *   ON_EVENT(stage, call)     made before the caller gets any `event`; it needs PART_RELAY
 *   FINDING(member)           an episode in the making, in edgeecg_t
 *
 * After `#elif EDGEECG_SETTINGS_OF(stage)` a row may declare fields, which go at the config's end.
 *
 * There is no include guard: a reader defines the columns that it wants, and includes this file. */
#ifndef EDGEECG_COMPILED
#define EDGEECG_COMPILED(stage) EDGEECG_HAS(stage)
#endif
#ifndef EDGEECG_SETTINGS_OF
#define EDGEECG_SETTINGS_OF(stage) 0
#endif
#ifndef EDGEECG_TAP
#define EDGEECG_TAP(name, number, type)
#endif
#ifndef EDGEECG_NETWORK
#define EDGEECG_NETWORK(slot, kind, field, starts, layout)
#endif
#ifndef EDGEECG_STATE
#define EDGEECG_STATE(type, name)
#endif
#ifndef EDGEECG_ON_BEAT
#define EDGEECG_ON_BEAT(stage, call)
#endif
#ifndef EDGEECG_ON_BREAK
#define EDGEECG_ON_BREAK(stage, call)
#endif
#ifndef EDGEECG_ON_EVENT
#define EDGEECG_ON_EVENT(stage, call)
#endif
#ifndef EDGEECG_FINDING
#define EDGEECG_FINDING(member)
#endif

/* clang-format off */

/* Beats and signal quality. Every build has this stage, and may add a user's own network to it. */
#define EDGEECG_STAGE_BEATS (EDGEECG_NUMBER(0))
EDGEECG_TAP(EDGEECG_TAP_RESAMPLED, 0, int32_t)     /* a tick's change, counts in Q8 */
EDGEECG_TAP(EDGEECG_TAP_CONDITIONED, 1, int16_t)   /* a tick's microvolts */
EDGEECG_TAP(EDGEECG_TAP_BANDPASS, 2, int32_t)
EDGEECG_TAP(EDGEECG_TAP_DERIVATIVE, 3, int32_t)
EDGEECG_TAP(EDGEECG_TAP_ENERGY, 4, uint32_t)       /* the integrated squares */
EDGEECG_TAP(EDGEECG_TAP_CANDIDATE, 5, int32_t[])   /* a peak of the energy */
EDGEECG_TAP(EDGEECG_TAP_QRS, 6, int32_t[])         /* a beat */
EDGEECG_TAP(EDGEECG_TAP_OWN_INPUT, 23, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_OWN_OUTPUT, 24, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_OWN_SCALED, 25, int32_t)   /* each window's scaled values, in Q16 */
EDGEECG_TAP(EDGEECG_TAP_REPEAT, 26, int32_t[])     /* a usable beat: tick, took label, took limits */
EDGEECG_TAP(EDGEECG_TAP_OWN_RR, 27, int32_t[])     /* a beat's intervals, in Q16 */
EDGEECG_TAP(EDGEECG_TAP_OWN_BEAT_INPUT, 28, int8_t[])  /* as 23 to 25, of a second network */
EDGEECG_TAP(EDGEECG_TAP_OWN_BEAT_OUTPUT, 29, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_OWN_BEAT_SCALED, 30, int32_t)

/* The network that decides doubtful beats. It also brings the checks of the input. */
#define EDGEECG_STAGE_CONFIRM (EDGEECG_NUMBER(1) | EDGEECG_PART_HISTORY)
EDGEECG_TAP(EDGEECG_TAP_CONFIRM_INPUT, 7, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_CONFIRM_OUTPUT, 8, int8_t[])
#if EDGEECG_COMPILED(EDGEECG_STAGE_CONFIRM)
#include "detect/confirm.h"
EDGEECG_NETWORK(confirm, "qrs-confirm", models.confirm, EDGEECG_STAGE_CONFIRM,
                EDGEECG_CONFIRM_LAYOUT)
#endif

/* The label of each beat. The second network is asked only when the first is absent. */
#define EDGEECG_STAGE_CLASSES (EDGEECG_NUMBER(2) | EDGEECG_PART_SHAPES)
EDGEECG_TAP(EDGEECG_TAP_CLASSIFY_INPUT, 9, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_CLASSIFY_OUTPUT, 10, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_PVC_INPUT, 11, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_PVC_OUTPUT, 12, int8_t[])
#if EDGEECG_COMPILED(EDGEECG_STAGE_CLASSES)
#include "classify/classify.h"
#include "classify/pvc.h"
EDGEECG_NETWORK(classify, "beat-cnn", models.classify, EDGEECG_STAGE_CLASSES,
                EDGEECG_CLASSIFY_LAYOUT)
EDGEECG_NETWORK(pvc, "pvc-mlp", models.pvc, EDGEECG_PART_NEXT_BEAT, EDGEECG_PVC_LAYOUT)
#endif

/* Where the waves of each beat start and end. */
#define EDGEECG_STAGE_WAVES (EDGEECG_NUMBER(3) | EDGEECG_PART_NEXT_BEAT)
EDGEECG_TAP(EDGEECG_TAP_DELINEATE_INPUT, 13, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_DELINEATE_OUTPUT, 14, int8_t[])
#if EDGEECG_COMPILED(EDGEECG_STAGE_WAVES)
#include "waves/delineate.h"
EDGEECG_NETWORK(delineate, "wave-net", models.delineate, EDGEECG_STAGE_WAVES,
                EDGEECG_DELINEATE_LAYOUT)
EDGEECG_STATE(edgeecg_delineator_t, delineator)
#endif

/* Heart rate, and the episodes that follow from beats. */
#define EDGEECG_STAGE_EPISODES (EDGEECG_NUMBER(4) | EDGEECG_PART_QUEUE | EDGEECG_PART_FINDINGS)
#if EDGEECG_COMPILED(EDGEECG_STAGE_EPISODES)
#include "rhythm/episodes.h"
#include "rhythm/silence.h"
EDGEECG_STATE(edgeecg_episodes_t, episodes)
EDGEECG_STATE(edgeecg_silence_t, silence)
EDGEECG_ON_BEAT(EDGEECG_STAGE_EPISODES, edgeecg_episodes_beat(&ecg->episodes, config, qrs, beat))
EDGEECG_ON_BREAK(EDGEECG_STAGE_EPISODES, edgeecg_episodes_break(&ecg->episodes, config))
EDGEECG_FINDING(episodes.bigeminy)
EDGEECG_FINDING(episodes.run)
EDGEECG_FINDING(episodes.frequent)
EDGEECG_FINDING(episodes.rate)
EDGEECG_FINDING(episodes.svt)
#elif EDGEECG_SETTINGS_OF(EDGEECG_STAGE_EPISODES)
uint8_t tachycardia_bpm; /* a faster rate is an episode; 0 for 100 */
uint8_t bradycardia_bpm; /* and a slower one; 0 for 50 */
uint16_t pause_ms;       /* and a longer interval; 0 for 2000 */
#endif

/* Ventricular tachycardia and fibrillation, and asystole. */
#define EDGEECG_STAGE_VENTRICULAR (EDGEECG_NUMBER(5) | EDGEECG_STAGE_CONFIRM | EDGEECG_STAGE_CLASSES \
    | EDGEECG_STAGE_WAVES | EDGEECG_PART_RHYTHMS | EDGEECG_PART_FINDINGS)
EDGEECG_TAP(EDGEECG_TAP_VENTRICULAR_INPUT, 17, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_VENTRICULAR_OUTPUT, 18, int8_t[])
#if EDGEECG_COMPILED(EDGEECG_STAGE_VENTRICULAR)
#include "rhythm/ventricular.h"
EDGEECG_NETWORK(ventricular, "ventricular", rhythm_models.ventricular, EDGEECG_STAGE_VENTRICULAR,
                EDGEECG_VENTRICULAR_LAYOUT)
EDGEECG_FINDING(rhythms.ventricular.episode)
#endif

/* Episodes of atrial fibrillation. */
#define EDGEECG_STAGE_AF (EDGEECG_NUMBER(6) | EDGEECG_PART_RECENT | EDGEECG_PART_FINDINGS)
EDGEECG_TAP(EDGEECG_TAP_AF_INPUT, 19, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_AF_OUTPUT, 20, int8_t[])
#if EDGEECG_COMPILED(EDGEECG_STAGE_AF)
#include "rhythm/af.h"
EDGEECG_NETWORK(af, "af", rhythm_models.af, EDGEECG_STAGE_AF, EDGEECG_AF_LAYOUT)
EDGEECG_ON_BREAK(EDGEECG_STAGE_AF, edgeecg_af_break(&ecg->rhythms.af, config))
EDGEECG_FINDING(rhythms.af.episode)
#endif

/* The verdict on the last minute. */
#define EDGEECG_STAGE_VERDICT (EDGEECG_NUMBER(7) | EDGEECG_STAGE_CONFIRM | EDGEECG_STAGE_CLASSES \
    | EDGEECG_STAGE_WAVES | EDGEECG_PART_RECENT)
EDGEECG_TAP(EDGEECG_TAP_VERDICT_INPUT, 21, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_VERDICT_OUTPUT, 22, int8_t[])
#if EDGEECG_COMPILED(EDGEECG_STAGE_VERDICT)
#include "rhythm/verdict.h"
EDGEECG_NETWORK(verdict, "verdict", rhythm_models.verdict, EDGEECG_STAGE_VERDICT,
                EDGEECG_VERDICT_LAYOUT)
#endif

/* Enrolment and matching. Galleries are made behind the confirming network. */
#define EDGEECG_STAGE_IDENTITY (EDGEECG_NUMBER(8) | EDGEECG_STAGE_CONFIRM | EDGEECG_PART_NEXT_BEAT)
EDGEECG_TAP(EDGEECG_TAP_EMBED_INPUT, 15, int8_t[])
EDGEECG_TAP(EDGEECG_TAP_EMBED_OUTPUT, 16, int8_t[])
#if EDGEECG_COMPILED(EDGEECG_STAGE_IDENTITY)
#include "identity/identify.h"
EDGEECG_NETWORK(embed, "id-embedding", models.embed, EDGEECG_STAGE_IDENTITY,
                EDGEECG_EMBED_LAYOUT)
EDGEECG_STATE(edgeecg_identifier_t, identifier)
EDGEECG_ON_BEAT(EDGEECG_STAGE_IDENTITY,
                edgeecg_identify_beat(&ecg->identifier, config, &ecg->history, qrs, beat))
#endif

/* Running figures, since the start and for each period. */
#define EDGEECG_STAGE_TOTALS (EDGEECG_NUMBER(9) | EDGEECG_STAGE_EPISODES | EDGEECG_PART_RELAY)
#if EDGEECG_COMPILED(EDGEECG_STAGE_TOTALS)
#include "totals/totals.h"
EDGEECG_STATE(edgeecg_tally_t, tally)
EDGEECG_ON_EVENT(EDGEECG_STAGE_TOTALS, tell_totals(ecg, event))
#elif EDGEECG_SETTINGS_OF(EDGEECG_STAGE_TOTALS)
uint16_t period_minutes; /* of the totals; 0 for 60 */
#endif

/* The log of the signal and the findings. */
#define EDGEECG_STAGE_RECORDER (EDGEECG_NUMBER(10) | EDGEECG_PART_RELAY)
#if EDGEECG_COMPILED(EDGEECG_STAGE_RECORDER)
#include "recorder/keep_events.h"
EDGEECG_STATE(edgeecg_recorder_t, recorder)
EDGEECG_ON_EVENT(EDGEECG_STAGE_RECORDER, edgeecg_recorder_event(&ecg->recorder, config, event))
#elif EDGEECG_SETTINGS_OF(EDGEECG_STAGE_RECORDER)
const struct edgeecg_recorder_config *recorder; /* see recorder/store.h; NULL records nothing */
#endif

/* clang-format on */

#undef EDGEECG_COMPILED
#undef EDGEECG_SETTINGS_OF
#undef EDGEECG_TAP
#undef EDGEECG_NETWORK
#undef EDGEECG_STATE
#undef EDGEECG_ON_BEAT
#undef EDGEECG_ON_BREAK
#undef EDGEECG_ON_EVENT
#undef EDGEECG_FINDING
