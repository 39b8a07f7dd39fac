/* One flight's state, and what is the same in a call of either law. */
#include "agt_private.h"

static bool is_ready(const agt_guidance *guidance)
{
    return guidance != NULL && guidance->table != NULL;
}

/* The limits are the copy made by agt_init, so that later damage to the table cannot widen them. */
void agt_set_control(agt_guidance *guidance, size_t i, double demand)
{
    const double lower = guidance->limits[i];
    const double upper = guidance->limits[guidance->table->controls + i];
    guidance->demand[i] = demand;
    guidance->command[i] = demand < lower ? lower : demand > upper ? upper : demand;
    if (demand < lower || demand > upper) {
        guidance->flags |= AGT_FLAG_SATURATED;
    }
}

/* The highest status that applies. Bit i of the flags stands for the status i. */
static agt_status status_of(uint32_t flags, bool is_new)
{
    int32_t status = AGT_HOLD;
    while (flags >> (status + 1) != 0u) {
        status++;
    }
    if (status > AGT_HOLD || !is_new) {
        return (agt_status)status;
    }
    return (flags & AGT_FLAG_SATURATED) != 0u ? AGT_SATURATED : AGT_OK;
}

agt_status agt_step(agt_guidance *guidance, double t, const double *x)
{
    if (!agt_is_finite(t) || t < guidance->last_time) {
        guidance->flags = AGT_FLAG_BAD_TIME;
        return AGT_BAD_TIME;
    }
    guidance->flags = 0;
    guidance->last_time = t;
    const bool is_new = guidance->table->rows != NULL ? agt_progress_step(guidance, t, x)
                                                      : agt_history_step(guidance, t, x);
    return status_of(guidance->flags, is_new);
}

size_t agt_workspace_length(const agt_table *table)
{
    return table == NULL ? 0u : AGT_WORKSPACE_LENGTH(table->states, table->controls, table->steps);
}

agt_status agt_init(agt_guidance *guidance, const agt_table *table, double *workspace,
                    size_t length)
{
    if (guidance == NULL) {
        return AGT_NOT_READY;
    }
    guidance->table = NULL;
    if (table == NULL || table->steps == 0u || workspace == NULL ||
        length < agt_workspace_length(table)) {
        return AGT_NOT_READY;
    }
    guidance->table = table;
    guidance->demand = workspace;
    guidance->command = guidance->demand + table->controls;
    guidance->limits = guidance->command + table->controls;
    guidance->deviations = guidance->limits + 2u * table->controls;
    guidance->applied = guidance->deviations + (size_t)table->steps * table->states;
    guidance->previous = guidance->applied + (size_t)table->steps * table->controls;
    guidance->kept = guidance->previous + table->states;
    for (size_t i = 0; i < agt_workspace_length(table); i++) {
        workspace[i] = 0.0;
    }
    for (size_t i = 0; i < 2u * table->controls; i++) {
        guidance->limits[i] = agt_read_f64(table->limits, i);
    }
    return agt_reset(guidance);
}

agt_status agt_reset(agt_guidance *guidance)
{
    if (!is_ready(guidance)) {
        return AGT_NOT_READY;
    }
    const agt_table *table = guidance->table;
    guidance->last_time = -DBL_MAX;
    guidance->next_knot = 0;
    guidance->bank_sign = table->corridor != NULL && agt_read_f64(table->corridor, 1) < 0 ? -1 : 1;
    for (size_t i = 0; i < table->controls; i++) {
        const double nominal = agt_read_f64(table->nominal_controls, i);
        agt_set_control(guidance, i, agt_is_finite(nominal) ? nominal : 0.0);
    }
    for (size_t j = 0; j < table->states; j++) {
        guidance->previous[j] = 0.0;
    }
    for (size_t i = 0; i < AGT_KEPT_LENGTH; i++) {
        guidance->kept[i] = 0.0;
    }
    guidance->flags = 0;
    return AGT_OK;
}

agt_status agt_update(agt_guidance *guidance, double t, const double *x, double *u)
{
    if (!is_ready(guidance) || u == NULL) {
        return AGT_NOT_READY;
    }
    const agt_status status = agt_step(guidance, t, x);
    for (size_t i = 0; i < guidance->table->controls; i++) {
        u[i] = guidance->command[i];
    }
    return status;
}

const double *agt_demand(const agt_guidance *guidance)
{
    return is_ready(guidance) ? guidance->demand : NULL;
}
