#include "meter.h"

static uint32_t read_register(const edgeecg_meter_t *meter, void *engine, int id) {
    uint64_t value = 0; /* room for a register of any width */
    meter->read_register(engine, id, &value);
    return (uint32_t)value;
}

/* A frame counts even where nothing is written to it: an interrupt would land below. */
static void watch_stack(edgeecg_meter_t *meter, void *engine) {
    uint32_t sp = read_register(meter, engine, meter->sp_id);
    if (sp < meter->lowest_sp) {
        meter->lowest_sp = sp;
    }
}

/* Charges the instructions from slot `index` on, up to slot `end` and at most `count`. */
static void charge(edgeecg_meter_t *meter, uint64_t index, uint64_t end, uint64_t count) {
    if (meter->slots[index].account) {
        meter->account = meter->slots[index].account;
    }
    edgeecg_meter_account_t *account = &meter->accounts[meter->account];
    account->cycles += index == meter->next_index ? 0 : meter->jump_cycles;
    for (; index < end && count--; index += meter->slots[index].halfwords) {
        meter->slots[index].executed++;
        account->instructions++;
        account->cycles += meter->slots[index].cycles;
        meter->allowance--;
    }
    meter->next_index = index;
}

void edgeecg_meter_blocks(edgeecg_meter_t *meter, const uint64_t *blocks, size_t count) {
    for (size_t at = 0; at < count; at++) {
        const uint64_t index = ((uint32_t)blocks[at] - meter->flash_start) / 2;
        if (blocks[at] && index < meter->flash_halfwords) {
            charge(meter, index, meter->flash_halfwords, blocks[at] >> 32);
        }
    }
}

void edgeecg_meter_block(void *engine, uint64_t address, uint32_t bytes, void *context) {
    edgeecg_meter_t *meter = context;
    uint64_t index = (address - meter->flash_start) / 2;
    uint64_t end = index + bytes / 2;
    if (index >= meter->flash_halfwords || end > meter->flash_halfwords) {
        meter->stop(engine);
        return;
    }
    charge(meter, index, end, UINT64_MAX);
    watch_stack(meter, engine);
    if (meter->allowance < 0) {
        meter->stop(engine);
    }
}

void edgeecg_meter_access(void *engine, int type, uint64_t address, int bytes, int64_t value,
                          void *context) {
    edgeecg_meter_t *meter = context;
    (void)type;
    (void)value;
    if (meter->epsr_id) {
        /* Before it calls this hook, Unicorn writes the state of an IT block into the register,
         * and never clears it: the next block would run as if it were conditional. */
        const uint32_t thumb_alone = 1u << 24;
        meter->write_register(engine, meter->epsr_id, &thumb_alone);
    }
    /* A function of one block opens and closes its frame between two block hooks. */
    if (address >= meter->stack_start && address < meter->stack_end) {
        watch_stack(meter, engine);
        meter->lowest_sp = address < meter->lowest_sp ? (uint32_t)address : meter->lowest_sp;
    }
    if (address % (uint64_t)(bytes < 4 ? bytes : 4) == 0 || meter->misaligned_pc) {
        return;
    }
    uint32_t pc = read_register(meter, engine, meter->pc_id);
    uint64_t index = (pc - meter->flash_start) / 2;
    if (index < meter->flash_halfwords && meter->slots[index].needs_alignment) {
        meter->misaligned_pc = pc;
        meter->misaligned_address = (uint32_t)address;
        meter->stop(engine);
    }
}
