/* The messages, and recovery from a reset or a damaged table. */
#include "../src/agt_bytes.h"
#include "agt_messages.h"

/* Stands for a background task: this much of the table is rechecked for each second of flight. */
#define RECHECK_BYTES_PER_S 1024.0

/* The time, and three vectors. */
#define NAVIGATION_BYTES 80u

static size_t half_workspace(const agt_computer *computer)
{
    return computer->board->workspace_length / 2u;
}

static size_t checkpoint_bytes(const agt_table *table)
{
    return AGT_CHECKPOINT_BYTES(table->states, table->controls, table->steps);
}

/* Retained memory holds the table and then two checkpoints, so that a reset while one is being
 * written leaves the other. */
static void retain_flight(const agt_computer *computer)
{
    const agt_table *table = agt_store_active(&computer->store);
    const size_t size = checkpoint_bytes(table);
    for (size_t copy = 0; copy < 2u; copy++) {
        (void)agt_save(&computer->guidance, computer->board->retained + table->size + copy * size,
                       size);
    }
}

static agt_load_status activate(agt_computer *computer)
{
    const agt_board *board = computer->board;
    const size_t half = half_workspace(computer);
    agt_load_status status = agt_store_validate(&computer->store, board->workspace + half, half);
    if (status == AGT_LOAD_OK) {
        const agt_table *staged = &computer->store.staged;
        status =
            staged->size + 2u * checkpoint_bytes(staged) > board->retained_size
                ? AGT_LOAD_NO_ROOM
                : agt_store_activate(&computer->store, &computer->guidance, board->workspace, half);
    }
    if (status == AGT_LOAD_OK) {
        computer->recheck.offset = 0;
        computer->recheck.crc = 0;
    }
    return status;
}

/* Goes back to the retained table and flight. This ends any upload that is under way. */
static void recover(agt_computer *computer)
{
    const agt_board *board = computer->board;
    const size_t size = agt_table_size(board->retained, board->retained_size);
    (void)agt_store_init(&computer->store, board->tables, board->tables_size);
    (void)agt_init(&computer->guidance, NULL, NULL, 0);
    if (agt_store_write(&computer->store, 0, board->retained, size) == AGT_LOAD_OK &&
        activate(computer) == AGT_LOAD_OK) {
        const size_t bytes = checkpoint_bytes(agt_store_active(&computer->store));
        if (agt_restore(&computer->guidance, board->retained + size, bytes) != AGT_OK) {
            (void)agt_restore(&computer->guidance, board->retained + size + bytes, bytes);
        }
    }
}

void agt_computer_boot(agt_computer *computer, const agt_board *board)
{
    computer->board = board;
    computer->repairs = 0;
    computer->bad_frames = 0;
    computer->last_request = 0;
    computer->received = 0;
    computer->reply_size = 0;
    computer->escaped = 0;
    recover(computer);
}

static void recheck(agt_computer *computer, double t)
{
    const agt_table *table = agt_store_active(&computer->store);
    if (table == NULL) {
        return;
    }
    const double earned = (t - computer->guidance.last_time) * RECHECK_BYTES_PER_S;
    const size_t budget = earned >= table->size ? table->size : earned > 0.0 ? (size_t)earned : 0u;
    if (budget == table->size) {
        computer->recheck.offset = 0;
        computer->recheck.crc = 0;
    }
    if (agt_table_recheck(table, &computer->recheck, budget) == AGT_LOAD_BAD_CRC) {
        computer->repairs++;
        recover(computer);
    }
}

static double get_number(const uint8_t *body, size_t index)
{
    agt_number number;
    number.bits = agt_get(body + 8u * index, 8);
    return number.value;
}

static uint8_t *put_numbers(uint8_t *out, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        agt_number number;
        number.value = values[i];
        out = agt_put(out, 8, number.bits);
    }
    return out;
}

/* Since it was last called; 0 on a board that does not count them. */
static uint32_t count_instructions(const agt_board *board)
{
    return board->instructions != NULL ? board->instructions() : 0u;
}

static size_t on_state(agt_computer *computer, const uint8_t *body, size_t size, uint8_t *reply)
{
    double x[AGT_MAX_STATES], u[AGT_MAX_CONTROLS];
    const double t = get_number(body, 0);
    recheck(computer, t);
    const agt_table *table = agt_store_active(&computer->store);
    if (table == NULL || size != 8u * (2u + table->states)) {
        reply[0] = table == NULL ? AGT_NOT_READY : AGT_MSG_REFUSED;
        return 1;
    }
    for (size_t j = 0; j < table->states; j++) {
        x[j] = get_number(body, 2u + j);
    }
    const double lateral_error = get_number(body, 1);

    (void)count_instructions(computer->board);
    const agt_status status = agt_update(&computer->guidance, t, x, u);
    const bool trusted = status != AGT_BAD_TIME && status != AGT_IMPLAUSIBLE;
    const int32_t sign = agt_bank_sign(&computer->guidance, trusted ? x : NULL, lateral_error);
    const uint32_t spent = count_instructions(computer->board);
    retain_flight(computer);

    reply[0] = (uint8_t)status;
    reply[1] = (uint8_t)sign;
    uint8_t *out = put_numbers(agt_put(reply + 2, 4, spent), u, table->controls);
    return (size_t)(put_numbers(out, agt_demand(&computer->guidance), table->controls) - reply);
}

