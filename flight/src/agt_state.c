/* Guarding a flight's state against upsets and wrong times.
 *
 * Every call ends by sealing the state with a checksum, and the next one tests that and keeps a
 * copy. Going back to the copy undoes the last call, which then costs what a lost sample does. */
#include "agt_private.h"

static uint32_t with_number(uint32_t sum, const double *value)
{
    agt_number number;
    number.value = *value;
    return sum ^ (uint32_t)number.bits ^ (uint32_t)(number.bits >> 32);
}

/* The exclusive or of their words, which is the same in either byte order. */
AGT_SHARED static uint32_t with_numbers(uint32_t sum, const double *values, size_t count)
{
    const double *end = values + count;
    if (count % 2u != 0u) {
        sum = with_number(sum, values++);
    }
    for (; values != end; values += 2) {
        sum = with_number(with_number(sum, values), values + 1);
    }
    return sum;
}

/* The state is in two runs of the workspace: `demand` with `command`, and `previous` with `kept`.
 * The limits, which follow the first, are sealed too, but need no copy. */
static size_t control_length(const agt_guidance *guidance)
{
    return 2u * guidance->table->controls;
}

static size_t memory_length(const agt_guidance *guidance)
{
    return guidance->table->states + AGT_KEPT_LENGTH;
}

AGT_SHARED static uint32_t state_sum(const agt_guidance *guidance)
{
    uint32_t sum = with_number(guidance->next_knot, &guidance->last_time);
    sum = with_numbers(sum, guidance->demand, 2u * control_length(guidance));
    return with_numbers(sum, guidance->previous, memory_length(guidance));
}

AGT_RARE void agt_copy_limits(agt_guidance *guidance)
{
    volatile double *limits = guidance->limits;
    for (size_t i = 0; i < control_length(guidance); i++) {
        limits[i] = agt_read_f64(guidance->table->limits, i);
    }
}

void agt_seal(agt_guidance *guidance)
{
    guidance->seal = state_sum(guidance);
}

void agt_remember(agt_guidance *guidance)
{
    const size_t controls = control_length(guidance);
    agt_copy(guidance->earlier, guidance->demand, controls);
    agt_copy(guidance->earlier + controls, guidance->previous, memory_length(guidance));
    guidance->earlier_time = guidance->last_time;
    guidance->earlier_knot = guidance->next_knot;
    guidance->earlier_sign = guidance->bank_sign;
    guidance->earlier_seal = guidance->seal;
}

AGT_RARE bool agt_go_back(agt_guidance *guidance)
{
    const size_t controls = control_length(guidance);
    uint32_t sum = with_number(guidance->earlier_knot, &guidance->earlier_time);
    sum = with_numbers(sum, guidance->limits, controls);
    sum = with_numbers(sum, guidance->earlier, controls + memory_length(guidance));
    if (sum != guidance->earlier_seal) {
        return false;
    }
    agt_copy(guidance->demand, guidance->earlier, controls);
    agt_copy(guidance->previous, guidance->earlier + controls, memory_length(guidance));
    guidance->last_time = guidance->earlier_time;
    guidance->next_knot = guidance->earlier_knot;
    guidance->seal = sum;
    return true;
}

/* The limits are copied again only if the copy is in doubt, so that damage to the table cannot
 * widen them. */
AGT_RARE void agt_clear_state(agt_guidance *guidance)
{
    const agt_table *table = guidance->table;
    if (state_sum(guidance) != guidance->seal) {
        agt_copy_limits(guidance);
    }
    const uint32_t flags = guidance->flags;
    for (size_t i = 0; i < table->controls; i++) {
        const double nominal = agt_read_f64(table->nominal_controls, i);
        agt_set_control(guidance, i, agt_is_finite(nominal) ? nominal : 0.0);
    }
    guidance->flags = flags;
    agt_clear(guidance->previous, memory_length(guidance));
    guidance->kept[AGT_KEPT_INTERVAL] = DBL_MAX;
    guidance->kept[AGT_KEPT_REFUSED_TIME] = DBL_MAX;
    guidance->last_time = -DBL_MAX;
    guidance->next_knot = 0;
    agt_seal(guidance);
    agt_remember(guidance);
}

void agt_mend_state(agt_guidance *guidance)
{
    if (state_sum(guidance) == guidance->seal) {
        return;
    }
    guidance->flags |= AGT_FLAG_DAMAGED_STATE;
    agt_copy_limits(guidance);
    /* If the limits were all that had changed, the last call stands. */
    if (state_sum(guidance) != guidance->seal && !agt_go_back(guidance)) {
        agt_clear_state(guidance);
    }
}

static inline uint32_t knot_sum(const agt_guidance *guidance, size_t knot)
{
    const agt_table *table = guidance->table;
    const double *deviation = guidance->deviations + knot * table->states;
    AGT_ASSERT(knot < table->steps);
    if (table->rows != NULL && table->history == 0u) { /* only one measurement is read */
        return with_number(0, deviation + table->memory_state);
    }
    const uint32_t sum = with_numbers(0, deviation, table->states);
    const size_t applied = table->rows == NULL ? table->controls : 0u;
    return with_numbers(sum, guidance->applied + knot * applied, applied);
}

AGT_SHARED void agt_seal_knot(agt_guidance *guidance, size_t knot)
{
    guidance->knot_checks[knot] = agt_as_check(knot_sum(guidance, knot));
}

size_t agt_first_damaged_knot(agt_guidance *guidance, size_t first, size_t end)
{
    for (; first < end; first++) {
        if (!agt_matches(guidance->knot_checks[first], knot_sum(guidance, first))) {
            guidance->flags |= AGT_FLAG_DAMAGED_STATE;
            break;
        }
    }
    return first;
}
