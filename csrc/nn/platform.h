/* What the core and the compiled networks need of a compiler, and what they may use of it.
 *
 * Every file includes this first, so a build that could not give the right answers stops here. */
#ifndef EDGEECG_NN_PLATFORM_H
#define EDGEECG_NN_PLATFORM_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

#if INT_MAX < 2147483647
#error "edgeecg needs a 32-bit processor. An 8-bit board such as the Uno R3 cannot run it."
#endif

/* C99 has no static assertion, so the name of an impossible type gives the reason. */
struct edgeecg_alignment {
    char first;
    int32_t word;
};
typedef char edgeecg_needs_structs_unpacked[offsetof(struct edgeecg_alignment, word) == 4 ? 1 : -1];
typedef char edgeecg_needs_right_shifts_to_round_down[(-3 >> 1) == -2 ? 1 : -1];

#ifdef __GNUC__
#ifdef __OPTIMIZE__
#define EDGEECG_INLINE static inline __attribute__((always_inline))
#else
#define EDGEECG_INLINE static inline /* unoptimised, each copy would only take flash and stack */
#endif
#define EDGEECG_OUTLINE static __attribute__((noinline, unused))
#else
#define EDGEECG_INLINE static inline
#define EDGEECG_OUTLINE static
#endif

/* MSVC knows the standard keyword only with /std:c11, and C++ not at all. */
#if defined(__GNUC__) || defined(_MSC_VER)
#define EDGEECG_RESTRICT __restrict
#else
#define EDGEECG_RESTRICT
#endif

/* Code for particular processors gives the same bits as the plain C beside it. Defining
 * EDGEECG_PORTABLE leaves it all out. */
#if defined(__GNUC__) && !defined(EDGEECG_PORTABLE)
#if defined(__thumb2__) && defined(__ARM_FEATURE_DSP) && defined(__ARM_FEATURE_UNALIGNED) &&       \
    !defined(__ARMEB__)
#define EDGEECG_ARM_DSP
#elif defined(__ARM_ARCH_PROFILE) && defined(__thumb__) && !defined(__thumb2__) &&                 \
    !defined(__ARMEB__)
#define EDGEECG_ARM_V6M
#endif
/* Elsewhere, counting leading zeros would call a routine of the compiler's. */
#if defined(__ARM_FEATURE_CLZ) || defined(__x86_64__)
#define EDGEECG_COUNTS_ZEROS
#endif
#endif

/* Defining EDGEECG_NN_PORTABLE keeps the networks alone to plain C. So do builds that the assembly
 * would upset: it borrows r9, and its computed jumps have no landing pads. */
#if !defined(EDGEECG_NN_PORTABLE) && !defined(__ARM_RWPI) && !defined(__ARM_FEATURE_BTI_DEFAULT)
#if defined(EDGEECG_ARM_DSP)
#define EDGEECG_NN_ARM_DSP
#ifdef __ARM_FEATURE_MVE
#define EDGEECG_NN_HELIUM
#endif
#elif defined(EDGEECG_ARM_V6M)
#define EDGEECG_NN_ARM_V6M
#endif
#endif

/* An argument of assembly that names its registers itself. */
#define EDGEECG_NN_IN(name, value) register uintptr_t name __asm__(#name) = (uintptr_t)(value)

#endif
