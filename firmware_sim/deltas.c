#include "deltas.h"

#define MORE 0x80u

size_t deltas_encode(const int32_t *samples, size_t count, uint8_t *bytes) {
    size_t length = 0;
    uint32_t last = 0;
    for (size_t index = 0; index < count; index++) {
        uint32_t change = (uint32_t)samples[index] - last;
        uint32_t zigzag = (change << 1) ^ (0u - (change >> 31));
        for (; zigzag >= MORE; zigzag >>= 7) {
            bytes[length++] = (uint8_t)(zigzag | MORE);
        }
        bytes[length++] = (uint8_t)zigzag;
        last += change;
    }
    return length;
}

bool deltas_read(deltas_reader_t *reader, int32_t *sample) {
    uint32_t zigzag = 0;
    for (uint32_t shift = 0; shift < 32 && reader->next < reader->end; shift += 7) {
        uint32_t byte = *reader->next++;
        zigzag |= (byte & ~MORE) << shift;
        if (byte < MORE) {
            reader->last += (zigzag >> 1) ^ (0u - (zigzag & 1u));
            *sample = (int32_t)reader->last;
            return true;
        }
    }
    return false;
}
