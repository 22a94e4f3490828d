/* Which stages are compiled in. stage_table.h lists them, and config.h has the choice. */
#ifndef EDGEECG_STAGES_H
#define EDGEECG_STAGES_H

/* A set of stages is a mask. Its low bits are parts that several stages share, and that come with
 * the first stage that needs them. */
#define EDGEECG_PART_BITS 12
#define EDGEECG_NUMBER(number) (1u << (EDGEECG_PART_BITS + (number)))

#define EDGEECG_PART_HISTORY 1u  /* five seconds of signal, in place of 0.6 */
#define EDGEECG_PART_QUEUE 2u    /* beats wait to be completed */
#define EDGEECG_PART_FINDINGS 4u /* episodes in the making */
/* Each beat waits for the next, so that all its signal can be read. */
#define EDGEECG_PART_NEXT_BEAT (8u | EDGEECG_PART_HISTORY | EDGEECG_PART_QUEUE)
#define EDGEECG_PART_SHAPES (16u | EDGEECG_PART_NEXT_BEAT) /* the wearer's templates */
#define EDGEECG_PART_RHYTHMS (32u | EDGEECG_PART_SHAPES)   /* rhythm_stages.c */
#define EDGEECG_PART_RECENT (64u | EDGEECG_PART_RHYTHMS)   /* the beats of the last minute */
#define EDGEECG_PART_RELAY 128u                            /* relay.c */

/* This first reading of the table also defines EDGEECG_STAGE_CONFIRM and its like. */
typedef enum {
#define EDGEECG_COMPILED(stage) 0
#define EDGEECG_TAP(name, number, type) name = (number),
#include "stage_table.h"
    EDGEECG_TAP_COUNT = 0
#define EDGEECG_COMPILED(stage) 0
#define EDGEECG_TAP(name, number, type) +1
#include "stage_table.h"
} edgeecg_tap_t;

/* A profile is a preset. */
#define EDGEECG_PROFILE_MINIMAL 0
#define EDGEECG_PROFILE_FULL 1
#define EDGEECG_PROFILE_IDENTITY 2
#define EDGEECG_PRESET_MINIMAL (EDGEECG_STAGE_BEATS)
#define EDGEECG_PRESET_FULL                                                                        \
    (EDGEECG_STAGE_CONFIRM | EDGEECG_STAGE_CLASSES | EDGEECG_STAGE_WAVES |                         \
     EDGEECG_STAGE_EPISODES | EDGEECG_STAGE_VENTRICULAR | EDGEECG_STAGE_AF |                       \
     EDGEECG_STAGE_VERDICT)
#define EDGEECG_PRESET_IDENTITY (EDGEECG_PRESET_FULL | EDGEECG_STAGE_IDENTITY)

/* Whether all of a set is compiled in. It serves in #if too. */
#define EDGEECG_HAS(stages) ((((EDGEECG_STAGES) | EDGEECG_STAGE_BEATS) & (stages)) == (stages))
#define EDGEECG_HAS_ANY_STAGE (((EDGEECG_STAGES) | EDGEECG_STAGE_BEATS) != EDGEECG_STAGE_BEATS)

/* Either of the two follows from the other. The profile of some stages is the largest that they
 * hold whole. */
#if defined(EDGEECG_STAGES) && defined(EDGEECG_PROFILE)
#error "Define EDGEECG_STAGES or EDGEECG_PROFILE, not both. An exported library has its own choice."
#elif defined(EDGEECG_STAGES)
#define EDGEECG_PROFILE (EDGEECG_HAS(EDGEECG_PRESET_FULL) + EDGEECG_HAS(EDGEECG_PRESET_IDENTITY))
#elif EDGEECG_PROFILE == EDGEECG_PROFILE_MINIMAL
#define EDGEECG_STAGES EDGEECG_PRESET_MINIMAL
#elif EDGEECG_PROFILE == EDGEECG_PROFILE_FULL
#define EDGEECG_STAGES EDGEECG_PRESET_FULL
#else
#define EDGEECG_STAGES EDGEECG_PRESET_IDENTITY
#endif

#endif