static size_t on_navigation(agt_computer *computer, const uint8_t *body, uint8_t *reply)
{
    double position[3], velocity[3], acceleration[3];
    const double t = get_number(body, 0);
    for (size_t i = 0; i < 3u; i++) {
        position[i] = get_number(body, 1u + i);
        velocity[i] = get_number(body, 4u + i);
        acceleration[i] = get_number(body, 7u + i);
    }
    recheck(computer, t);

    agt_guidance *guidance = &computer->guidance;
    agt_bank_command command;
    (void)count_instructions(computer->board);
    const agt_status status =
        agt_bank_update(guidance, t, position, velocity, acceleration, &command);
    const uint32_t spent = count_instructions(computer->board);
    reply[0] = (uint8_t)status;
    if (status == AGT_NOT_READY) {
        return 1;
    }
    retain_flight(computer);

    uint8_t *out = agt_put(reply + 1, 4, command.flags);
    out = put_numbers(out, &command.bank, 1);
    out = agt_put(out, 4, spent);
    out = put_numbers(out, agt_demand(guidance), guidance->table->controls);
    return (size_t)(out - reply);
}

static size_t on_hello(const agt_computer *computer, uint8_t *reply)
{
    const agt_table *table = agt_store_active(&computer->store);
    reply[0] = 0;
    reply[1] = AGT_LINK_VERSION;
    uint8_t *out = agt_put(reply + 2, 4, computer->store.capacity);
    out = agt_put(out, 4, table == NULL ? 0u : table->crc);
    out = agt_put(out, 4, computer->repairs);
    return (size_t)(agt_put(out, 4, computer->bad_frames) - reply);
}

static agt_load_status on_activate(agt_computer *computer)
{
    const agt_load_status status = activate(computer);
    if (status == AGT_LOAD_OK) {
        const agt_table *table = agt_store_active(&computer->store);
        for (size_t i = 0; i < table->size; i++) {
            computer->board->retained[i] = table->data[i];
        }
        retain_flight(computer);
    }
    return status;
}

static agt_status on_reset(agt_computer *computer)
{
    const agt_status status = agt_reset(&computer->guidance);
    if (status == AGT_OK) {
        retain_flight(computer);
    }
    return status;
}

static uint8_t on_flip_bit(agt_computer *computer, uint32_t bit)
{
    const agt_table *table = agt_store_active(&computer->store);
    if (table == NULL || bit / 8u >= table->size) {
        return AGT_MSG_REFUSED;
    }
    uint8_t *tables = computer->board->tables;
    tables[(size_t)(table->data - tables) + bit / 8u] ^= (uint8_t)(1u << bit % 8u);
    return 0;
}

size_t agt_answer(agt_computer *computer, uint8_t code, const uint8_t *body, size_t size,
                  uint8_t *reply)
{
    const bool takes_faults = computer->board->reboot != NULL;
    reply[0] = AGT_MSG_REFUSED;
    if (code == AGT_MSG_STATE && size >= 16u) {
        return on_state(computer, body, size, reply);
    }
    if (code == AGT_MSG_NAVIGATION && size == NAVIGATION_BYTES) {
        return on_navigation(computer, body, reply);
    }
    if (code == AGT_MSG_UPLOAD && size >= 4u) {
        const size_t offset = (size_t)agt_get(body, 4);
        reply[0] = (uint8_t)agt_store_write(&computer->store, offset, body + 4, size - 4u);
    } else if (code == AGT_MSG_FLIP_BIT && size == 4u && takes_faults) {
        reply[0] = on_flip_bit(computer, (uint32_t)agt_get(body, 4));
    } else if (size > 0u) {
        return 1;
    } else if (code == AGT_MSG_HELLO) {
        return on_hello(computer, reply);
    } else if (code == AGT_MSG_ACTIVATE) {
        reply[0] = (uint8_t)on_activate(computer);
    } else if (code == AGT_MSG_RESET) {
        reply[0] = (uint8_t)on_reset(computer);
    } else if (code == AGT_MSG_REBOOT && takes_faults) {
        reply[0] = 0;
    }
    return 1;
}
