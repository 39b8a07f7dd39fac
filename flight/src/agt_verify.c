/* Checks on a table after it has been loaded: known answers, and the CRC again. */
#include "agt_private.h"

static bool has_bits_of(double found, const uint8_t *array, size_t index)
{
    agt_number first, second;
    first.value = found;
    second.value = agt_read_f64(array, index);
    return first.bits == second.bits;
}

/* The flights of the vect section, which are sampled on the knots. All but the first may need the
 * predictor and the envelope, so they do not count if either has been left out. */
static bool answers_flights(agt_guidance *guidance)
{
    const agt_table *table = guidance->table;
    size_t at = 0;
    const bool is_whole = table->predictor != NULL && table->envelope != NULL;
    for (uint32_t flight = 0; flight < table->flights && (flight == 0u || is_whole); flight++) {
        (void)agt_reset(guidance);
        for (uint32_t knot = 0; knot < table->steps; knot++) {
            double x[AGT_MAX_STATES];
            for (size_t j = 0; j < table->states; j++) {
                x[j] = agt_read_f64(table->vectors, at++);
            }
            (void)agt_step(guidance, agt_table_time(table, knot), x);
            agt_seal(guidance);
            for (size_t i = 0; i < table->controls; i++) {
                if (!has_bits_of(guidance->command[i], table->vectors, at++)) {
                    return false;
                }
            }
        }
    }
    return true;
}

/* The flight of the call section or, through a front end, of the bcal section. */
static bool answers_calls(agt_guidance *guidance)
{
    const agt_table *table = guidance->table;
    const bool has_front_end = table->front_end != NULL;
    const size_t inputs = has_front_end ? 9u : table->states;
    const size_t outputs = has_front_end ? 1u : table->controls;
    size_t at = 0;
    (void)agt_reset(guidance);
    for (uint32_t call = 0; call < table->call_count; call++) {
        double x[AGT_MAX_STATES];
        const double t = agt_read_f64(table->calls, at++);
        for (size_t j = 0; j < inputs; j++) {
            x[j] = agt_read_f64(table->calls, at++);
        }
        agt_bank_command command;
        if (has_front_end) {
            (void)agt_bank_update(guidance, t, x, x + 3, x + 6, &command);
        } else {
            (void)agt_step(guidance, t, x);
            agt_seal(guidance);
        }
        const double *found = has_front_end ? &command.bank : guidance->command;
        for (size_t i = 0; i < outputs; i++) {
            if (!has_bits_of(found[i], table->calls, at++)) {
                return false;
            }
        }
    }
    return true;
}

AGT_RARE agt_load_status agt_table_verify(const agt_table *table, double *scratch, size_t length)
{
    agt_guidance guidance;
    if (table == NULL || scratch == NULL || table->steps == 0u) {
        return AGT_LOAD_BAD_ARGUMENT;
    }
    if (agt_init(&guidance, table, scratch, length) != AGT_OK) {
        return AGT_LOAD_NO_ROOM;
    }
    const bool is_right = answers_flights(&guidance) && answers_calls(&guidance);
    return is_right ? AGT_LOAD_OK : AGT_LOAD_WRONG_ANSWER;
}

AGT_RARE agt_load_status agt_table_recheck(const agt_table *table, agt_recheck *progress,
                                           size_t budget)
{
    if (table == NULL || progress == NULL || table->steps == 0u) {
        return AGT_LOAD_BAD_ARGUMENT;
    }
    const uint32_t end = table->size - 4u;
    if (progress->offset >= end) {
        progress->offset = 0;
        progress->crc = 0;
    }
    const uint32_t left = end - progress->offset;
    const uint32_t slice = budget < left ? (uint32_t)budget : left;
    progress->crc = agt_crc32(progress->crc, table->data + progress->offset, slice);
    progress->offset += slice;
    if (progress->offset < end) {
        return AGT_LOAD_PENDING;
    }
    const bool intact =
        progress->crc == table->crc && agt_read_u32(table->data + end) == table->crc;
    return intact ? AGT_LOAD_OK : AGT_LOAD_BAD_CRC;
}
