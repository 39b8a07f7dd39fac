/* A flight's state as little-endian bytes: the table's CRC, the next knot, whether the bank is
 * negative, the last time, the workspace, and a CRC of all that. In the first release, the
 * workspace ended before the previous sample. */
#include "agt_private.h"

#define WORKSPACE_AT 20u

/* In rad. A call adds at most half a turn, so no flight comes near it. */
#define LARGEST_BANK 1e12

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

/* Whether a checkpoint is whole, and of a flight on this table. */
static bool belongs_to(const agt_table *table, const uint8_t *bytes, size_t size)
{
    const bool is_paper = table->rows == NULL;
    const size_t added_since_first_release = 8u * (table->states + AGT_KEPT_LENGTH);
    const bool has_size = size == checkpoint_bytes(table) ||
                          (is_paper && size == checkpoint_bytes(table) - added_since_first_release);
    return has_size && agt_crc32(0, bytes, size - 4u) == agt_read_u32(bytes + size - 4u) &&
           agt_read_u32(bytes) == table->crc &&
           agt_read_u32(bytes + 4) <= table->steps + (is_paper ? 0u : 1u);
}

/* Whether the saved commands, which may be given again as they are, are safe to give. */
static bool has_safe_commands(const agt_guidance *guidance, const uint8_t *workspace, size_t length)
{
    const size_t m = guidance->table->controls;
    for (size_t i = 0; i < m; i++) {
        const double command = agt_read_f64(workspace, m + i);
        if (!(command >= guidance->limits[i] && command <= guidance->limits[m + i])) {
            return false;
        }
    }
    const size_t bank_at = (size_t)(guidance->kept - guidance->demand) + AGT_KEPT_BANK;
    return bank_at >= length || agt_abs(agt_read_f64(workspace, bank_at)) <= LARGEST_BANK;
}

agt_status agt_restore(agt_guidance *guidance, const void *data, size_t size)
{
    if (agt_demand(guidance) == NULL || data == NULL) {
        return AGT_NOT_READY;
    }
    const uint8_t *bytes = data;
    if (!belongs_to(guidance->table, bytes, size)) {
        return AGT_BAD_CHECKPOINT;
    }
    const size_t length = (size - WORKSPACE_AT) / 8u;
    if (!has_safe_commands(guidance, bytes + WORKSPACE_AT, length)) {
        return AGT_BAD_CHECKPOINT;
    }
    const size_t m = guidance->table->controls;
    (void)agt_reset(guidance);
    guidance->next_knot = agt_read_u32(bytes + 4);
    guidance->bank_sign = agt_read_u32(bytes + 8) != 0u ? -1 : 1;
    guidance->last_time = agt_read_f64(bytes + 12, 0);
    for (size_t i = 0; i < length; i++) {
        if (i < 2u * m || i >= 4u * m) { /* the limits stay the table's */
            guidance->demand[i] = agt_read_f64(bytes + WORKSPACE_AT, i);
        }
    }
    return AGT_OK;
}
