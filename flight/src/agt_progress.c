/* The progress law. Each call blends the rows of the two knots that the flight is between.
 * `next_knot` is 0 until the law starts, and from then on 1 more than the last knot reached. */
#include "agt_private.h"

/* How many terms of a sum are added between two tests for its end. */
#define BLOCK 8u

static double rule(const agt_table *table, size_t entry)
{
    return agt_read_f64(table->rule, entry);
}

/* Whether each of `count` values is within its pair of bounds. A NaN is not. */
static bool is_within(const uint8_t *bounds, const double *values, size_t count)
{
    for (const double *end = values + count; values != end; values++, bounds += 8) {
        if (!(*values >= agt_read_f32(bounds, 0) && *values <= agt_read_f32(bounds, 1))) {
            return false;
        }
    }
    return true;
}

/* The flags of a sample that cannot be used; 0 for a good one. */
static uint32_t sample_faults(const agt_table *table, const double *x)
{
    if (x == NULL) {
        return AGT_FLAG_BAD_SAMPLE;
    }
    if (table->ranges != NULL && is_within(table->ranges, x, table->states)) {
        return 0;
    }
    for (size_t j = 0; j < table->states; j++) {
        if (!agt_is_finite(x[j])) {
            return AGT_FLAG_BAD_SAMPLE;
        }
    }
    return table->ranges != NULL ? AGT_FLAG_IMPLAUSIBLE : 0u;
}

/* Keeps a knot's deviation, from a `share` of the way from the previous sample to x. */
static void take_sample(agt_guidance *guidance, size_t knot, const double *x, double share)
{
    const agt_table *table = guidance->table;
    const size_t n = table->states;
    if (knot == table->steps || (table->history == 0u && knot >= table->memories)) {
        return; /* no row will read it */
    }
    for (size_t j = 0; j < n; j++) {
        const double at_knot = x[j] - (1.0 - share) * (x[j] - guidance->previous[j]);
        const double nominal = agt_read_f64(table->nominal_states, knot * n + j);
        guidance->deviations[knot * n + j] = at_knot - nominal;
    }
}

/* Starts the law if it is time to, and returns whether it has. */
static bool start(agt_guidance *guidance, double t, const double *x)
{
    const agt_table *table = guidance->table;
    double *kept = guidance->kept;
    double share = 1.0;
    if (table->start_state >= 0) {
        const double threshold = rule(table, AGT_RULE_START_THRESHOLD);
        const double before = guidance->previous[table->start_state];
        const double after = x[table->start_state];
        if (after < threshold) {
            return false;
        }
        if (kept[AGT_KEPT_HAS_SAMPLE] != 0.0) {
            share = (threshold - before) / (after - before);
        }
        kept[AGT_KEPT_START_TIME] = t - (1.0 - share) * (t - kept[AGT_KEPT_SAMPLE_TIME]);
    } else if (t < 0.0) {
        return false;
    }
    take_sample(guidance, 0, x, share);
    guidance->next_knot = 1;
    return true;
}

static double progress_at(const agt_guidance *guidance, double t, const double *x)
{
    const agt_table *table = guidance->table;
    const double elapsed = t - guidance->kept[AGT_KEPT_START_TIME];
    const double change = x[table->progress_state] - rule(table, AGT_RULE_REFERENCE);
    const double progress =
        rule(table, AGT_RULE_CLOCK_WEIGHT) * elapsed + rule(table, AGT_RULE_WEIGHT) * change;
    const double first = agt_read_f64(table->times, 0);
    return progress > first ? progress : first;
}

/* Moves to the last knot that `progress` has reached, sampling each one that it passes. */
static size_t move_to(agt_guidance *guidance, double progress, const double *x, bool is_first_call)
{
    const agt_table *table = guidance->table;
    const double before = guidance->kept[AGT_KEPT_PROGRESS];
    size_t knot = guidance->next_knot - 1u;
    while (knot > 0u && progress < agt_read_f64(table->times, knot)) {
        knot--;
    }
    while (knot < table->steps && progress >= agt_read_f64(table->times, knot + 1u)) {
        knot++;
        const double share = (agt_read_f64(table->times, knot) - before) / (progress - before);
        take_sample(guidance, knot, x, is_first_call ? 1.0 : share);
    }
    guidance->next_knot = (uint32_t)knot + 1u;
    guidance->kept[AGT_KEPT_PROGRESS] = progress;
    return knot;
}

/* What a row reads: the memories, the deviations at the knots before it, and the present one.
 * Terms of knots that are not before the row, or that would be before the first, are left out. */
typedef struct {
    size_t memory_count;
    size_t history_count;
    const double *history;
    double memories[AGT_MAX_MEMORIES];
    double present[AGT_MAX_STATES];
} row_inputs;

static void gather(const agt_guidance *guidance, size_t row, const double *x, row_inputs *z)
{
    const agt_table *table = guidance->table;
    const size_t n = table->states;
    const size_t lags = row < table->history ? row : table->history;
    const uint8_t *nominal = table->nominal_states + 8u * row * n;
    z->memory_count = row < table->memories ? row : table->memories;
    for (size_t knot = 0; knot < z->memory_count; knot++) {
        z->memories[knot] = guidance->deviations[knot * n + table->memory_state];
    }
    z->history_count = lags * n;
    z->history = guidance->deviations + (row - lags) * n;
    for (size_t j = 0; j < n; j++, nominal += 8) {
        z->present[j] = x[j] - agt_read_f64(nominal, 0);
    }
}

