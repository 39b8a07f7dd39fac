/* The paper's law: feedback on the whole history of samples, on knots in time. */
#include "agt_private.h"

/* A clock built by adding up decimal ticks arrives a rounding error short of a knot. Without
 * this allowance the sample would be taken a whole tick late. */
#define EARLY_ALLOWANCE_S 0.5e-9

static bool has_reached(const agt_table *table, uint32_t knot, double t)
{
    return t + EARLY_ALLOWANCE_S >= agt_read_f64(table->times, knot);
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

/* Stores x - xbar for a knot, and returns its flags. */
static uint32_t take_sample(agt_guidance *guidance, size_t knot, const double *x)
{
    const agt_table *table = guidance->table;
    const size_t n = table->states;
    if (x == NULL) {
        return AGT_FLAG_BAD_SAMPLE;
    }
    uint32_t flags = 0;
    for (size_t j = 0; j < n; j++) {
        const size_t at = knot * n + j;
        const double deviation = x[j] - agt_read_f64(table->nominal_states, at);
        if (!agt_is_finite(deviation)) {
            return AGT_FLAG_BAD_SAMPLE;
        }
        guidance->deviations[at] = deviation;
        if (table->envelope != NULL) {
            const uint8_t *bounds = table->envelope + 32u * at;
            if (deviation < agt_read_f64(bounds, 0) || deviation > agt_read_f64(bounds, 3)) {
                flags |= AGT_FLAG_IMPLAUSIBLE;
            } else if (deviation < agt_read_f64(bounds, 1) || deviation > agt_read_f64(bounds, 2)) {
                flags |= AGT_FLAG_OUTSIDE_ENVELOPE;
            }
        }
    }
    return (flags & AGT_FLAG_IMPLAUSIBLE) != 0u ? AGT_FLAG_IMPLAUSIBLE : flags;
}

/* The order of summation is part of the table format: v first, then the oldest term. */
static void apply_law(agt_guidance *guidance, size_t knot)
{
    const agt_table *table = guidance->table;
    const size_t m = table->controls;
    const size_t terms = (knot + 1u) * table->states;
    const size_t first = knot * (knot + 1u) / 2u * m * table->states;
    for (size_t i = 0; i < m; i++) {
        const double nominal = agt_read_f64(table->nominal_controls, knot * m + i);
        const uint8_t *row = table->gains + 8u * (first + i * terms);
        double demand = nominal;
        for (size_t j = 0; j < terms; j++) {
            demand += agt_read_f64(row, j) * guidance->deviations[j];
        }
        if (!agt_is_finite(demand)) {
            demand = agt_is_finite(nominal) ? nominal : guidance->command[i];
            guidance->flags |= AGT_FLAG_OVERFLOW;
        }
        agt_set_control(guidance, i, demand);
    }
    note_applied(guidance, knot);
}

bool agt_history_step(agt_guidance *guidance, double t, const double *x)
{
    const agt_table *table = guidance->table;
    if (has_reached(table, table->steps, t)) {
        guidance->flags |= AGT_FLAG_FINISHED;
        return false;
    }
    uint32_t knot = guidance->next_knot;
    if (knot >= table->steps || !has_reached(table, knot, t)) {
        guidance->flags |= knot == 0u ? AGT_FLAG_BEFORE_START : 0u;
        return false;
    }

    for (; knot + 1u < table->steps && has_reached(table, knot + 1u, t); knot++) {
        replace_sample(guidance, knot);
        note_applied(guidance, knot);
        guidance->flags |= AGT_FLAG_MISSED_KNOT;
    }
    guidance->flags |= take_sample(guidance, knot, x);
    if ((guidance->flags & (AGT_FLAG_IMPLAUSIBLE | AGT_FLAG_BAD_SAMPLE)) != 0u) {
        replace_sample(guidance, knot);
    }
    guidance->next_knot = knot + 1u;
    apply_law(guidance, knot);
    return true;
}
