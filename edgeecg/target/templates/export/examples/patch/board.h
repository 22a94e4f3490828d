/* What the patch needs of its hardware. qemu/board.c is one that is emulated. */
#ifndef PATCH_BOARD_H
#define PATCH_BOARD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* From now on an interrupt calls ring_put() at the exported rate. Returns the time of its first
 * sample in UTC, by a clock that runs through resets. */
uint64_t board_start_sampling(void);

/* Until the next interrupt. */
void board_sleep(void);

/* Once for each press. */
bool board_button_was_pressed(void);

/* RAM that the start-up code leaves alone, aligned to 8 bytes. A power cut may spoil it. */
void *board_retained_ram(size_t bytes);

/* One transaction with the flash: sends `command`, and then `count` bytes from `out`, or receives
 * them into `in`. The other is NULL. */
void board_flash_transfer(const uint8_t *command, size_t command_bytes, const uint8_t *out,
                          uint8_t *in, size_t count);
uint32_t board_flash_bytes(void);

/* Whether it is time to stop, as when the battery is nearly flat. */
bool board_must_stop(void);

#endif