/* Most of a call is spent here. Terms are added one at a time, in order. */
static inline double add_products(double sum, const uint8_t *weights, const double *values,
                                  size_t count)
{
    for (; count >= BLOCK; count -= BLOCK, values += BLOCK, weights += 4u * BLOCK) {
        AGT_UNROLLED
        for (size_t j = 0; j < BLOCK; j++) {
            sum += agt_read_f32(weights + 4u * j, 0) * values[j];
        }
    }
    for (; count > 0u; count--, values++, weights += 4) {
        sum += agt_read_f32(weights, 0) * *values;
    }
    return sum;
}

/* The weights are those of the memories, the history, and, from `present` on, the present. */
static inline double add_terms(double sum, const uint8_t *weights, const uint8_t *present,
                               const row_inputs *z, size_t n)
{
    for (size_t j = 0; j < z->memory_count; j++) {
        sum += agt_read_f32(weights, j) * z->memories[j];
    }
    for (size_t j = 0; j < z->history_count; j++) {
        sum += agt_read_f32(present - 4u * z->history_count, j) * z->history[j];
    }
    return add_products(sum, present, z->present, n);
}

/* The order of summation is part of the table format: v, the oldest term on, then each hinge. */
static void evaluate(const agt_table *table, size_t row, const row_inputs *z, double *outputs)
{
    const size_t n = table->states;
    const size_t m = table->controls;
    const size_t past_bytes = 4u * (table->memories + table->history * n);
    const size_t terms_bytes = past_bytes + 4u * n;
    const size_t row_bytes = m * terms_bytes + table->hinges * (4u + terms_bytes + 4u * m);
    const uint8_t *at = table->rows + row * row_bytes;
    const uint8_t *end = at + row_bytes;
    for (size_t i = 0; i < m; i++, at += terms_bytes) {
        const double nominal = agt_read_f64(table->nominal_controls, row * m + i);
        outputs[i] = add_terms(nominal, at, at + past_bytes, z, n);
    }
    for (; at != end; at += 4u * m) { /* each hinge: its offset, its slopes, its weights */
        const double height = add_terms(agt_read_f32(at, 0), at + 4u, at + 4u + past_bytes, z, n);
        at += 4u + terms_bytes;
        if (height > 0.0) {
            for (size_t i = 0; i < m; i++) {
                outputs[i] += agt_read_f32(at + 4u * i, 0) * height;
            }
        }
    }
}

static bool is_verified(const agt_table *table, size_t knot, const double *deviation)
{
    const size_t n = table->states;
    return table->ranges == NULL || is_within(table->ranges + 8u * (knot + 1u) * n, deviation, n);
}

/* All or none: two outputs make one direction, which half of an old command would turn. */
static void set_controls(agt_guidance *guidance, const double *outputs)
{
    const size_t m = guidance->table->controls;
    for (size_t i = 0; i < m; i++) {
        if (!agt_is_finite(outputs[i])) {
            guidance->flags |= AGT_FLAG_OVERFLOW;
            return;
        }
    }
    for (size_t i = 0; i < m; i++) {
        agt_set_control(guidance, i, outputs[i]);
    }
}

static void apply_rows(agt_guidance *guidance, size_t knot, double progress, const double *x)
{
    const agt_table *table = guidance->table;
    const size_t m = table->controls;
    double outputs[AGT_MAX_CONTROLS], next[AGT_MAX_CONTROLS];
    row_inputs z;
    gather(guidance, knot, x, &z);
    if (!is_verified(table, knot, z.present)) {
        guidance->flags |= AGT_FLAG_OUTSIDE_ENVELOPE;
    }
    evaluate(table, knot, &z, outputs);

    const double here = agt_read_f64(table->times, knot);
    if (progress > here && knot + 1u < table->steps) {
        const double share = (progress - here) / (agt_read_f64(table->times, knot + 1u) - here);
        gather(guidance, knot + 1u, x, &z);
        evaluate(table, knot + 1u, &z, next);
        for (size_t i = 0; i < m; i++) {
            outputs[i] += share * (next[i] - outputs[i]);
        }
    }
    set_controls(guidance, outputs);
}

/* For a good sample. Returns whether the command is new. */
static bool steer(agt_guidance *guidance, double t, const double *x)
{
    const bool was_waiting = guidance->next_knot == 0u;
    if (was_waiting && !start(guidance, t, x)) {
        guidance->flags |= AGT_FLAG_BEFORE_START;
        return false;
    }
    const double progress = progress_at(guidance, t, x);
    const size_t knot = move_to(guidance, progress, x, was_waiting);
    if (knot == guidance->table->steps) {
        guidance->flags |= AGT_FLAG_FINISHED;
        return false;
    }
    apply_rows(guidance, knot, progress, x);
    return true;
}

bool agt_progress_step(agt_guidance *guidance, double t, const double *x)
{
    const uint32_t faults = sample_faults(guidance->table, x);
    if (faults != 0u) {
        guidance->flags |= faults | (guidance->next_knot == 0u ? AGT_FLAG_BEFORE_START : 0u);
        return false;
    }
    const bool is_new = steer(guidance, t, x);
    for (size_t j = 0; j < guidance->table->states; j++) {
        guidance->previous[j] = x[j];
    }
    guidance->kept[AGT_KEPT_HAS_SAMPLE] = 1.0;
    guidance->kept[AGT_KEPT_SAMPLE_TIME] = t;
    return is_new;
}
