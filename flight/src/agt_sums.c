/* Checksums that let a call test each byte of the table before it uses it. A sum is the exclusive
 * or of 32-bit words. It is many times cheaper than the CRC, and finds any damage to one word. */
#include "agt_private.h"

#define WORDS_AT_ONCE 8u

/* With `count` more numbers of an optional array of f64, starting at its entry `first`. */
static uint32_t with_entries(uint32_t sum, const uint8_t *array, size_t first, size_t count)
{
    if (array == NULL) {
        return sum;
    }
    const uint8_t *at = array + 8u * first;
    const uint8_t *end = at + 8u * count;
    const uint8_t *last_block = end - 8u * count % (4u * WORDS_AT_ONCE);
    for (; at != last_block; at += 4u * WORDS_AT_ONCE) {
        AGT_UNROLLED
        for (size_t i = 0; i < WORDS_AT_ONCE; i++) {
            sum ^= agt_read_u32(at + 4u * i);
        }
    }
    for (; at != end; at += 8) {
        sum ^= agt_read_u32(at) ^ agt_read_u32(at + 4);
    }
    return sum;
}

/* With row `index` of such an array, whose rows each have `length`. */
static uint32_t with_row(uint32_t sum, const uint8_t *array, size_t index, size_t length)
{
    return with_entries(sum, array, index * length, length);
}

uint32_t agt_common_sum(const agt_table *table)
{
    uint32_t sum = with_row(0, table->times, 0, table->steps + 1u);
    sum = with_row(sum, table->front_end, 0, AGT_FRONT_DEFINITIONS + 3u * table->states);
    sum = with_row(sum, table->rule, 0, AGT_RULE_LENGTH);
    return with_row(sum, table->ranges, 0, table->states); /* two floats for each */
}

uint32_t agt_corridor_sum(const agt_table *table)
{
    return with_row(0, table->corridor, 0, 2u + 3u * table->corridor_rows);
}

uint32_t agt_row_sum(const agt_table *table, size_t knot)
{
    const size_t n = table->states;
    const size_t m = table->controls;
    if (table->rows != NULL) {
        /* For sampling the knot. Evaluating a row checks all that it reads. */
        return with_row(0, table->nominal_states, knot, n);
    }
    uint32_t sum = with_row(0, table->nominal_controls, knot, m);
    /* A late sample also reads the nominal states on either side. */
    const size_t first = knot > 0u ? knot - 1u : 0u;
    sum = with_entries(sum, table->nominal_states, first * n, (knot + 2u - first) * n);
    sum = with_entries(sum, table->gains, knot * (knot + 1u) / 2u * m * n, (knot + 1u) * m * n);
    sum = with_row(sum, table->predictor, knot, n * (1u + table->lags * (n + m)));
    return with_row(sum, table->envelope, knot, 4u * n);
}

bool agt_is_row_sound(agt_guidance *guidance, size_t knot)
{
    AGT_ASSERT(knot < guidance->table->steps);
    const uint32_t sum = agt_row_sum(guidance->table, knot);
    const bool is_sound = agt_matches(guidance->row_checks[knot], sum);
    guidance->flags |= is_sound ? 0u : AGT_FLAG_DAMAGED_TABLE;
    return is_sound;
}
