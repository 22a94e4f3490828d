/* Samples on the wire: each is its change from the last, modulo 2^32, as a zigzag varint.
 * That carries any int32, and takes one byte for most ECG samples. */
#ifndef DELTAS_H
#define DELTAS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DELTAS_MAX_SAMPLE_BYTES 5u

typedef struct {
    const uint8_t *next, *end;
    uint32_t last; /* starts at 0 */
} deltas_reader_t;

/* Returns how many `bytes` were written: at most DELTAS_MAX_SAMPLE_BYTES a sample. */
size_t deltas_encode(const int32_t *samples, size_t count, uint8_t *bytes);

/* False at the end, and at a sample that is cut short or too long. */
bool deltas_read(deltas_reader_t *reader, int32_t *sample);

#endif
