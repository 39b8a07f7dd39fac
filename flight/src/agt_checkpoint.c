/* A flight's state as little-endian bytes: the table's CRC, the next knot, whether the bank is
 * negative, the last time, the workspace, and a CRC of all that. In the first release, the
 * workspace ended before the previous sample. */
#include "agt_private.h"

#define WORKSPACE_AT 20u

static size_t checkpoint_bytes(const agt_table *table)
{
    return AGT_CHECKPOINT_BYTES(table->states, table->controls, table->steps);
}

size_t agt_save(const agt_guidance *guidance, void *out, size_t capacity)
{
    const double *workspace = agt_demand(guidance); /* which comes first in it */
    if (workspace == NULL || out == NULL || capacity < checkpoint_bytes(guidance->table)) {
        return 0;
    }
    uint8_t *bytes = out;
    const size_t end = checkpoint_bytes(guidance->table) - 4u;
    agt_write_u32(bytes, guidance->table->crc);
    agt_write_u32(bytes + 4, guidance->next_knot);
    agt_write_u32(bytes + 8, guidance->bank_sign < 0);
    agt_write_f64(bytes + 12, 0, guidance->last_time);
    for (size_t i = 0; i < agt_workspace_length(guidance->table); i++) {
        agt_write_f64(bytes + WORKSPACE_AT, i, workspace[i]);
    }
    agt_write_u32(bytes + end, agt_crc32(0, bytes, end));
    return end + 4u;
}

agt_status agt_restore(agt_guidance *guidance, const void *data, size_t size)
{
    if (agt_demand(guidance) == NULL || data == NULL) {
        return AGT_NOT_READY;
    }
    const agt_table *table = guidance->table;
    const uint8_t *bytes = data;
    const bool is_paper = table->rows == NULL;
    const size_t first_release_size = checkpoint_bytes(table) - 8u * (table->states + AGT_KEPT_LENGTH);
    if (!(size == checkpoint_bytes(table) || (is_paper && size == first_release_size)) ||
        agt_crc32(0, bytes, size - 4u) != agt_read_u32(bytes + size - 4u) ||
        agt_read_u32(bytes) != table->crc ||
        agt_read_u32(bytes + 4) > table->steps + (is_paper ? 0u : 1u)) {
        return AGT_BAD_CHECKPOINT;
    }
    const size_t m = table->controls;
    for (size_t i = 0; i < m; i++) {
        const double command = agt_read_f64(bytes + WORKSPACE_AT, m + i);
        if (!(command >= guidance->limits[i] && command <= guidance->limits[m + i])) {
            return AGT_BAD_CHECKPOINT;
        }
    }
    (void)agt_reset(guidance);
    guidance->next_knot = agt_read_u32(bytes + 4);
    guidance->bank_sign = agt_read_u32(bytes + 8) != 0u ? -1 : 1;
    guidance->last_time = agt_read_f64(bytes + 12, 0);
    for (size_t i = 0; i < (size - WORKSPACE_AT) / 8u; i++) {
        if (i < 2u * m || i >= 4u * m) { /* the limits stay the table's */
            guidance->demand[i] = agt_read_f64(bytes + WORKSPACE_AT, i);
        }
    }
    return AGT_OK;
}
