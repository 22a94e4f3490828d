#include "nor_flash.h"

#include "edgeecg_setup.h"

/* Each poll sleeps for a sample at most, so this is about two seconds. */
#define MOST_POLLS (EDGEECG_SETUP_RATE_MILLIHZ / 500)

/* The chip may also be busy with what it was told before a reset. */
static bool await_ready(void) {
    for (uint32_t polls = 0; polls < MOST_POLLS; polls++) {
        const uint8_t command = NOR_READ_STATUS;
        uint8_t status;
        board_flash_transfer(&command, 1, NULL, &status, 1);
        if (!(status & NOR_STATUS_BUSY)) {
            return true;
        }
        board_sleep();
    }
    return false;
}

static bool run(uint8_t operation, uint32_t address, const uint8_t *out, uint8_t *in,
                size_t count) {
    const uint8_t enable = NOR_WRITE_ENABLE;
    const uint8_t command[] = {operation, (uint8_t)(address >> 24), (uint8_t)(address >> 16),
                               (uint8_t)(address >> 8), (uint8_t)address};
    if (!await_ready()) {
        return false;
    }
    if (operation != NOR_READ) {
        board_flash_transfer(&enable, 1, NULL, NULL, 0);
    }
    board_flash_transfer(command, sizeof command, out, in, count);
    return operation == NOR_READ || await_ready();
}

bool nor_write(void *user, uint32_t address, const uint8_t *page, size_t bytes) {
    (void)user;
    for (uint32_t done = 0; done < bytes; done += NOR_PROGRAM_BYTES) {
        if (!run(NOR_PROGRAM, address + done, page + done, NULL, NOR_PROGRAM_BYTES)) {
            return false;
        }
    }
    return true;
}

bool nor_read(void *user, uint32_t address, uint8_t *bytes, size_t count) {
    (void)user;
    return run(NOR_READ, address, NULL, bytes, count);
}

bool nor_erase(void *user, uint32_t address) {
    (void)user;
    return run(NOR_ERASE_SECTOR, address, NULL, NULL, 0);
}
