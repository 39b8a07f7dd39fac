/* Starting a flight, and what is the same in a call of either law. */
#include "agt_private.h"

#define DAMAGE (AGT_FLAG_DAMAGED_TABLE | AGT_FLAG_DAMAGED_STATE)

static bool is_ready(const agt_guidance *guidance)
{
    return guidance != NULL && guidance->table != NULL;
}

/* A NaN gives the lower limit. */
static double clipped(const agt_guidance *guidance, size_t i, double value)
{
    const double lower = guidance->limits[i];
    const double upper = guidance->limits[guidance->table->controls + i];
    return value > upper ? upper : value >= lower ? value : lower;
}

void agt_set_control(agt_guidance *guidance, size_t i, double demand)
{
    guidance->demand[i] = demand;
    guidance->command[i] = clipped(guidance, i, demand);
    if (guidance->command[i] != demand) {
        guidance->flags |= AGT_FLAG_SATURATED;
    }
}

void agt_keep_sample(agt_guidance *guidance, double t, const double *x)
{
    agt_copy(guidance->previous, x, guidance->table->states);
    guidance->kept[AGT_KEPT_HAS_SAMPLE] = 1.0;
    guidance->kept[AGT_KEPT_SAMPLE_TIME] = t;
}

/* The highest that applies. Up to AGT_BAD_TIME, bit i of the flags stands for the status i. */
static agt_status status_of(uint32_t flags, bool is_new)
{
    if ((flags & DAMAGE) != 0u) {
        return AGT_DAMAGED;
    }
    const uint32_t of_statuses = flags & (2u * AGT_FLAG_BAD_TIME - 1u);
    int32_t status = AGT_HOLD;
    while (of_statuses >> (status + 1) != 0u) {
        status++;
    }
    if (status > AGT_HOLD || !is_new) {
        return (agt_status)status;
    }
    return (flags & AGT_FLAG_SATURATED) != 0u ? AGT_SATURATED : AGT_OK;
}

/* For a time before the last one: whether it is the last one that was wrong. That is so if it broke
 * the rhythm of the calls before it, or if two times in a row agree against it. */
static bool was_last_time_wrong(const agt_guidance *guidance, double t)
{
    const agt_table *table = guidance->table;
    const double *earlier_kept = guidance->earlier + 2u * table->controls + table->states;
    const double refused = guidance->kept[AGT_KEPT_REFUSED_TIME];
    const bool has_jumped =
        0.5 * guidance->kept[AGT_KEPT_INTERVAL] > earlier_kept[AGT_KEPT_INTERVAL];
    const bool is_outvoted = guidance->earlier_time < refused && refused < t;
    return guidance->earlier_time < t && (has_jumped || is_outvoted);
}

/* Returns whether the call can go on. */
static bool accept_time(agt_guidance *guidance, double t)
{
    double *kept = guidance->kept;
    if (!agt_is_finite(t)) {
        return false;
    }
    if (t < guidance->last_time) {
        if (!was_last_time_wrong(guidance, t) || !agt_go_back(guidance)) {
            kept[AGT_KEPT_REFUSED_TIME] = t;
            return false;
        }
        guidance->bank_sign = guidance->earlier_sign;
        guidance->flags |= AGT_FLAG_TIME_UNDONE;
    }
    agt_remember(guidance);
    if (t > guidance->last_time && guidance->last_time > -DBL_MAX) {
        kept[AGT_KEPT_INTERVAL] = t - guidance->last_time;
    }
    kept[AGT_KEPT_REFUSED_TIME] = DBL_MAX;
    guidance->last_time = t;
    return true;
}

agt_status agt_step(agt_guidance *guidance, double t, const double *x)
{
    const agt_table *table = guidance->table;
    bool is_new = false;
    guidance->flags = 0;
    agt_mend_state(guidance);
    if (agt_common_sum(table) != table->common_sum) {
        guidance->flags |= AGT_FLAG_DAMAGED_TABLE;
    } else if (!accept_time(guidance, t)) {
        guidance->flags |= AGT_FLAG_BAD_TIME;
    } else if (table->rows != NULL) {
        is_new = agt_progress_step(guidance, t, x);
    } else {
        is_new = agt_history_step(guidance, t, x);
    }
    return status_of(guidance->flags, is_new);
}

size_t agt_workspace_length(const agt_table *table)
{
    return table == NULL ? 0u : AGT_WORKSPACE_LENGTH(table->states, table->controls, table->steps);
}

/* A checkpoint has these parts in the same order, up to the checks of the rows. */
static void lay_out(agt_guidance *guidance, double *workspace)
{
    const size_t n = guidance->table->states;
    const size_t m = guidance->table->controls;
    const size_t steps = guidance->table->steps;
    guidance->demand = workspace;
    guidance->command = guidance->demand + m;
    guidance->limits = guidance->command + m;
    guidance->deviations = guidance->limits + 2u * m;
    guidance->applied = guidance->deviations + steps * n;
    guidance->previous = guidance->applied + steps * m;
    guidance->kept = guidance->previous + n;
    guidance->earlier = guidance->kept + AGT_KEPT_LENGTH;
    guidance->knot_checks = guidance->earlier + 2u * m + n + AGT_KEPT_LENGTH;
    guidance->row_checks = guidance->knot_checks + steps;
    AGT_ASSERT(guidance->row_checks + steps == workspace + agt_workspace_length(guidance->table));
}

AGT_RARE agt_status agt_init(agt_guidance *guidance, const agt_table *table, double *workspace,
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
    lay_out(guidance, workspace);
    agt_clear(workspace, agt_workspace_length(table));
    for (size_t knot = 0; knot < table->steps; knot++) {
        guidance->row_checks[knot] = agt_as_check(agt_row_sum(table, knot));
    }
    if (table->rows != NULL) {
        agt_note_weights(guidance);
    }
    agt_copy_limits(guidance);
    guidance->last_time = 0.0;
    guidance->next_knot = 0;
    guidance->seal = 0;
    return agt_reset(guidance);
}

AGT_RARE agt_status agt_reset(agt_guidance *guidance)
{
    if (!is_ready(guidance)) {
        return AGT_NOT_READY;
    }
    const agt_table *table = guidance->table;
    guidance->bank_sign = table->corridor != NULL && agt_read_f64(table->corridor, 1) < 0 ? -1 : 1;
    guidance->flags = 0;
    agt_clear_state(guidance);
    return AGT_OK;
}

AGT_SHARED agt_status agt_update(agt_guidance *guidance, double t, const double *x, double *u)
{
    if (!is_ready(guidance) || u == NULL) {
        return AGT_NOT_READY;
    }
    const agt_status status = agt_step(guidance, t, x);
    agt_seal(guidance);
    for (size_t i = 0; i < guidance->table->controls; i++) {
        u[i] = clipped(guidance, i, guidance->command[i]);
    }
    return status;
}

agt_status agt_update_sized(agt_guidance *guidance, double t, const double *x, size_t states,
                            double *u, size_t controls)
{
    if (!is_ready(guidance) || states != guidance->table->states ||
        controls != guidance->table->controls) {
        return AGT_NOT_READY;
    }
    return agt_update(guidance, t, x, u);
}

uint32_t agt_flags(const agt_guidance *guidance)
{
    return is_ready(guidance) ? guidance->flags : 0u;
}

const double *agt_demand(const agt_guidance *guidance)
{
    return is_ready(guidance) ? guidance->demand : NULL;
}
