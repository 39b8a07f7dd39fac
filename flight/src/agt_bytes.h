/* Little-endian numbers at any alignment, on a processor of either byte order. Private. */
#ifndef AGT_BYTES_H
#define AGT_BYTES_H

#include <float.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if DBL_MANT_DIG != 53 || FLT_MANT_DIG != 24 || defined(__FAST_MATH__)
#error "Aerosteer needs IEEE 754 doubles and floats, without -ffast-math"
#endif

static inline uint32_t agt_read_u32(const uint8_t *p)
{
    return (uint32_t)p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}

static inline void agt_write_u32(uint8_t *p, uint32_t value)
{
    for (uint32_t i = 0; i < 4u; i++) {
        p[i] = (uint8_t)(value >> 8u * i);
    }
}

typedef union {
    uint64_t bits;
    double value;
} agt_number;

/* Entry `index` of an array of doubles. */
static inline double agt_read_f64(const uint8_t *array, size_t index)
{
    const uint8_t *p = array + 8u * index;
    agt_number number;
    number.bits = (uint64_t)agt_read_u32(p) | (uint64_t)agt_read_u32(p + 4) << 32;
    return number.value;
}

/* Entry `index` of an array of floats, which converts exactly. */
static inline double agt_read_f32(const uint8_t *array, size_t index)
{
    union {
        uint32_t bits;
        float value;
    } number;
    number.bits = agt_read_u32(array + 4u * index);
    return (double)number.value;
}

static inline void agt_write_f64(uint8_t *array, size_t index, double value)
{
    agt_number number;
    number.value = value;
    agt_write_u32(array + 8u * index, (uint32_t)number.bits);
    agt_write_u32(array + 8u * index + 4u, (uint32_t)(number.bits >> 32));
}

static inline bool agt_is_finite(double value)
{
    agt_number number;
    number.value = value;
    return (number.bits >> 52 & 0x7FFu) != 0x7FFu; /* the exponent of infinities and NaNs */
}

/* CRC-32 as in zlib and Ethernet, continued from `crc`; start from 0. */
uint32_t agt_crc32(uint32_t crc, const uint8_t *data, size_t size);

#endif
