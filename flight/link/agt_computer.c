/* The messages, and recovery from a reset or a damaged table. */
#include "../src/agt_bytes.h"
#include "agt_messages.h"
#include "agt_retained.h"

/* Stands for a background task: this much of the table is rechecked for each second of flight. */
#define RECHECK_BYTES_PER_S 1024.0

/* The time, and three vectors. */
#define NAVIGATION_BYTES 80u

#define DAMAGE ((uint32_t)AGT_FLAG_DAMAGED_TABLE | (uint32_t)AGT_FLAG_DAMAGED_STATE)

/* What one call of guidance gave, but for the controls. */
typedef struct {
    agt_status status;
    uint32_t flags;
    uint32_t instructions;
    int32_t sign; /* of a call with states */
    double bank;  /* of a call with navigation */
} outcome;

static size_t half_workspace(const agt_computer *computer)
{
    return computer->board->workspace_length / 2u;
}

static agt_load_status validate_upload(agt_computer *computer)
{
    const agt_board *board = computer->board;
    const size_t half = half_workspace(computer);
    const agt_load_status status =
        agt_store_validate(&computer->store, board->workspace + half, half);
    if (status == AGT_LOAD_OK && !agt_can_retain(board, &computer->store.staged)) {
        return AGT_LOAD_NO_ROOM;
    }
    return status;
}

static agt_load_status switch_to_upload(agt_computer *computer)
{
    return agt_store_activate_sized(&computer->store, &computer->guidance,
                                    computer->board->workspace, half_workspace(computer),
                                    AGT_MAX_STATES, AGT_MAX_CONTROLS);
}

/* Mends the active table, and starts guidance on it afresh. Changes nothing if no copy is whole. */
static bool restart_guidance(agt_computer *computer)
{
    if (!agt_mend_tables(computer)) {
        return false;
    }
    agt_table *table = &computer->store.active;
    return agt_table_load(table, table->data, table->size) == AGT_LOAD_OK &&
           agt_init(&computer->guidance, table, computer->board->workspace,
                    half_workspace(computer)) == AGT_OK;
}

static bool load_retained_copy(agt_computer *computer, size_t copy)
{
    size_t size;
    const uint8_t *bytes = agt_retained_table(computer->board, copy, &size);
    return agt_store_write(&computer->store, 0, bytes, size) == AGT_LOAD_OK &&
           validate_upload(computer) == AGT_LOAD_OK && switch_to_upload(computer) == AGT_LOAD_OK;
}

void agt_computer_boot_with(agt_computer *computer, const agt_board *board,
                            const agt_callbacks *callbacks)
{
    computer->board = board;
    computer->callbacks = callbacks;
    computer->recheck_time = -DBL_MAX;
    computer->repairs = 0;
    computer->bad_frames = 0;
    computer->last_request = 0;
    computer->received = 0;
    computer->reply_size = 0;
    computer->escaped = 0;
    computer->in_flight = 0;
    computer->table_waits = 0;
    (void)agt_store_init(&computer->store, board->tables, board->tables_size);
    (void)agt_init(&computer->guidance, NULL, NULL, 0);
    if (load_retained_copy(computer, 0) || load_retained_copy(computer, 1)) {
        (void)agt_mend_tables(computer);
        if (!agt_resume_flight(computer)) {
            agt_forget_flight(computer);
        }
    }
}

void agt_computer_boot(agt_computer *computer, const agt_board *board)
{
    agt_computer_boot_with(computer, board, NULL);
}

static void recheck(agt_computer *computer, double t)
{
    const agt_table *table = agt_store_active(&computer->store);
    if (agt_is_finite(t)) {
        const double earned = (t - computer->recheck_time) * RECHECK_BYTES_PER_S;
        computer->recheck_time = t;
        if (earned > 0.0) {
            agt_recheck_tables(computer, earned < table->size ? (size_t)earned : table->size);
        }
    }
}

/* After a call that met damage: mends it, and goes back to before the call. Returns whether the
 * call should be made again. */
