/* The paper's law: feedback on the whole history of samples, on knots in time. */
#include "agt_private.h"

/* A call counts as on a knot within this time, s, and within this share of either interval. */
#define ON_TIME_S 0.005
#define ON_TIME_SHARE 0.01

#define UNUSABLE (AGT_FLAG_BAD_SAMPLE | AGT_FLAG_IMPLAUSIBLE)

static double time_of(const agt_table *table, size_t knot)
{
    return agt_read_f64(table->times, knot);
}

/* The time from a knot to the next; for the last, from the one before. */
AGT_SHARED static double interval_of(const agt_table *table, size_t knot)
{
    const size_t first = knot < table->steps ? knot : knot - 1u;
    return time_of(table, first + 1u) - time_of(table, first);
}

AGT_SHARED static double allowance(const agt_table *table, size_t knot)
{
    const double after = interval_of(table, knot);
    const double before = interval_of(table, knot > 0u ? knot - 1u : 0u);
    const double share = ON_TIME_SHARE * (before < after ? before : after);
    return share < ON_TIME_S ? share : ON_TIME_S;
}

AGT_SHARED static bool has_reached(const agt_table *table, size_t knot, double t)
{
    return t + allowance(table, knot) >= time_of(table, knot);
}

/* Keeps what the vehicle flew from this knot on, for the predictor. The knot is then complete. */
static void note_applied(agt_guidance *guidance, size_t knot)
{
    const size_t m = guidance->table->controls;
    for (size_t i = 0; i < m; i++) {
        const double nominal = agt_read_f64(guidance->table->nominal_controls, knot * m + i);
        guidance->applied[knot * m + i] = guidance->command[i] - nominal;
    }
    agt_seal_knot(guidance, knot);
}

static double carried_over(const agt_guidance *guidance, size_t knot, size_t state)
{
    return knot > 0u ? guidance->deviations[(knot - 1u) * guidance->table->states + state] : 0.0;
}

static double predict(const agt_guidance *guidance, size_t knot, size_t state)
{
    const agt_table *table = guidance->table;
    const size_t n = table->states;
    const size_t m = table->controls;
    if (table->predictor == NULL) {
        return carried_over(guidance, knot, state);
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

/* Stands in for a knot's sample. A row that is not `is_sound` has no predictor to trust. */
AGT_RARE static void replace_sample(agt_guidance *guidance, size_t knot, bool is_sound)
{
    const size_t n = guidance->table->states;
    volatile double *deviation = guidance->deviations + knot * n; /* so that no memset is called */
    for (size_t j = 0; j < n; j++) {
        deviation[j] = is_sound ? predict(guidance, knot, j) : carried_over(guidance, knot, j);
    }
}

/* For a knot at which no command was worked out, or whose record is lost. The control is taken to
 * have been the last one if `was_held`, and otherwise the nominal one. */
AGT_RARE static void fill_in(agt_guidance *guidance, size_t knot, bool was_held)
{
    const size_t m = guidance->table->controls;
    const bool is_sound = agt_is_row_sound(guidance, knot);
    replace_sample(guidance, knot, is_sound);
    if (is_sound && was_held) {
        note_applied(guidance, knot);
    } else {
        agt_clear(guidance->applied + knot * m, m);
        agt_seal_knot(guidance, knot);
    }
}

/* The nominal value of a state at time t near a knot: on the parabola through that knot and its
 * two neighbours, or at the first knot on the line to the second. */
AGT_RARE static double nominal_near(const agt_table *table, size_t knot, size_t state, double t)
{
    const size_t n = table->states;
    const double here = agt_read_f64(table->nominal_states, knot * n + state);
    const double next = agt_read_f64(table->nominal_states, (knot + 1u) * n + state);
    const double after = interval_of(table, knot);
    const double slope = (next - here) / after;
    double bend = 0.0;
    if (knot > 0u) {
        const double last = agt_read_f64(table->nominal_states, (knot - 1u) * n + state);
        const double before = interval_of(table, knot - 1u);
        bend = (slope - (here - last) / before) / (before + after);
    }
    const double since = t - time_of(table, knot);
    return here + since * (slope + bend * (since - after));
}

/* The flags of one state's deviation at a knot. */
static uint32_t judge(const agt_table *table, size_t knot, size_t state, double deviation)
{
    if (!agt_is_finite(deviation)) {
        return AGT_FLAG_BAD_SAMPLE;
    }
    if (table->envelope == NULL) {
        return 0;
    }
    const uint8_t *bounds = table->envelope + 32u * (knot * table->states + state);
    if (deviation < agt_read_f64(bounds, 0) || deviation > agt_read_f64(bounds, 3)) {
        return AGT_FLAG_IMPLAUSIBLE;
    }
    const bool is_verified =
        deviation >= agt_read_f64(bounds, 1) && deviation <= agt_read_f64(bounds, 2);
    return is_verified ? 0u : AGT_FLAG_OUTSIDE_ENVELOPE;
}

/* Stores the previous sample's deviation as the knot's, and returns whether it can help to bring a
 * late sample back: it must be from before the knot, recent, and plausible. */
AGT_RARE static bool take_previous(agt_guidance *guidance, size_t knot)
{
    const agt_table *table = guidance->table;
    const double then = guidance->kept[AGT_KEPT_SAMPLE_TIME];
    const double age = time_of(table, knot) - then;
    const double oldest = interval_of(table, knot > 0u ? knot - 1u : 0u) + allowance(table, knot);
    bool is_usable = guidance->kept[AGT_KEPT_HAS_SAMPLE] != 0.0 && age > 0.0 && age <= oldest;
    for (size_t j = 0; j < table->states && is_usable; j++) {
        const double deviation = guidance->previous[j] - nominal_near(table, knot, j, then);
        guidance->deviations[knot * table->states + j] = deviation;
        is_usable = (judge(table, knot, j, deviation) & UNUSABLE) == 0u;
    }
    return is_usable;
}

/* Stores the deviation at a knot, from x at time t. Returns its flags. */
AGT_RARE static uint32_t take_sample(agt_guidance *guidance, size_t knot, double t, const double *x)
{
    const agt_table *table = guidance->table;
    const size_t n = table->states;
    const double lateness = t - time_of(table, knot);
    const bool is_late = lateness > allowance(table, knot);
    const bool has_previous = is_late && take_previous(guidance, knot);
    const double gap = t - guidance->kept[AGT_KEPT_SAMPLE_TIME];
    uint32_t flags = x == NULL ? AGT_FLAG_BAD_SAMPLE : 0u;
    bool is_used = x != NULL;
    if (lateness > 0.5 * interval_of(table, knot)) {
        flags |= AGT_FLAG_LATE | AGT_FLAG_MISSED_KNOT;
        is_used = is_used && has_previous && gap <= interval_of(table, knot);
    }

    uint32_t found = 0;
    for (size_t j = 0; j < n && is_used; j++) {
        double *stored = &guidance->deviations[knot * n + j];
        double deviation = x[j] - (is_late ? nominal_near(table, knot, j, t)
                                           : agt_read_f64(table->nominal_states, knot * n + j));
        if (has_previous) {
            deviation -= lateness / gap * (deviation - *stored);
        }
        *stored = deviation;
        found |= judge(table, knot, j, deviation);
    }
    if ((found & UNUSABLE) != 0u) { /* only the worst fault counts */
        found = (found & AGT_FLAG_BAD_SAMPLE) != 0u ? AGT_FLAG_BAD_SAMPLE : AGT_FLAG_IMPLAUSIBLE;
    }
    if (!is_used || (found & UNUSABLE) != 0u) {
        replace_sample(guidance, knot, true);
    }
    return flags | found;
}

/* The order of summation is part of the table format: v first, then the oldest term. */
AGT_SHARED static void apply_law(agt_guidance *guidance, size_t knot)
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
            demand = nominal;
            guidance->flags |= AGT_FLAG_OVERFLOW;
        }
        agt_set_control(guidance, i, demand);
    }
    note_applied(guidance, knot);
}

