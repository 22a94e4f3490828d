/* What the firmware needs from the processor. cortex_m.c has it for every Cortex-M. */
#ifndef CPU_H
#define CPU_H

#include <stdbool.h>
#include <stdint.h>

/* Sleeps until an interrupt, unless `ready()`. No interrupt can slip in between the two. */
void cpu_sleep_unless(bool (*ready)(void));

/* The cycle counter, which wraps. Always 0 on a processor without one. */
uint32_t cpu_cycles(void);

/* The deepest use of the stack since reset. */
uint32_t cpu_stack_bytes(void);

#endif
