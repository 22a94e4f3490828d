/* The core calls no C library, but a compiler may turn a copy or a fill into a call of these.
 * They are linked, and counted, only then. volatile keeps them from calling themselves. */
#include <stddef.h>

void *memcpy(void *target, const void *source, size_t bytes) {
    volatile unsigned char *to = target;
    const unsigned char *from = source;
    while (bytes--) {
        *to++ = *from++;
    }
    return target;
}

void *memset(void *target, int value, size_t bytes) {
    volatile unsigned char *to = target;
    while (bytes--) {
        *to++ = (unsigned char)value;
    }
    return target;
}
