/* Bank reversals: the law gives the cosine of bank, and this gives its sign. */
#include "agt_private.h"

/* Column 1 (lower) or 2 (upper) of the corridor at `at`: linear between rows, held beyond. */
AGT_RARE static double wall(const uint8_t *rows, size_t count, double at, size_t column)
{
    size_t above = 0;
    while (above < count && agt_read_f64(rows, 3u * above) <= at) {
        above++;
    }
    if (above == 0u || above == count) {
        return agt_read_f64(rows, (above == 0u ? 0u : 3u * (count - 1u)) + column);
    }
    const uint8_t *pair = rows + 24u * (above - 1u);
    const double share =
        (at - agt_read_f64(pair, 0)) / (agt_read_f64(pair, 3) - agt_read_f64(pair, 0));
    const double first = agt_read_f64(pair, column);
    return first + share * (agt_read_f64(pair, 3u + column) - first);
}

/* The sign, by a vote of three bits in which 1 and -1 differ, so one upset cannot turn it. */
static int32_t voted(int32_t sign)
{
    const uint32_t bits = (uint32_t)sign;
    return (bits >> 1 & 1u) + (bits >> 2 & 1u) + (bits >> 3 & 1u) > 1u ? -1 : 1;
}

int32_t agt_bank_sign(agt_guidance *guidance, const double *x, double error)
{
    if (guidance == NULL || guidance->table == NULL || guidance->table->corridor == NULL) {
        return 0;
    }
    const agt_table *table = guidance->table;
    guidance->bank_sign = voted(guidance->bank_sign);
    if (!agt_is_finite(error)) {
        guidance->flags |= AGT_FLAG_BAD_LATERAL_ERROR;
    } else if (agt_corridor_sum(table) != table->corridor_sum) {
        guidance->flags |= AGT_FLAG_DAMAGED_TABLE;
    } else if (x != NULL && agt_is_finite(x[table->corridor_state])) {
        const double at = x[table->corridor_state];
        const uint8_t *rows = table->corridor + 16;
        if (guidance->bank_sign > 0 ? error > wall(rows, table->corridor_rows, at, 2)
                                    : error < wall(rows, table->corridor_rows, at, 1)) {
            guidance->bank_sign = -guidance->bank_sign;
        }
    }
    return guidance->bank_sign;
}

int32_t agt_bank_sign_sized(agt_guidance *guidance, const double *x, size_t states, double error)
{
    if (guidance == NULL || guidance->table == NULL || states != guidance->table->states) {
        return 0;
    }
    return agt_bank_sign(guidance, x, error);
}
