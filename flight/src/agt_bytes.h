/* Little-endian reads at any alignment, on a processor of either byte order. Private. */
#ifndef AGT_BYTES_H
#define AGT_BYTES_H

#include <float.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if DBL_MANT_DIG != 53 || defined(__FAST_MATH__)
#error "Aerosteer needs IEEE 754 binary64 doubles, without -ffast-math"
#endif

static inline uint32_t agt_read_u32(const uint8_t *p)
{
    return (uint32_t)p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}

/* Entry `index` of an array of doubles. */
static inline double agt_read_f64(const uint8_t *array, size_t index)
{
    const uint8_t *p = array + 8u * index;
    union {
        uint64_t bits;
        double value;
    } number;
    number.bits = (uint64_t)agt_read_u32(p) | (uint64_t)agt_read_u32(p + 4) << 32;
    return number.value;
}

static inline bool agt_is_finite(double value)
{
    return value >= -DBL_MAX && value <= DBL_MAX;
}

/* CRC-32 as in zlib and Ethernet. */
uint32_t agt_crc32(const uint8_t *data, size_t size);

#endif
