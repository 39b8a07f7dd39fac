/* Bank reversals: the law gives the cosine of bank, and this gives its sign. */
#include "aerosteer.h"
#include "agt_bytes.h"

/* Column 1 (lower) or 2 (upper) of the corridor at `at`: linear between rows, held beyond. */
static double wall(const uint8_t *rows, size_t count, double at, size_t column)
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

int32_t agt_bank_sign(agt_guidance *guidance, const double *x, double error)
{
    if (guidance == NULL || guidance->table == NULL || guidance->table->corridor == NULL) {
        return 0;
    }
    const agt_table *table = guidance->table;
    const double state = agt_read_f64(table->corridor, 0);
    /* The index was checked at load; this is in case the table has been damaged since. */
    if (x == NULL || !agt_is_finite(error) || !(state >= 0.0 && state < table->states)) {
        return guidance->bank_sign;
    }
    const double at = x[(size_t)state];
    if (agt_is_finite(at)) {
        const uint8_t *rows = table->corridor + 16;
        if (guidance->bank_sign > 0 ? error > wall(rows, table->corridor_rows, at, 2)
                                    : error < wall(rows, table->corridor_rows, at, 1)) {
            guidance->bank_sign = -guidance->bank_sign;
        }
    }
    return guidance->bank_sign;
}
