/* The progress law. Each call blends the rows of the two knots that the flight is between.
 * `next_knot` is 0 until the law starts, and from then on 1 more than the last knot reached. */
#include "agt_private.h"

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
static void sample_knot(agt_guidance *guidance, size_t knot, const double *x, double share)
{
    const agt_table *table = guidance->table;
    const size_t n = table->states;
    if (knot == table->steps || (table->history == 0u && knot >= table->memories)) {
        return; /* no row will read it */
    }
    /* With no history, rows read only the measurement that they remember. */
    const size_t first = table->history == 0u ? table->memory_state : 0u;
    const size_t end = table->history == 0u ? first + 1u : n;
    const bool is_sound = agt_is_row_sound(guidance, knot);
    volatile double *deviation = guidance->deviations + knot * n; /* so that no memset is called */
    for (size_t j = first; j < end; j++) {
        const double at_knot = x[j] - (1.0 - share) * (x[j] - guidance->previous[j]);
        const double nominal = agt_read_f64(table->nominal_states, knot * n + j);
        deviation[j] = is_sound ? at_knot - nominal : 0.0;
    }
    agt_seal_knot(guidance, knot);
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
    sample_knot(guidance, 0, x, share);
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
        sample_knot(guidance, knot, x, is_first_call ? 1.0 : share);
    }
    guidance->next_knot = (uint32_t)knot + 1u;
    guidance->kept[AGT_KEPT_PROGRESS] = progress;
    return knot;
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

/* Of the knots from `knot` up to `end`, one whose record is damaged counts as flown nominally. */
AGT_SHARED static void mend_knots(agt_guidance *guidance, size_t knot, size_t end)
{
    const size_t n = guidance->table->states;
    for (; (knot = agt_first_damaged_knot(guidance, knot, end)) < end; knot++) {
        agt_clear(guidance->deviations + knot * n, n);
        agt_seal_knot(guidance, knot);
    }
}

/* The law has no predictor, so the place of the applied controls holds each row's checksum. */
static double *weights_check(const agt_guidance *guidance, size_t row)
{
    return guidance->applied + row * guidance->table->controls;
}

/* Gives x's deviation at a row, and the row's outputs. Returns the checksum of all that it read. */
AGT_SHARED static uint32_t read_row(const agt_guidance *guidance, size_t row, const double *x,
                                    double *deviation, double *outputs)
{
    const size_t n = guidance->table->states;
    const uint8_t *nominal = guidance->table->nominal_states + 8u * row * n;
    uint32_t check = 0;
    for (double *to = deviation; to != deviation + n; to++, x++, nominal += 8) {
        *to = *x - agt_take_f64(nominal, &check);
    }
    return check ^ agt_evaluate_row(guidance, row, deviation, outputs);
}

AGT_RARE void agt_note_weights(agt_guidance *guidance)
{
    double deviation[AGT_MAX_STATES], outputs[AGT_MAX_CONTROLS];
    for (size_t row = 0; row < guidance->table->steps; row++) {
        const uint32_t sum = read_row(guidance, row, guidance->previous, deviation, outputs);
        *weights_check(guidance, row) = agt_as_check(sum);
    }
}

/* Blends a `share` of the next knot's row into this one's. Returns whether both are undamaged. */
static bool apply_rows(agt_guidance *guidance, size_t knot, double share, const double *x)
{
    double deviation[AGT_MAX_STATES], outputs[AGT_MAX_CONTROLS];
    uint32_t sum = read_row(guidance, knot, x, deviation, outputs);
    bool is_sound = agt_matches(*weights_check(guidance, knot), sum);
    if (!is_verified(guidance->table, knot, deviation)) {
        guidance->flags |= AGT_FLAG_OUTSIDE_ENVELOPE;
    }
    if (share > 0.0) {
        double next[AGT_MAX_CONTROLS];
        sum = read_row(guidance, knot + 1u, x, deviation, next);
        is_sound = is_sound && agt_matches(*weights_check(guidance, knot + 1u), sum);
        for (size_t i = 0; i < guidance->table->controls; i++) {
            outputs[i] += share * (next[i] - outputs[i]);
        }
    }
    if (is_sound) {
        set_controls(guidance, outputs);
    } else {
        guidance->flags |= AGT_FLAG_DAMAGED_TABLE;
    }
    return is_sound;
}

/* For a good sample. Returns whether the command is new. */
static bool steer(agt_guidance *guidance, double t, const double *x)
{
    const agt_table *table = guidance->table;
    const bool was_waiting = guidance->next_knot == 0u;
    if (was_waiting && !start(guidance, t, x)) {
        guidance->flags |= AGT_FLAG_BEFORE_START;
        return false;
    }
    const double progress = progress_at(guidance, t, x);
    const size_t knot = move_to(guidance, progress, x, was_waiting);
    if (knot == table->steps) {
        guidance->flags |= AGT_FLAG_FINISHED;
        return false;
    }
    const double here = agt_read_f64(table->times, knot);
    const double span = agt_read_f64(table->times, knot + 1u) - here;
    const double share = knot + 1u < table->steps ? (progress - here) / span : 0.0;
    mend_knots(guidance, 0, knot < table->memories ? knot + 1u : table->memories);
    if (table->history > 0u) {
        mend_knots(guidance, knot > table->history ? knot - table->history : 0u, knot + 1u);
    }
    return apply_rows(guidance, knot, share, x);
}

bool agt_progress_step(agt_guidance *guidance, double t, const double *x)
{
    const uint32_t faults = sample_faults(guidance->table, x);
    if (faults != 0u) {
        guidance->flags |= faults | (guidance->next_knot == 0u ? AGT_FLAG_BEFORE_START : 0u);
        return false;
    }
    const bool is_new = steer(guidance, t, x);
    agt_keep_sample(guidance, t, x);
    return is_new;
}
