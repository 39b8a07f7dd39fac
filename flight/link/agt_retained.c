/* Retained memory has two halves. Each starts with a copy of the table and ends with a checkpoint:
 *
 *     | table ... checkpoint | table ... checkpoint |
 *
 * One of a pair is written only while the other is whole, so a reset at any byte leaves one. A
 * table that is too large for that has a single copy:
 *
 *     | table ...           checkpoint | checkpoint |
 *
 * The writes here are volatile. That keeps their order, and keeps a compiler from calling memcpy.
 */
#include "agt_retained.h"

#include "../src/agt_bytes.h"

/* The CRC-32 of any bytes that are followed by their own CRC-32. */
#define CRC_OF_A_WHOLE_TABLE 0x2144DF1Cu

static size_t checkpoint_size(const agt_table *table)
{
    return AGT_CHECKPOINT_BYTES(table->states, table->controls, table->steps);
}

static size_t half_retained(const agt_board *board)
{
    return board->retained_size / 2u;
}

static size_t copies_of(const agt_board *board, const agt_table *table)
{
    return table->size + checkpoint_size(table) <= half_retained(board) ? 2u : 1u;
}

static uint8_t *copy_at(const agt_board *board, size_t copy)
{
    return board->retained + copy * half_retained(board);
}

static uint8_t *checkpoint_at(const agt_board *board, const agt_table *table, size_t copy)
{
    const size_t size = checkpoint_size(table);
    size_t end = board->retained_size;
    if (copy == 0u) {
        end = copies_of(board, table) == 2u ? half_retained(board) : end - size;
    }
    return board->retained + (end - size);
}

/* Place 0 holds the table that flies, and places 1 and 2 its retained copies. */
static uint8_t *table_in(const agt_board *board, const agt_table *table, size_t place)
{
    return place == 0u ? board->tables + (table->data - board->tables) : copy_at(board, place - 1u);
}

static void overwrite(volatile uint8_t *to, const uint8_t *from, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        to[i] = from[i];
    }
}

static void erase(volatile uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        bytes[i] = 0;
    }
}

static bool is_whole(const uint8_t *bytes, size_t size)
{
    return agt_crc32(0, bytes, size) == CRC_OF_A_WHOLE_TABLE;
}

static bool is_copy_of(const agt_table *table, const uint8_t *bytes)
{
    return agt_read_u32(bytes + table->size - 4u) == table->crc && is_whole(bytes, table->size);
}

static void restart_recheck(agt_computer *computer)
{
    computer->recheck.offset = 0;
    computer->recheck.crc = 0;
    computer->copy_crcs[0] = 0;
    computer->copy_crcs[1] = 0;
}

bool agt_can_retain(const agt_board *board, const agt_table *table)
{
    return table->size + 2u * checkpoint_size(table) <= board->retained_size;
}

const uint8_t *agt_retained_table(const agt_board *board, size_t copy, size_t *size)
{
    const uint8_t *bytes = copy_at(board, copy);
    *size = agt_table_size(bytes, board->retained_size - copy * half_retained(board));
    return bytes;
}

void agt_retain_table(agt_computer *computer)
{
    const agt_board *board = computer->board;
    const agt_table *table = agt_store_active(&computer->store);
    if (copies_of(board, table) == 2u) {
        size_t size;
        const uint8_t *second = agt_retained_table(board, 1, &size);
        const size_t first_written = is_whole(second, size) ? 0u : 1u;
        overwrite(copy_at(board, first_written), table->data, table->size);
        overwrite(copy_at(board, 1u - first_written), table->data, table->size);
    } else {
        overwrite(copy_at(board, 0), table->data, table->size);
    }
    agt_forget_flight(computer);
    (void)agt_mend_tables(computer);
}

bool agt_mend_tables(agt_computer *computer)
{
    const agt_board *board = computer->board;
    const agt_table *table = agt_store_active(&computer->store);
    const size_t places = 1u + copies_of(board, table);
    restart_recheck(computer);
    if (places == 2u && table->size <= half_retained(board) &&
        checkpoint_at(board, table, 0) > copy_at(board, 1)) {
        erase(copy_at(board, 1), 1); /* so that no reset brings back an earlier table from there */
    }

    size_t source = 0;
    while (source < places && !is_copy_of(table, table_in(board, table, source))) {
        source++;
    }
    if (source == places) {
        return false;
    }
    for (size_t place = 0; place < places; place++) {
        uint8_t *bytes = table_in(board, table, place);
        if (place != source && !is_copy_of(table, bytes)) {
            overwrite(bytes, table_in(board, table, source), table->size);
            computer->repairs++;
        }
    }
    return true;
}

void agt_recheck_tables(agt_computer *computer, size_t budget)
{
    const agt_board *board = computer->board;
    const agt_table *table = agt_store_active(&computer->store);
    if (budget >= table->size) {
        (void)agt_mend_tables(computer);
        return;
    }
    const size_t offset = computer->recheck.offset;
    const size_t size = budget < table->size - offset ? budget : table->size - offset;
    bool all_whole = true;
    for (size_t place = 0; place <= copies_of(board, table); place++) {
        uint32_t *crc = place == 0u ? &computer->recheck.crc : &computer->copy_crcs[place - 1u];
        *crc = agt_crc32(*crc, table_in(board, table, place) + offset, size);
        all_whole = all_whole && *crc == CRC_OF_A_WHOLE_TABLE;
    }
    computer->recheck.offset += (uint32_t)size;
    if (computer->recheck.offset == table->size) {
        restart_recheck(computer);
        if (!all_whole) {
            (void)agt_mend_tables(computer);
        }
    }
}

static void save_checkpoint(const agt_computer *computer, size_t copy)
{
    const agt_table *table = agt_store_active(&computer->store);
    uint8_t *checkpoint = checkpoint_at(computer->board, table, copy);
    (void)agt_save(&computer->guidance, checkpoint, checkpoint_size(table));
}

void agt_retain_flight(agt_computer *computer)
{
    computer->in_flight = 1;
    save_checkpoint(computer, 0);
    save_checkpoint(computer, 1);
}

void agt_forget_flight(agt_computer *computer)
{
    const agt_table *table = agt_store_active(&computer->store);
    computer->in_flight = 0;
    for (size_t copy = 0; copy < 2u; copy++) {
        erase(checkpoint_at(computer->board, table, copy), checkpoint_size(table));
    }
}

bool agt_resume_flight(agt_computer *computer)
{
    const agt_table *table = agt_store_active(&computer->store);
    for (size_t copy = 0; copy < 2u; copy++) {
        const uint8_t *checkpoint = checkpoint_at(computer->board, table, copy);
        if (agt_restore(&computer->guidance, checkpoint, checkpoint_size(table)) == AGT_OK) {
            save_checkpoint(computer, 1u - copy); /* which a reset may have cut short */
            computer->in_flight = 1;
            return true;
        }
    }
    return false;
}
