/* What a loaded table says of itself. */
#include "agt_private.h"

static bool is_loaded(const agt_table *table)
{
    return table != NULL && table->steps > 0u;
}

int agt_table_has_front_end(const agt_table *table)
{
    return is_loaded(table) && table->front_end != NULL;
}

double agt_table_time(const agt_table *table, uint32_t knot)
{
    return is_loaded(table) && knot <= table->steps ? agt_read_f64(table->times, knot) : 0.0;
}

double agt_table_nominal_state(const agt_table *table, uint32_t knot, uint32_t state)
{
    if (!is_loaded(table) || knot > table->steps || state >= table->states) {
        return 0.0;
    }
    return agt_read_f64(table->nominal_states, (size_t)knot * table->states + state);
}

double agt_table_entry_state(const agt_table *table, uint32_t state)
{
    return is_loaded(table) && state < table->states ? agt_read_f64(table->entry_state, state)
                                                     : 0.0;
}

AGT_RARE int agt_table_planned_entry(const agt_table *table, double position[3], double velocity[3])
{
    if (!agt_table_has_front_end(table) || position == NULL || velocity == NULL) {
        return 0;
    }
    for (size_t i = 0; i < 3u; i++) {
        position[i] = agt_read_f64(table->front_end, AGT_FRONT_ENTRY_POSITION + i);
        velocity[i] = agt_read_f64(table->front_end, AGT_FRONT_ENTRY_VELOCITY + i);
    }
    return 1;
}

/* Of the pairs of strings in a section: one's first string or, if `is_second`, its second. It is
 * null unless it ends within the section, which damage since the load may prevent. */
AGT_RARE static const char *text_of(const uint8_t *pairs, size_t size, uint32_t pair,
                                    bool is_second)
{
    size_t start = 0;
    size_t count = 0;
    for (size_t at = 0; at < size; at++) {
        if (pairs[at] == 0u) {
            if (count / 2u == pair && (count % 2u != 0u) == is_second) {
                return (const char *)pairs + start;
            }
            count++;
            start = at + 1u;
        }
    }
    return NULL;
}

AGT_RARE const char *agt_table_name(const agt_table *table, uint32_t index)
{
    return is_loaded(table) ? text_of(table->names, table->names_size, index, false) : NULL;
}

AGT_RARE const char *agt_table_unit(const agt_table *table, uint32_t index)
{
    return is_loaded(table) ? text_of(table->names, table->names_size, index, true) : NULL;
}

AGT_RARE const char *agt_table_provenance_key(const agt_table *table, uint32_t index)
{
    return is_loaded(table) ? text_of(table->provenance, table->provenance_size, index, false)
                            : NULL;
}

static bool is_same_text(const char *first, const char *second)
{
    for (; *first != '\0' && *first == *second; first++) {
        second++;
    }
    return *first == *second;
}

AGT_RARE const char *agt_table_provenance(const agt_table *table, const char *key)
{
    for (uint32_t index = 0; key != NULL; index++) {
        const char *found = agt_table_provenance_key(table, index);
        if (found == NULL) {
            break;
        }
        if (is_same_text(found, key)) {
            return text_of(table->provenance, table->provenance_size, index, true);
        }
    }
    return NULL;
}