/* The knot that is due: the next one or, for a call that is nearer to it than an early one was, the
 * last one again. */
AGT_SHARED static size_t due_knot(const agt_guidance *guidance, double t)
{
    const size_t next = guidance->next_knot;
    const double earliness = guidance->kept[AGT_KEPT_EARLINESS];
    const bool is_nearer =
        next > 0u && agt_abs(t - time_of(guidance->table, next - 1u)) < earliness;
    return is_nearer ? next - 1u : next;
}

/* Returns whether the command is new. */
static bool follow_knots(agt_guidance *guidance, double t, const double *x)
{
    const agt_table *table = guidance->table;
    if (has_reached(table, table->steps, t)) {
        guidance->flags |= AGT_FLAG_FINISHED;
        return false;
    }
    size_t knot = due_knot(guidance, t);
    if (knot >= table->steps || !has_reached(table, knot, t)) {
        guidance->flags |= knot == 0u ? AGT_FLAG_BEFORE_START : 0u;
        return false;
    }

    for (size_t past = 0; (past = agt_first_damaged_knot(guidance, past, knot)) < knot; past++) {
        fill_in(guidance, past, false);
    }
    for (; knot + 1u < table->steps && has_reached(table, knot + 1u, t); knot++) {
        fill_in(guidance, knot, true);
        guidance->flags |= AGT_FLAG_MISSED_KNOT;
    }
    guidance->next_knot = (uint32_t)knot;
    if (!agt_is_row_sound(guidance, knot)) {
        return false; /* the knot stays due, in case the table is mended in time */
    }
    guidance->flags |= take_sample(guidance, knot, t, x);
    guidance->next_knot++;
    guidance->kept[AGT_KEPT_EARLINESS] = time_of(table, knot) - t;
    apply_law(guidance, knot);
    return true;
}

bool agt_history_step(agt_guidance *guidance, double t, const double *x)
{
    const bool is_new = follow_knots(guidance, t, x);
    bool is_finite = x != NULL;
    for (size_t j = 0; j < guidance->table->states && is_finite; j++) {
        is_finite = agt_is_finite(x[j]);
    }
    if (is_finite) {
        agt_keep_sample(guidance, t, x);
    }
    return is_new;
}
