/* Hooks that the emulator calls for each basic block and memory access. In Python they would
 * take a hundred times as long as the emulation. They know nothing of any instruction set. */
#ifndef EDGEECG_METER_H
#define EDGEECG_METER_H

#include <stddef.h>
#include <stdint.h>

/* One for each halfword of flash, describing the instruction that would start there. */
typedef struct {
    uint8_t halfwords; /* 1 or 2 */
    uint8_t cycles;
    uint8_t needs_alignment; /* its memory accesses fault unless aligned */
    uint8_t unused;
    uint32_t account; /* who pays; 0 for shared code, which its caller pays for */
    uint64_t executed;
} edgeecg_meter_slot_t;

typedef struct {
    uint64_t instructions, cycles;
} edgeecg_meter_account_t;

typedef struct {
    edgeecg_meter_slot_t *slots;
    edgeecg_meter_account_t *accounts;
    uint64_t flash_start, flash_halfwords;
    int (*stop)(void *engine);
    int (*read_register)(void *engine, int id, void *value);
    int (*write_register)(void *engine, int id, const void *value);
    int pc_id, sp_id;
    int epsr_id;          /* 0 on a processor without IT blocks */
    uint32_t jump_cycles; /* added when a block does not follow the last one */

    uint32_t account;
    uint64_t next_index; /* of the slot after the last block */
    int64_t allowance;   /* instructions left; the run stops below zero */
    uint32_t lowest_sp;
    uint32_t stack_start, stack_end;
    uint32_t misaligned_pc, misaligned_address; /* the first; 0 for none */
} edgeecg_meter_t;

/* For an emulator without hooks. A block is its address, plus 2^32 times its instructions. */
void edgeecg_meter_blocks(edgeecg_meter_t *meter, const uint64_t *blocks, size_t count);

void edgeecg_meter_block(void *engine, uint64_t address, uint32_t bytes, void *meter);
void edgeecg_meter_access(void *engine, int type, uint64_t address, int bytes, int64_t value,
                          void *meter);

#endif
