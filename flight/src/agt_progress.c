/* The progress law. Each call blends the rows of the two knots that the flight is between.
 * `next_knot` is 0 until the law starts, and from then on 1 more than the last knot reached. */
#include "agt_private.h"

/* How many sums are worked out side by side, so that each input is fetched once for them all. */
#define LANES 4u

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
    /* With no history, rows read only the measurement that they remember. */
    const size_t first = table->history == 0u ? table->memory_state : 0u;
    const size_t end = table->history == 0u ? first + 1u : n;
    for (size_t j = first; j < end; j++) {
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
    size_t present_count;
    size_t history_at; /* where the weights of each start, in bytes from a sum's first */
    size_t present_at;
    size_t bytes; /* of all of a sum's weights */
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
    z->present_count = n;
    z->present_at = 4u * (table->memories + table->history * n);
    z->history_at = z->present_at - 4u * z->history_count;
    z->bytes = z->present_at + 4u * n;
    z->history = guidance->deviations + (row - lags) * n;
    for (size_t j = 0; j < n; j++, nominal += 8) {
        z->present[j] = x[j] - agt_read_f64(nominal, 0);
    }
}

/* Most of a call is spent here. Each of `lanes` sums, whose weights are `stride` bytes apart, takes
 * its terms one at a time, in order. */
static inline void add_products(double *sums, size_t lanes, const uint8_t *weights, size_t stride,
                                const double *values, size_t count)
{
    for (const double *end = values + count; values != end; values++, weights += 4) {
        AGT_UNROLLED
        for (size_t lane = 0; lane < lanes; lane++) {
            sums[lane] += agt_read_f32(weights + lane * stride, 0) * *values;
        }
    }
}

/* A sum's weights are those of the memories, the history, and the present. */
static inline void add_terms(double *sums, size_t lanes, const uint8_t *weights, size_t stride,
                             const row_inputs *z)
{
    add_products(sums, lanes, weights, stride, z->memories, z->memory_count);
    add_products(sums, lanes, weights + z->history_at, stride, z->history, z->history_count);
    add_products(sums, lanes, weights + z->present_at, stride, z->present, z->present_count);
}

/* Starts `lanes` outputs from their nominal values, and adds their linear parts. */
static inline void set_outputs(double *outputs, size_t lanes, const uint8_t *nominal,
                               const uint8_t *gains, const row_inputs *z)
{
    double sums[LANES];
    AGT_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++) {
        sums[lane] = agt_read_f64(nominal, lane);
    }
    add_terms(sums, lanes, gains, z->bytes, z);
    AGT_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++) {
        outputs[lane] = sums[lane];
    }
}

/* Adds `lanes` hinges to the m outputs. Each has its offset, its slopes, and its m weights. */
static inline void add_hinges(double *outputs, size_t m, size_t lanes, const uint8_t *hinges,
                              const row_inputs *z)
{
    const size_t stride = 4u + z->bytes + 4u * m;
    double heights[LANES];
    AGT_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++) {
        heights[lane] = agt_read_f32(hinges + lane * stride, 0);
    }
    add_terms(heights, lanes, hinges + 4, stride, z);
    const uint8_t *weights = hinges + 4u + z->bytes;
    AGT_UNROLLED
    for (size_t lane = 0; lane < lanes; lane++, weights += stride) {
        if (heights[lane] > 0.0) {
            for (size_t i = 0; i < m; i++) {
                outputs[i] += agt_read_f32(weights + 4u * i, 0) * heights[lane];
            }
        }
    }
}

/* The order of summation is part of the table format: v, the oldest term on, then each hinge. */
static void evaluate(const agt_table *table, size_t row, const row_inputs *z, double *outputs)
{
    const size_t m = table->controls;
    const size_t hinge_bytes = 4u + z->bytes + 4u * m;
    const uint8_t *nominal = table->nominal_controls + 8u * row * m;
    const uint8_t *at = table->rows + row * (m * z->bytes + table->hinges * hinge_bytes);
    size_t i = 0;
    for (; i + 2u <= m; i += 2u, at += 2u * z->bytes) {
        set_outputs(outputs + i, 2, nominal + 8u * i, at, z);
    }
    if (i < m) {
        set_outputs(outputs + i, 1, nominal + 8u * i, at, z);
        at += z->bytes;
    }
    size_t left = table->hinges;
    for (; left >= LANES; left -= LANES, at += LANES * hinge_bytes) {
        add_hinges(outputs, m, LANES, at, z);
    }
    for (; left > 0u; left--, at += hinge_bytes) {
        add_hinges(outputs, m, 1, at, z);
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
