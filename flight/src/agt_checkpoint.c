/* A flight's state as little-endian bytes. It keeps its seals, so saving hides no damage.
 *
 *     the table's CRC; the moment: its next knot, whether the bank is negative, and its last time
 *     the workspace, up to the checks of the rows
 *     the moment of the earlier state; the two seals; a CRC of all that
 *
 * The first release's ends, with its CRC, where the workspace has the previous sample. */
#include "agt_private.h"

#define MOMENT_AT 4u
#define MOMENT_BYTES 16u
#define WORKSPACE_AT (MOMENT_AT + MOMENT_BYTES)

/* In rad. A call adds at most half a turn, so no flight comes near it. */
#define LARGEST_BANK 1e12

AGT_SHARED static size_t size_of_checkpoint(const agt_table *table)
{
    return AGT_CHECKPOINT_BYTES(table->states, table->controls, table->steps);
}

/* The index in the workspace of one of its parts. */
static size_t index_of(const agt_guidance *guidance, const double *part)
{
    return (size_t)(part - guidance->demand);
}

AGT_SHARED static void write_moment(uint8_t *bytes, uint32_t knot, int32_t sign, double time)
{
    agt_write_u32(bytes, knot);
    agt_write_u32(bytes + 4, sign < 0);
    agt_write_f64(bytes + 8, 0, time);
}

static void read_moment(const uint8_t *bytes, uint32_t *knot, int32_t *sign, double *time)
{
    *knot = agt_read_u32(bytes);
    *sign = agt_read_u32(bytes + 4) != 0u ? -1 : 1;
    *time = agt_read_f64(bytes + 8, 0);
}

AGT_RARE size_t agt_save(const agt_guidance *guidance, void *out, size_t capacity)
{
    const double *workspace = agt_demand(guidance); /* which comes first in it */
    if (workspace == NULL || out == NULL || capacity < size_of_checkpoint(guidance->table)) {
        return 0;
    }
    uint8_t *bytes = out;
    const size_t length = index_of(guidance, guidance->row_checks);
    agt_write_u32(bytes, guidance->table->crc);
    write_moment(bytes + MOMENT_AT, guidance->next_knot, guidance->bank_sign, guidance->last_time);
    for (size_t i = 0; i < length; i++) {
        agt_write_f64(bytes + WORKSPACE_AT, i, workspace[i]);
    }
    uint8_t *rest = bytes + WORKSPACE_AT + 8u * length;
    write_moment(rest, guidance->earlier_knot, guidance->earlier_sign, guidance->earlier_time);
    agt_write_u32(rest + MOMENT_BYTES, guidance->seal);
    agt_write_u32(rest + MOMENT_BYTES + 4u, guidance->earlier_seal);
    const size_t end = size_of_checkpoint(guidance->table) - 4u;
    AGT_ASSERT(bytes + end == rest + MOMENT_BYTES + 8u);
    agt_write_u32(bytes + end, agt_crc32(0, bytes, end));
    return end + 4u;
}

static bool is_knot(const agt_table *table, const uint8_t *moment)
{
    return agt_read_u32(moment) <= table->steps + (table->rows == NULL ? 0u : 1u);
}

/* Whether saved commands, which may be given again as they are, are safe to give. */
AGT_SHARED static bool are_safe(const agt_guidance *guidance, const uint8_t *commands)
{
    const size_t m = guidance->table->controls;
    for (size_t i = 0; i < m; i++) {
        const double command = agt_read_f64(commands, i);
        if (!(command >= guidance->limits[i] && command <= guidance->limits[m + i])) {
            return false;
        }
    }
    return true;
}

/* For the parts that the first release lacks: the last bank, and the earlier state. */
static bool is_rest_safe(const agt_guidance *guidance, const uint8_t *workspace)
{
    const size_t m = guidance->table->controls;
    const size_t bank = index_of(guidance, guidance->kept) + AGT_KEPT_BANK;
    const size_t earlier = index_of(guidance, guidance->earlier);
    const size_t earlier_bank = earlier + 2u * m + guidance->table->states + AGT_KEPT_BANK;
    return agt_abs(agt_read_f64(workspace, bank)) <= LARGEST_BANK &&
           agt_abs(agt_read_f64(workspace, earlier_bank)) <= LARGEST_BANK &&
           are_safe(guidance, workspace + 8u * (earlier + m)) &&
           is_knot(guidance->table, workspace + 8u * index_of(guidance, guidance->row_checks));
}

AGT_RARE agt_status agt_restore(agt_guidance *guidance, const void *data, size_t size)
{
    if (agt_demand(guidance) == NULL || data == NULL) {
        return AGT_NOT_READY;
    }
    const agt_table *table = guidance->table;
    const size_t m = table->controls;
    const uint8_t *bytes = data;
    const size_t first_length = index_of(guidance, guidance->previous);
    const bool is_first = table->rows == NULL && size == WORKSPACE_AT + 8u * first_length + 4u;
    if (!(is_first || size == size_of_checkpoint(table)) ||
        agt_crc32(0, bytes, size - 4u) != agt_read_u32(bytes + size - 4u) ||
        agt_read_u32(bytes) != table->crc || !is_knot(table, bytes + MOMENT_AT) ||
        !are_safe(guidance, bytes + WORKSPACE_AT + 8u * m) ||
        !(is_first || is_rest_safe(guidance, bytes + WORKSPACE_AT))) {
        return AGT_BAD_CHECKPOINT;
    }

    (void)agt_reset(guidance);
    const size_t length = is_first ? first_length : index_of(guidance, guidance->row_checks);
    read_moment(bytes + MOMENT_AT, &guidance->next_knot, &guidance->bank_sign,
                &guidance->last_time);
    for (size_t i = 0; i < length; i++) {
        if (i < 2u * m || i >= 4u * m) { /* the limits stay the table's */
            guidance->demand[i] = agt_read_f64(bytes + WORKSPACE_AT, i);
        }
    }
    if (is_first) {
        for (size_t knot = 0; knot < table->steps; knot++) {
            agt_seal_knot(guidance, knot);
        }
        agt_seal(guidance);
        agt_remember(guidance);
    } else {
        const uint8_t *rest = bytes + WORKSPACE_AT + 8u * length;
        read_moment(rest, &guidance->earlier_knot, &guidance->earlier_sign,
                    &guidance->earlier_time);
        guidance->seal = agt_read_u32(rest + MOMENT_BYTES);
        guidance->earlier_seal = agt_read_u32(rest + MOMENT_BYTES + 4u);
    }
    return AGT_OK;
}
