/* The history feedback law. */
#include "aerosteer.h"
#include "agt_bytes.h"

/* A clock built by adding up decimal ticks arrives a rounding error short of a knot. Without
 * this allowance the sample would be taken a whole tick late. */
#define EARLY_ALLOWANCE_S 0.5e-9

static bool is_ready(const agt_guidance *guidance)
{
    return guidance != NULL && guidance->table != NULL;
}

static bool has_reached(const agt_table *table, uint32_t knot, double t)
{
    return t + EARLY_ALLOWANCE_S >= agt_read_f64(table->times, knot);
}

static agt_status worse(agt_status a, agt_status b)
{
    return a > b ? a : b;
}

/* Sets control i from a finite demand. Returns whether it was clipped. The limits are the copy
 * made by agt_init, so that later damage to the table cannot widen them. */
static bool set_control(agt_guidance *guidance, size_t i, double demand)
{
    const double lower = guidance->limits[i];
    const double upper = guidance->limits[guidance->table->controls + i];
    guidance->demand[i] = demand;
    guidance->command[i] = demand < lower ? lower : demand > upper ? upper : demand;
    return demand < lower || demand > upper;
}

/* Keeps what the vehicle flew from this knot on, for the predictor. */
static void note_applied(agt_guidance *guidance, size_t knot)
{
    const size_t m = guidance->table->controls;
    for (size_t i = 0; i < m; i++) {
        const double nominal = agt_read_f64(guidance->table->nominal_controls, knot * m + i);
        guidance->applied[knot * m + i] = guidance->command[i] - nominal;
    }
}

static double predict(const agt_guidance *guidance, size_t knot, size_t state)
{
    const agt_table *table = guidance->table;
    const size_t n = table->states;
    const size_t m = table->controls;
    if (table->predictor == NULL) {
        return knot > 0u ? guidance->deviations[(knot - 1u) * n + state] : 0.0;
    }
    size_t at = (knot * n + state) * (1u + table->lags * (n + m));
    double sum = agt_read_f64(table->predictor, at++);
    for (size_t lag = 1; lag <= table->lags && lag <= knot; lag++) {
        const double *deviation = guidance->deviations + (knot - lag) * n;
        const double *applied = guidance->applied + (knot - lag) * m;
        for (size_t j = 0; j < n + m; j++) {
            sum += agt_read_f64(table->predictor, at++) * (j < n ? deviation[j] : applied[j - n]);
        }
    }
    return agt_is_finite(sum) ? sum : 0.0;
}

static void replace_sample(agt_guidance *guidance, size_t knot)
{
    const size_t n = guidance->table->states;
    for (size_t j = 0; j < n; j++) {
        guidance->deviations[knot * n + j] = predict(guidance, knot, j);
    }
}

/* Stores x - xbar for a knot, and judges it. */
static agt_status take_sample(agt_guidance *guidance, size_t knot, const double *x)
{
    const agt_table *table = guidance->table;
    const size_t n = table->states;
    if (x == NULL) {
        return AGT_BAD_SAMPLE;
    }
    agt_status status = AGT_OK;
    for (size_t j = 0; j < n; j++) {
        const size_t at = knot * n + j;
        const double deviation = x[j] - agt_read_f64(table->nominal_states, at);
        if (!agt_is_finite(deviation)) {
            return AGT_BAD_SAMPLE;
        }
        guidance->deviations[at] = deviation;
        if (table->envelope != NULL) {
            const uint8_t *bounds = table->envelope + 32u * at;
            if (deviation < agt_read_f64(bounds, 0) || deviation > agt_read_f64(bounds, 3)) {
                status = AGT_IMPLAUSIBLE;
            } else if (deviation < agt_read_f64(bounds, 1) || deviation > agt_read_f64(bounds, 2)) {
                status = worse(status, AGT_OUTSIDE_ENVELOPE);
            }
        }
    }
    return status;
}

/* The order of summation is part of the table format: v first, then the oldest term. */
static agt_status apply_law(agt_guidance *guidance, size_t knot)
{
    const agt_table *table = guidance->table;
    const size_t m = table->controls;
    const size_t terms = (knot + 1u) * table->states;
    const size_t first = knot * (knot + 1u) / 2u * m * table->states;
    agt_status status = AGT_OK;
    for (size_t i = 0; i < m; i++) {
        const double nominal = agt_read_f64(table->nominal_controls, knot * m + i);
        const uint8_t *row = table->gains + 8u * (first + i * terms);
        double demand = nominal;
        for (size_t j = 0; j < terms; j++) {
            demand += agt_read_f64(row, j) * guidance->deviations[j];
        }
        if (!agt_is_finite(demand)) {
            demand = agt_is_finite(nominal) ? nominal : guidance->command[i];
            status = AGT_OVERFLOW;
        }
        if (set_control(guidance, i, demand)) {
            status = worse(status, AGT_SATURATED);
        }
    }
    note_applied(guidance, knot);
    return status;
}

static agt_status advance(agt_guidance *guidance, double t, const double *x)
{
    const agt_table *table = guidance->table;
    if (!agt_is_finite(t) || t < guidance->last_time) {
        return AGT_BAD_TIME;
    }
    guidance->last_time = t;
    if (has_reached(table, table->steps, t)) {
        return AGT_FINISHED;
    }
    uint32_t knot = guidance->next_knot;
    if (knot >= table->steps || !has_reached(table, knot, t)) {
        return knot == 0u ? AGT_BEFORE_START : AGT_HOLD;
    }

    agt_status status = AGT_OK;
    for (; knot + 1u < table->steps && has_reached(table, knot + 1u, t); knot++) {
        replace_sample(guidance, knot);
        note_applied(guidance, knot);
        status = AGT_MISSED_KNOT;
    }
    status = worse(status, take_sample(guidance, knot, x));
    if (status >= AGT_IMPLAUSIBLE) {
        replace_sample(guidance, knot);
    }
    guidance->next_knot = knot + 1u;
    return worse(status, apply_law(guidance, knot));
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
        (void)set_control(guidance, i, agt_is_finite(nominal) ? nominal : 0.0);
    }
    return AGT_OK;
}

agt_status agt_update(agt_guidance *guidance, double t, const double *x, double *u)
{
    if (!is_ready(guidance) || u == NULL) {
        return AGT_NOT_READY;
    }
    const agt_status status = advance(guidance, t, x);
    for (size_t i = 0; i < guidance->table->controls; i++) {
        u[i] = guidance->command[i];
    }
    return status;
}

const double *agt_demand(const agt_guidance *guidance)
{
    return is_ready(guidance) ? guidance->demand : NULL;
}
