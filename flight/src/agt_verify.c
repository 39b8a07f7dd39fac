/* Checks on a table after it has been loaded: known answers, and the CRC again. */
#include "aerosteer.h"
#include "agt_bytes.h"

agt_load_status agt_table_verify(const agt_table *table, double *scratch, size_t length)
{
    agt_guidance guidance;
    if (table == NULL || scratch == NULL || table->steps == 0u) {
        return AGT_LOAD_BAD_ARGUMENT;
    }
    if (agt_init(&guidance, table, scratch, length) != AGT_OK) {
        return AGT_LOAD_NO_ROOM;
    }
    size_t at = 0;
    for (uint32_t flight = 0; flight < table->flights; flight++) {
        (void)agt_reset(&guidance);
        for (uint32_t knot = 0; knot < table->steps; knot++) {
            /* To spare the stack, the sample waits where its own deviation will go. */
            double *x = guidance.deviations + (size_t)knot * table->states;
            for (size_t j = 0; j < table->states; j++) {
                x[j] = agt_read_f64(table->vectors, at++);
            }
            (void)agt_update(&guidance, agt_table_time(table, knot), x, guidance.command);
            for (size_t i = 0; i < table->controls; i++) {
                agt_number found, expected;
                found.value = guidance.command[i];
                expected.value = agt_read_f64(table->vectors, at++);
                if (found.bits != expected.bits) {
                    return AGT_LOAD_WRONG_ANSWER;
                }
            }
        }
    }
    return AGT_LOAD_OK;
}

agt_load_status agt_table_recheck(const agt_table *table, agt_recheck *progress, size_t budget)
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
