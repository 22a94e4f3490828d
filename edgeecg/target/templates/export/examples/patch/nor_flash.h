/* The recorder's three functions, for an SPI NOR flash that takes commands with addresses of four
 * bytes, as those of 32 MB and more do. */
#ifndef PATCH_NOR_FLASH_H
#define PATCH_NOR_FLASH_H

#include "board.h"

#define NOR_SECTOR_BYTES 4096u
#define NOR_PROGRAM_BYTES 256u /* the most that one command writes */

#define NOR_READ_STATUS 0x05
#define NOR_WRITE_ENABLE 0x06
#define NOR_PROGRAM 0x12
#define NOR_READ 0x13
#define NOR_ERASE_SECTOR 0x21
#define NOR_STATUS_BUSY 1u

bool nor_write(void *user, uint32_t address, const uint8_t *page, size_t bytes);
bool nor_read(void *user, uint32_t address, uint8_t *bytes, size_t count);
bool nor_erase(void *user, uint32_t address);

#endif