static bool undo_damaged_call(agt_computer *computer, const outcome *call)
{
    if ((call->flags & DAMAGE) == 0u) {
        return false;
    }
    const uint32_t repairs = computer->repairs;
    if (!restart_guidance(computer)) {
        return false;
    }
    computer->repairs = repairs + 1u;
    /* With no checkpoint left, the call's own report of the damage is the answer. */
    return computer->in_flight == 0u || agt_resume_flight(computer);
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

static void call_with_states(agt_computer *computer, const uint8_t *body, double *u, outcome *call)
{
    agt_guidance *guidance = &computer->guidance;
    const agt_table *table = agt_store_active(&computer->store);
    double x[AGT_MAX_STATES];
    const double t = get_number(body, 0);
    const double lateral_error = get_number(body, 1);
    for (size_t j = 0; j < table->states; j++) {
        x[j] = get_number(body, 2u + j);
    }
    (void)agt_count_instructions(computer);
    call->status = agt_update_sized(guidance, t, x, table->states, u, table->controls);
    const bool trusted = call->status != AGT_BAD_TIME && call->status != AGT_IMPLAUSIBLE;
    call->sign = agt_bank_sign(guidance, trusted ? x : NULL, lateral_error);
    call->instructions = agt_count_instructions(computer);
    call->flags = agt_flags(guidance);
}

static size_t on_state(agt_computer *computer, const uint8_t *body, size_t size, bool with_flags,
                       uint8_t *reply)
{
    const agt_table *table = agt_store_active(&computer->store);
    if (table == NULL || size != 8u * (2u + table->states)) {
        reply[0] = table == NULL ? AGT_NOT_READY : AGT_MSG_REFUSED;
        return 1;
    }
    double u[AGT_MAX_CONTROLS];
    outcome call;
    recheck(computer, get_number(body, 0));
    call_with_states(computer, body, u, &call);
    if (undo_damaged_call(computer, &call)) {
        call_with_states(computer, body, u, &call);
    }
    reply[0] = (uint8_t)call.status;
    if (call.status == AGT_NOT_READY) {
        return 1;
    }
    agt_retain_flight(computer);

    reply[1] = (uint8_t)call.sign;
    uint8_t *out = agt_put(reply + 2, 4, call.instructions);
    out = put_numbers(out, u, table->controls);
    out = put_numbers(out, agt_demand(&computer->guidance), table->controls);
    if (with_flags) {
        out = agt_put(out, 4, call.flags);
    }
    return (size_t)(out - reply);
}

static void call_with_navigation(agt_computer *computer, const uint8_t *body, outcome *call)
{
    double position[3], velocity[3], acceleration[3];
    const double t = get_number(body, 0);
    for (size_t i = 0; i < 3u; i++) {
        position[i] = get_number(body, 1u + i);
        velocity[i] = get_number(body, 4u + i);
        acceleration[i] = get_number(body, 7u + i);
    }
    agt_bank_command command;
    command.bank = 0.0;
    command.flags = 0;
    (void)agt_count_instructions(computer);
    call->status =
        agt_bank_update(&computer->guidance, t, position, velocity, acceleration, &command);
    call->instructions = agt_count_instructions(computer);
    call->bank = command.bank;
    call->flags = command.flags;
}

static size_t on_navigation(agt_computer *computer, const uint8_t *body, uint8_t *reply)
{
    const agt_table *table = agt_store_active(&computer->store);
    if (table == NULL) {
        reply[0] = AGT_NOT_READY;
        return 1;
    }
    outcome call;
    recheck(computer, get_number(body, 0));
    call_with_navigation(computer, body, &call);
    if (undo_damaged_call(computer, &call)) {
        call_with_navigation(computer, body, &call);
    }
    reply[0] = (uint8_t)call.status;
    if (call.status == AGT_NOT_READY) {
        return 1;
    }
    agt_retain_flight(computer);

    uint8_t *out = agt_put(reply + 1, 4, call.flags);
    out = put_numbers(out, &call.bank, 1);
    out = agt_put(out, 4, call.instructions);
    out = put_numbers(out, agt_demand(&computer->guidance), table->controls);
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
    out = agt_put(out, 4, computer->bad_frames);
    return (size_t)(agt_put(out, 1, AGT_LINK_REVISION) - reply);
}

/* Ends any flight, and begins one on the upload. A failure leaves the flight as it was. */
static agt_load_status activate(agt_computer *computer)
{
    computer->table_waits = 0;
    agt_load_status status = validate_upload(computer);
    if (status == AGT_LOAD_OK) {
        status = switch_to_upload(computer);
    }
    if (status == AGT_LOAD_OK) {
        computer->recheck_time = -DBL_MAX;
        agt_retain_table(computer);
    }
    return status;
}

/* A ground program of the first release sends no body, and says that a new flight begins only
 * afterwards, by RESET. In flight, its table waits for that. */
static uint8_t on_activate(agt_computer *computer, const uint8_t *body, size_t size)
{
    if (size > 1u || (size == 1u && body[0] > 1u)) {
        return AGT_MSG_REFUSED;
    }
    const bool begins_flight = size == 1u && body[0] == 1u;
    if (computer->in_flight == 0u || begins_flight) {
        return (uint8_t)activate(computer);
    }
    if (size == 1u) {
        return AGT_MSG_IN_FLIGHT;
    }
    const agt_load_status status = validate_upload(computer);
    computer->table_waits = status == AGT_LOAD_OK;
    return (uint8_t)status;
}

static agt_status on_reset(agt_computer *computer)
{
    if (computer->table_waits != 0u) {
        return activate(computer) == AGT_LOAD_OK ? AGT_OK : AGT_NOT_READY;
    }
    if (agt_store_active(&computer->store) == NULL || !restart_guidance(computer)) {
        return AGT_NOT_READY;
    }
    computer->recheck_time = -DBL_MAX;
    agt_forget_flight(computer);
    return AGT_OK;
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
    const bool takes_faults = agt_can_reboot(computer);
    reply[0] = AGT_MSG_REFUSED;
    if ((code == AGT_MSG_STATE || code == AGT_MSG_FLAGGED_STATE) && size >= 16u) {
        return on_state(computer, body, size, code == AGT_MSG_FLAGGED_STATE, reply);
    }
    if (code == AGT_MSG_NAVIGATION && size == NAVIGATION_BYTES) {
        return on_navigation(computer, body, reply);
    }
    if (code == AGT_MSG_UPLOAD && size >= 4u) {
        const size_t offset = (size_t)agt_get(body, 4);
        computer->table_waits = 0;
        reply[0] = (uint8_t)agt_store_write(&computer->store, offset, body + 4, size - 4u);
    } else if (code == AGT_MSG_ACTIVATE) {
        reply[0] = on_activate(computer, body, size);
    } else if (code == AGT_MSG_FLIP_BIT && size == 4u && takes_faults) {
        reply[0] = on_flip_bit(computer, (uint32_t)agt_get(body, 4));
    } else if (size > 0u) {
        return 1;
    } else if (code == AGT_MSG_HELLO) {
        return on_hello(computer, reply);
    } else if (code == AGT_MSG_RESET) {
        reply[0] = (uint8_t)on_reset(computer);
    } else if (code == AGT_MSG_REBOOT && takes_faults) {
        reply[0] = 0;
    }
    return 1;
}
