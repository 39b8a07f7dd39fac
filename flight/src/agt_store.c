/* Load, validate, then activate. */
#include "agt_private.h"

static uint8_t *inactive_buffer(const agt_store *store)
{
    return store->memory + store->inactive_half * store->capacity;
}

agt_load_status agt_store_init(agt_store *store, void *memory, size_t size)
{
    if (store == NULL || memory == NULL) {
        return AGT_LOAD_BAD_ARGUMENT;
    }
    store->memory = memory;
    store->capacity = size / 2u;
    store->received = 0;
    store->active.steps = 0;
    store->staged.states = 0;
    store->staged.controls = 0;
    store->staged.steps = 0;
    store->inactive_half = 0;
    store->most_states = 0;
    store->most_controls = 0;
    return AGT_LOAD_OK;
}

AGT_RARE agt_load_status agt_store_write(agt_store *store, size_t offset, const void *data,
                                         size_t size)
{
    if (store == NULL || data == NULL) {
        return AGT_LOAD_BAD_ARGUMENT;
    }
    if (offset > store->received) {
        return AGT_LOAD_OUT_OF_ORDER;
    }
    if (size > store->capacity - offset) {
        return AGT_LOAD_NO_ROOM;
    }
    store->staged.steps = 0;
    volatile uint8_t *buffer = inactive_buffer(store); /* so that no compiler calls memcpy */
    for (size_t i = 0; i < size; i++) {
        buffer[offset + i] = ((const uint8_t *)data)[i];
    }
    store->received = offset + size;
    return AGT_LOAD_OK;
}

AGT_RARE agt_load_status agt_store_validate(agt_store *store, double *scratch, size_t length)
{
    if (store == NULL) {
        return AGT_LOAD_BAD_ARGUMENT;
    }
    agt_load_status status =
        agt_table_load(&store->staged, inactive_buffer(store), store->received);
    if (status == AGT_LOAD_OK) {
        status = agt_table_verify(&store->staged, scratch, length);
    }
    if (status != AGT_LOAD_OK) {
        store->staged.steps = 0;
    }
    return status;
}

AGT_RARE agt_load_status agt_store_activate(agt_store *store, agt_guidance *guidance,
                                            double *workspace, size_t length)
{
    if (store == NULL) {
        return AGT_LOAD_BAD_ARGUMENT;
    }
    const bool is_first = store->most_states == 0u;
    const size_t states = is_first ? store->staged.states : store->most_states;
    const size_t controls = is_first ? store->staged.controls : store->most_controls;
    return agt_store_activate_sized(store, guidance, workspace, length, states, controls);
}

AGT_RARE agt_load_status agt_store_activate_sized(agt_store *store, agt_guidance *guidance,
                                                  double *workspace, size_t length, size_t states,
                                                  size_t controls)
{
    if (store == NULL || guidance == NULL || workspace == NULL) {
        return AGT_LOAD_BAD_ARGUMENT;
    }
    if (store->staged.steps == 0u) {
        return AGT_LOAD_OUT_OF_ORDER;
    }
    if (store->staged.states > states || store->staged.controls > controls) {
        return AGT_LOAD_TOO_WIDE;
    }
    if (length < agt_workspace_length(&store->staged)) {
        return AGT_LOAD_NO_ROOM;
    }
    /* Loading again, rather than copying the view, also catches damage since the validation. */
    const agt_load_status status =
        agt_table_load(&store->active, inactive_buffer(store), store->received);
    store->staged.steps = 0;
    if (status == AGT_LOAD_OK) {
        store->inactive_half ^= 1u;
        store->received = 0;
        store->most_states = states;
        store->most_controls = controls;
        (void)agt_init(guidance, &store->active, workspace, length);
    }
    return status;
}

const agt_table *agt_store_active(const agt_store *store)
{
    return store != NULL && store->active.steps > 0u ? &store->active : NULL;
}
